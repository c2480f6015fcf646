"""The figure of `mortframe forecast --life-expectancy`."""

from __future__ import annotations

from typing import Any

import pandas as pd

from mortframe.plotting.style import colour, literal, prepare

_PANEL_INCHES, _PANELS_A_ROW, _LEGEND_COLUMNS = (4.6, 3.5), 3, 5
_KEY = "0.35"  # the grey of the legend's samples of a line, a band and points


def expectancy_figure(
    table: pd.DataFrame, observed: pd.Series | None, level: float, basis: str
) -> Any:
    """A panel for each age. Rows are by population, age and year, with `lower` and `upper`."""
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    names, ages = (table.index.unique(name) for name in ("population", "age"))
    columns, rows = min(len(ages), _PANELS_A_ROW), -(-len(ages) // _PANELS_A_ROW)
    size = _PANEL_INCHES[0] * max(columns, 1.5), _PANEL_INCHES[1] * rows + 0.4
    figure = Figure(figsize=size, layout="constrained")
    for place, age in enumerate(ages, 1):
        title = f"{basis.capitalize()} life expectancy at {age or 'birth'}"
        ax = prepare(figure.add_subplot(rows, columns, place), "Year", "Years of life left", title)
        for i, name in enumerate(names):
            own = table.xs((name, age), level=("population", "age"))
            ax.fill_between(own.index, own["lower"], own["upper"], color=colour(i), alpha=0.2, lw=0)
            ax.plot(own.iloc[:, 0], "-" if len(own) > 1 else "s", color=colour(i))
            if observed is not None and name in observed.index.unique("population"):
                past = observed.xs((name, age), level=("population", "age"))
                ax.plot(past, ".", color=colour(i), markersize=4)
    keys: list[Any] = [Patch(color=colour(i), label=literal(name)) for i, name in enumerate(names)]
    if observed is not None:
        keys.append(Line2D([], [], color=_KEY, marker=".", linestyle="", label="observed"))
    keys.append(Line2D([], [], color=_KEY, label="central forecast"))
    keys.append(Patch(color=_KEY, alpha=0.2, lw=0, label=f"{100 * level:g}% interval"))
    figure.legend(handles=keys, loc="outside lower center", ncols=_LEGEND_COLUMNS, frameon=False)
    return figure
