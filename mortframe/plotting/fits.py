"""Plots of a fitted model."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from mortframe import diagnostics
from mortframe._checks import check_choice
from mortframe._help import documented
from mortframe.base import final_model
from mortframe.plotting.style import (
    colour,
    colour_of,
    key,
    legend,
    literal,
    one_population,
    prepare,
)

_AXIS_OF = {"kt": "Year", "gc": "Year of birth"}
_MOST_IN_LEGEND, _OPACITY = 8, 0.25
_DASHES = ("-", "--", ":", "-.")  # for several lines of one population


def parameters(model: Any, ax: Any = None) -> Any:
    """Plot a model's estimates, with a panel for each kind of parameter.

    A `Bootstrap` model also shows their 90% intervals.

    Parameters
    ----------
    model : fitted model or pipeline
        The model to show.
    ax : list of matplotlib Axes, optional
        One for each panel. By default, they are on a new figure.

    Returns
    -------
    array of matplotlib Axes
        Save them with `axes[0].figure.savefig(path)`.

    Examples
    --------
    >>> import mortframe as mf
    >>> men = mf.datasets.load_denmark().select(populations="male", ages=(60, 89))
    >>> model = mf.get_model("lee-carter").fit(men)
    >>> len(parameters(model))
    3
    """
    model = final_model(model)
    if hasattr(model, "parameter_intervals"):
        table = model.parameter_intervals()
    else:
        table = model.parameter_table().to_frame()
    table = table.reset_index()
    table[["kind", "column"]] = table["parameter"].str.extract(r"([^[]*)\[?(.*?)\]?$")
    table["line"] = (table.get("population", "") + " " + table["column"]).str.strip()
    panels = {
        kind: rows
        for kind, rows in table.groupby("kind", sort=False)
        if rows["estimate"].nunique() > 1
    }
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(1, len(panels), figsize=(3.6 * len(panels), 3.2), layout="constrained")[1]
    if np.size(ax) < len(panels):
        raise ValueError(f"This model needs {len(panels)} axes, for {', '.join(panels)}.")
    populations = model.grid_.populations
    for name in populations * (len(populations) > 1):  # they choose their colours first
        colour_of(name, np.ravel(ax)[0])
    for panel, (kind, rows) in zip(np.ravel(ax), panels.items()):
        _draw_parameter(prepare(panel, _AXIS_OF.get(kind, "Age"), "", kind), rows, populations)
    return ax


def _draw_parameter(ax: Any, rows: pd.DataFrame, populations: tuple[str, ...]) -> None:
    lines = rows.groupby("line", sort=False)
    drawn: list[str] = []
    for name, line in lines:
        column = line["column"].iloc[0].rpartition(": ")[2]
        whose = line["population"].iloc[0] if "population" in line else column
        shade = colour_of(whose if whose in populations else str(name) or "k1", ax)
        style = _DASHES[drawn.count(shade) % len(_DASHES)]
        drawn.append(shade)
        ax.plot(line["label"], line["estimate"], style, color=shade, label=literal(name))
        if "lower" in line:
            ends = line["lower"], line["upper"]
            ax.fill_between(line["label"], *ends, color=shade, alpha=_OPACITY, lw=0)
    bands = [("90% interval", _OPACITY)] * ("lower" in rows)
    if (bands or len(lines) > 1) and len(lines) <= _MOST_IN_LEGEND:
        legend(ax, key({}, bands))


def observed_vs_fitted(
    model: Any, years: Any = None, population: str | None = None, ax: Any = None
) -> Any:
    """Plot observed rates as points and fitted rates as lines, against age.

    Parameters
    ----------
    model : fitted model or pipeline
        The model to show.
    years : int or list of int, optional
        The years to show. By default, the first and the last.
    population : str, optional
        The population to show. It is needed if there are several.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes
        Save it with `ax.figure.savefig(path)`.

    Examples
    --------
    >>> import mortframe as mf
    >>> men = mf.datasets.load_denmark().select(populations="male", ages=(60, 89))
    >>> model = mf.get_model("lee-carter").fit(men)
    >>> ax = observed_vs_fitted(model, years=[1980, 2010])
    """
    model = final_model(model)
    data = model.fitted_cells()
    name = one_population(data.grid, population)
    data = data.select(data.years[[0, -1]] if years is None else years, populations=name)
    ax, fitted = prepare(ax, "Age", "Death rate", name, log=True), model.predict(data).rates
    for i, label in enumerate(data.grid.year_labels):
        ax.plot(data.grid.age_centres, data.rates[i, :, 0], ".", color=colour(i), markersize=4)
        ax.plot(data.grid.age_centres, fitted[i, :, 0], color=colour(i), label=label)
    legend(ax, key({"points": "observed", "line": "fitted"}))
    return ax


@documented
def residual_map(
    model: Any, kind: str | None = None, population: str | None = None, ax: Any = None
) -> Any:
    """Plot a heat map of a model's residuals by year and age.

    Diagonal stripes are cohort effects that the model lacks.

    Parameters
    ----------
    model : fitted model or pipeline
        The model to show.
    kind : {"deviance", "log"}, optional
        By default, deviance residuals if the data has exposure.
    population : str, optional
        The population to show. It is needed if there are several.
    ax : matplotlib Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib Axes
        Save it with `ax.figure.savefig(path)`.

    Examples
    --------
    >>> import mortframe as mf
    >>> men = mf.datasets.load_denmark().select(populations="male", ages=(60, 89))
    >>> model = mf.get_model("lee-carter").fit(men)
    >>> ax = residual_map(model)

    References
    ----------
    Villegas, Kaishev and Millossovich (2018)
    """
    table = diagnostics.residuals(model)
    kind = kind or table.columns[-1]
    check_choice("kind", kind, table.columns[4:])
    name = one_population(final_model(model).grid_, population)
    cells = table[table["population"] == name].pivot(index="age", columns="year", values=kind)
    ax, reach = prepare(ax, "Year", "Age", name), np.nanquantile(np.abs(cells), 0.99)
    ax.grid(False)
    mesh = ax.pcolormesh(cells.columns, cells.index, cells, cmap="RdBu_r", vmin=-reach, vmax=reach)
    ax.figure.colorbar(mesh, ax=ax, label=f"{kind.capitalize()} residual", extend="both")
    return ax
