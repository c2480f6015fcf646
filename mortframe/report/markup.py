"""Pieces of HTML. Everything that goes in is escaped here."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from mortframe.io.output.typeset import best_cells, rounded, titles_of

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2530; background: #fff;
  margin: 0 auto; padding: 2rem 1rem; max-width: 66rem; overflow-wrap: break-word }
h1 { font-size: 1.7rem; margin: 0 }
h2 { font-size: 1.2rem; margin: 2.2rem 0 .4rem; border-bottom: 1px solid #d8dee6 }
.verdict { font-size: 1.15rem; background: #eaf4fb; border-left: 4px solid #0072b2;
  padding: .7rem 1rem }
.note { color: #55606e; font-size: .9rem }
.wide { overflow-x: auto }
.beside { display: flex; flex-wrap: wrap; gap: 1rem 3rem }
.beside .wide { flex: 1 1 18rem }
.beside table { width: 100% }
@media print { html { font-size: 11px } body { font-size: 1rem; padding: 0 } }
table { border-collapse: collapse; font-size: .92rem; min-width: 60% }
th, td { padding: .3rem .7rem; border-bottom: 1px solid #e6eaef; text-align: left }
th { vertical-align: bottom }
.best { font-weight: bold }
.number, .best { text-align: right; font-variant-numeric: tabular-nums }
img { max-width: 100% }
pre { background: #f3f5f8; padding: .7rem 1rem; white-space: pre-wrap }
"""


def tag(name: str, text: object, kind: str = "") -> str:
    return f"<{name}{f' class={kind}' if kind else ''}>{escape(str(text))}</{name}>"


def table(frame: pd.DataFrame, numbers: Sequence[str] = ()) -> str:
    """`numbers` names any columns of text that are set as numbers are."""
    kinds = [
        "number" * (own.kind in "iuf" or name in numbers) for name, own in frame.dtypes.items()
    ]
    rows = [[tag("th", title, kind) for title, kind in zip(titles_of(frame), kinds)]]
    for row, flags in zip(zip(*(rounded(own) for _, own in frame.items())), best_cells(frame)):
        rows.append([tag("td", *cell) for cell in zip(row, np.where(flags, "best", kinds))])
    body = "\n".join(f"<tr>{''.join(row)}</tr>" for row in rows)
    return f"<div class=wide><table>{body}</table></div>"


def figure(description: str, panels: Sequence[Callable[..., Any]]) -> str:
    """An embedded picture with a panel for each function, which is given `ax`."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    # Fixed margins, since a layout engine would draw everything twice.
    picture = Figure(figsize=(inches := 11 if len(panels) > 1 else 6.5, 3.7), dpi=144)
    margins = {"left": 0.9 / inches, "right": 0.99, "bottom": 0.13, "top": 0.92}
    margins["wspace"] = 0.1 * len(panels)
    axes = picture.subplots(1, len(panels), squeeze=False, gridspec_kw=margins)[0]
    for ax, draw in zip(axes, panels):
        draw(ax=ax)
    FigureCanvasAgg(picture).print_png(buffer := io.BytesIO(), pil_kwargs={"compress_level": 3})
    source, width = base64.b64encode(buffer.getvalue()).decode(), picture.get_figwidth() * 96
    return (
        f'<img alt="{escape(description)}" width={width:.0f} src="data:image/png;base64,{source}">'
    )


def document(title: str, parts: Sequence[str]) -> str:
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    head = (
        "<!DOCTYPE html>\n<html lang=en><meta charset=utf-8>"
        '<meta name=viewport content="width=device-width">'
        f'<meta http-equiv=Content-Security-Policy content="{policy}">'
    )
    top = [head, tag("title", title), f"<style>{_STYLE}</style>", tag("h1", title)]
    return "\n".join([*top, *parts, "</html>\n"])
