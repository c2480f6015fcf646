"""Plots of a portfolio's experience."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from mortframe.data.assumptions import assumptions_of
from mortframe.exceptions import DataError
from mortframe.plotting.style import colour_of, literal, prepare

_MOST_TICKS, _WIDTH = 12, 0.4
_ROOM = 2.5  # the axis ends at so many times the typical ratio, unless a well-known one is higher
_WELL_KNOWN = 20  # deaths


def actual_over_expected(table: pd.DataFrame, ax: Any = None) -> Any:
    """Plot ratios of actual to expected deaths, with their intervals.

    Parameters
    ----------
    table : DataFrame
        From `mortframe.actual_expected`. Its last grouping runs along the axis, and any others have
        colours. Intervals of groups with very few deaths may run off the top.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes
        Save it with `ax.figure.savefig(path)`.

    Examples
    --------
    >>> import mortframe as mf
    >>> records = mf.read_records(mf.datasets.load_example_records(), end="2012-12-31")
    >>> table = mf.actual_expected(records, mf.datasets.load_denmark(), by=["sex", "age_band"])
    >>> ax = actual_over_expected(table)
    """
    if not {"ratio", "lower", "upper", "deaths"} <= set(getattr(table, "columns", ())):
        raise DataError("actual_over_expected takes the result of actual_expected.")
    facts, labels = assumptions_of(table), table.index.to_frame(index=False)
    places, ticks = pd.factorize(labels.iloc[:, -1], sort=True)
    names = np.array([", ".join(map(str, row[:-1])) for row in labels.to_numpy()])
    title = (
        facts.get("result", "").capitalize() + f", with {facts.get('interval', 'their')} intervals"
    )
    xlabel = literal(labels.columns[-1]).replace("_", " ").capitalize()
    ax = prepare(ax, xlabel, "Actual / expected", title.removeprefix(", "))
    series = list(dict.fromkeys(names))
    for i, name in enumerate(series):
        own, shift = table[names == name], _WIDTH * ((i + 0.5) / len(series) - 0.5)
        x, shade = places[names == name] + shift, colour_of(name or "total", ax)
        ax.vlines(x, own["lower"], own["upper"], color=shade)
        ax.plot(x, own["ratio"], "o", color=shade, markersize=4, label=literal(name))
    ax.axhline(1, color="0.35", linewidth=1, linestyle="--")
    every = -(-len(ticks) // _MOST_TICKS)
    shown = [literal(tick, 16) for tick in ticks[::every]]
    ax.set_xticks(np.arange(len(ticks))[::every], shown, fontsize="small")
    known = table["upper"][table["deaths"] >= _WELL_KNOWN].max()
    top = np.nanmax([1, known, min(table["upper"].max(), _ROOM * max(table["ratio"].median(), 1))])
    ax.set_ylim(0, 1.05 * max(top, table["ratio"].max()))
    if any(series):
        ax.legend(frameon=False, loc="lower center", ncols=min(len(series), 4))
    return ax
