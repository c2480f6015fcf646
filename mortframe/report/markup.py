"""Pieces of HTML. Everything that goes in is escaped here."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import pandas as pd

from mortframe._words import brief

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2530; background: #fff;
  margin: 0 auto; padding: 2rem 1rem; max-width: 66rem; overflow-wrap: break-word }
h1 { font-size: 1.7rem; margin: 0 }
h2 { font-size: 1.2rem; margin: 2.2rem 0 .4rem; border-bottom: 1px solid #d8dee6 }
.verdict { font-size: 1.15rem; background: #eaf4fb; border-left: 4px solid #0072b2;
  padding: .7rem 1rem }
.note { color: #55606e; font-size: .9rem }
.wide { overflow-x: auto }
table { border-collapse: collapse; font-size: .92rem; min-width: 60% }
th, td { padding: .3rem .7rem; border-bottom: 1px solid #e6eaef; text-align: left }
th { vertical-align: bottom }
.number { text-align: right; font-variant-numeric: tabular-nums }
img { max-width: 100% }
pre { background: #f3f5f8; padding: .7rem 1rem; white-space: pre-wrap }
"""


def tag(name: str, text: object, kind: str = "") -> str:
    return f"<{name}{f' class={kind}' if kind else ''}>{escape(str(text))}</{name}>"


def table(frame: pd.DataFrame) -> str:
    kinds = ["number" if dtype.kind in "iuf" else "" for dtype in frame.dtypes]
    rows = [[tag("th", name, kind) for name, kind in zip(frame.columns, kinds)]]
    rows += [
        [tag("td", brief(v), kind) for v, kind in zip(row, kinds)]
        for row in frame.itertuples(index=False)
    ]
    body = "\n".join(f"<tr>{''.join(row)}</tr>" for row in rows)
    return f"<div class=wide><table>{body}</table></div>"


def figure(description: str, panels: Sequence[Callable[..., Any]]) -> str:
    """An embedded picture with a panel for each function, which is given `ax`."""
    from matplotlib.figure import Figure

    picture = Figure(figsize=(11 if len(panels) > 1 else 6.5, 3.7), layout="constrained")
    for ax, draw in zip(picture.subplots(1, len(panels), squeeze=False)[0], panels):
        draw(ax=ax)
    picture.savefig(buffer := io.BytesIO(), format="png", dpi=144)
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
