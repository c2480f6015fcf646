"""Plots of data, or of a central forecast."""

from __future__ import annotations

from typing import Any

import numpy as np

from mortframe._checks import whole_numbers
from mortframe._help import documented
from mortframe.data import Projection, as_projection
from mortframe.plotting.style import colour, one_population, prepare
from mortframe.valuation import ImprovementScale

_UNDATED_YEARS = 30  # shown of a scale that is the same in every year


def _central(X: Any, population: str | None) -> Projection:
    rates = as_projection(X)
    rates = rates.select(populations=one_population(rates.grid, population))
    return rates if rates.n_paths is None else rates.mean()


@documented
def rainbow(X: Any, population: str | None = None, ax: Any = None) -> Any:
    """Plot rates against age, with a line for each year, coloured from the first year to the last.

    Parameters
    ----------
    X : MortalityData or Projection
        The rates. Of sample paths, the mean is shown.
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
    >>> ax = rainbow(men)

    References
    ----------
    Hyndman and Shang (2010)
    """
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    rates = _central(X, population)
    ax = prepare(ax, "Age", "Death rate", rates.populations[0], log=True)
    shades = ScalarMappable(Normalize(rates.years[0], rates.years[-1]), "turbo_r")
    for year, schedule in zip(rates.years, rates.rates[..., 0]):
        ax.plot(rates.grid.age_centres, schedule, color=shades.to_rgba(year), linewidth=0.8)
    ax.figure.colorbar(shades, ax=ax, label="Year", format="%d")
    return ax


def rates_over_time(X: Any, ages: Any = None, population: str | None = None, ax: Any = None) -> Any:
    """Plot rates against the year, with a line for each of some ages.

    Parameters
    ----------
    X : MortalityData or Projection
        The rates. Of sample paths, the mean is shown.
    ages : list of int, optional
        By default, six ages that are evenly spaced.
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
    >>> ax = rates_over_time(men, ages=[65, 75, 85])
    """
    rates = _central(X, population)
    spaced = rates.ages[np.unique(np.linspace(0, len(rates.ages) - 1, 6).round().astype(int))]
    rates = rates.select(ages=spaced if ages is None else ages)
    ax = prepare(ax, "Year", "Death rate", rates.populations[0], log=True)
    for i, label in enumerate(rates.grid.age_labels):
        ax.plot(rates.years, rates.rates[:, i, 0], color=colour(i), label=label)
    ax.legend(title="Age", frameon=False, loc="center left", bbox_to_anchor=(1, 0.5), reverse=True)
    return ax


def improvement_map(
    X: Any, population: str | None = None, years: Any = None, ax: Any = None
) -> Any:
    """Plot a heat map of the yearly fall in q, by year and age. Diagonal stripes are cohorts.

    Parameters
    ----------
    X : ImprovementScale, Projection or MortalityData
        The scale, or the rates whose improvement to show. Of sample paths, the mean is shown.
    population : str, optional
        The population to show. It is needed if there are several.
    years : (int, int), optional
        The first and last years to show. By default, those of the scale.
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
    >>> ax = improvement_map(mf.get_model("auto").fit(men).predict(30))
    """
    scale = X if isinstance(X, ImprovementScale) else ImprovementScale.from_projection(X)
    name = one_population(scale.grid, population)
    if years is not None:
        shown = np.array(whole_numbers("years", tuple(years)))
    else:
        shown = np.arange(1, _UNDATED_YEARS + 1) if scale.years is None else scale.years
    percent = 100 * scale.central().in_years(shown)[..., scale.populations.index(name)].T
    dated = years is not None or (scale.years is not None and not scale.from_base_year)
    title = (
        scale.name if name in ("total", *scale.name.lower().split()) else f"{scale.name}: {name}"
    )
    ax = prepare(ax, "Year" if dated else "Years after the base year", "Age", title)
    ax.grid(False)
    reach = max(float(np.nanquantile(np.abs(percent), 0.99)), 0.1)
    mesh = ax.pcolormesh(shown, scale.ages, percent, cmap="RdBu", vmin=-reach, vmax=reach)
    ax.figure.colorbar(mesh, ax=ax, label="Yearly fall in q, %", extend="both")
    return ax
