"""Actual over expected deaths."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mortframe._checks import check_number
from mortframe._help import documented
from mortframe._typing import Array
from mortframe._words import spans
from mortframe.data import MortalityData, Projection, as_projection
from mortframe.data.assumptions import stated
from mortframe.data.labels import UNDATED, ends_life, sex_part
from mortframe.exceptions import DataError
from mortframe.experience.doubts import note_empty_years
from mortframe.experience.records import Records, Weight
from mortframe.experience.reference import matching_populations, reference_cells
from mortframe.files import read

FULL_CREDIBILITY = 1082
"""The deaths that put a ratio within 5% of its true value, with a probability of 90%."""
_LAST_YEAR_OF_LIFE = 2.0  # the central rate where q = 1: those lives last half a year
_BAND = 5  # years of age
_OWN_KEYS = ("population", "sex", "age", "age_band", "year")


@documented
def actual_expected(
    records: Records | MortalityData,
    reference: Any,
    by: str | Sequence[str] | None = None,
    weight: Weight = "lives",
    level: float = 0.9,
) -> pd.DataFrame:
    """Compare a portfolio's deaths with those that a reference's rates would give.

        ratio = sum of b x deaths / sum of b x exposure x the reference's rate

    b is 1, or each life's amount. By lives the interval is the exact Poisson one. By amounts it is
    that of a Poisson count with the same mean and variance.

    Parameters
    ----------
    records : Records or MortalityData
        The portfolio, from `read_records`, or as deaths and exposure.
    reference : MortalityData, Projection, fitted model or path
        National data, a forecast or a standard table. Populations match by name, or by sex.
    by : str or list of str, optional
        Any of `population`, `sex`, `age`, `age_band`, `year`, and the records' own columns.
    weight : {"lives", "amounts"}
    level : float
        The probability of the interval.

    Returns
    -------
    DataFrame
        `actual`, `expected`, `ratio`, `lower`, `upper` and `credibility`; then `std_error`, which
        is the ratio's if the reference were true, and `deaths` and `exposure` by lives.
        Credibility is min(1, sqrt(deaths / N)). N is 1,082, and more where amounts differ.

    Examples
    --------
    >>> import mortframe as mf
    >>> records = mf.read_records(mf.datasets.load_example_records(), end="2012-12-31")
    >>> actual_expected(records, mf.datasets.load_denmark(), by="sex").index.tolist()
    ['female', 'male']

    References
    ----------
    Garwood (1936)
    """
    from scipy.special import gammaincinv

    if not 0 < check_number("level", level) < 1:
        raise ValueError(f"level is a probability, such as 0.9; got {level:g}.")
    given = [by] if isinstance(by, str) else list(by or ())
    names = [
        own if (own := name.lower().replace(" ", "_")) in _OWN_KEYS else name for name in given
    ]
    cells = _cells(records, [name for name in names if name not in _OWN_KEYS], weight)
    rates = _as_rates(reference, cells["year"].to_numpy())
    due, mark = _rates_at(cells, rates), "_b" * (weight == "amounts")
    sums = cells[["deaths", "exposure"]].assign(
        actual=cells[f"deaths{mark}"],
        expected=due * cells[f"exposure{mark}"],
        squares=due * cells[f"exposure{mark}{mark[1:]}"],
        lives=due * cells["exposure"],
    )
    yearly = sums.groupby(cells["year"])[["deaths", "lives"]].sum()
    note_empty_years(yearly.index.to_numpy(), *yearly.to_numpy().T)
    keys = [_key(cells, name) for name in names] or [pd.Series("all", cells.index, name="group")]
    sums = sums.groupby(keys, observed=True).sum()
    expected = sums["expected"].where(sums["expected"] > 0)
    size = sums["squares"] / expected  # the amount that one Poisson event stands for
    events, tail = sums["actual"] / size, (1 - level) / 2
    needed = FULL_CREDIBILITY * sums["lives"] * size / expected
    table = sums[["actual", "expected"]].assign(
        ratio=sums["actual"] / expected,
        lower=gammaincinv(events, tail).where(events > 0, 0) * size / expected,
        upper=gammaincinv(events + 1, 1 - tail) * size / expected,
        credibility=np.sqrt(sums["deaths"] / needed).clip(upper=1),
        std_error=np.sqrt(sums["squares"]) / expected,
        deaths=sums["deaths"],
        exposure=sums["exposure"],
    )
    own = records.source if isinstance(records, Records) else records.grid.provenance.source
    facts = rates.grid.assumptions()
    facts["data"] = f"{own or 'the portfolio'}, against {facts.get('data', 'given rates')}"
    words = {"result": f"actual over expected, by {weight}", "interval": f"{100 * level:g}%"}
    return stated(table, facts | words)


def _cells(records: Any, groups: list[str], weight: Weight) -> pd.DataFrame:
    if isinstance(records, Records):
        return records.cells(groups, weight)
    if not isinstance(records, MortalityData):
        raise TypeError(f"Give records from read_records first, not {type(records).__name__}.")
    if groups or weight != "lives":
        raise DataError("Deaths and exposure have no amounts or other columns. Give the records.")
    grid, (deaths, exposure) = records.grid, records.counts
    if grid.year_step > 1 or (grid.age_widths != 1).any():
        raise DataError("Give single years and ages, with no open group; or give the records.")
    t, x, p = np.nonzero(exposure)
    labels = {
        "population": np.array(grid.populations)[p],
        "year": grid.years[t],
        "age": grid.ages[x],
    }
    return pd.DataFrame(labels | {"deaths": deaths[t, x, p], "exposure": exposure[t, x, p]})


def _as_rates(reference: Any, years: Array) -> Projection:
    if isinstance(reference, str | os.PathLike):
        reference = read(reference)
    elif hasattr(reference, "fit") and years.max() != UNDATED:
        from mortframe.base import final_model

        reference = final_model(reference).predict((int(years.min()), int(years.max())))
    rates = as_projection(reference)
    if rates.n_paths is None:
        return rates
    return rates.select(years=(None, max(int(years.max()), int(rates.years[:2][-1])))).mean()


def _rates_at(cells: pd.DataFrame, reference: Projection) -> Array:
    codes, names = pd.factorize(cells["population"])
    whose = np.array(matching_populations(list(names), reference.grid))[codes]
    rows, groups = reference_cells(reference.grid, *cells[["year", "age"]].to_numpy().T)
    rates = reference.rates[rows, groups, whose]
    if (lacking := np.isnan(rates)).any():
        raise DataError(
            f"The reference's rates are missing at the ages {spans(cells['age'][lacking])}. Pool "
            "its oldest ages, or leave those out with select(ages=...)."
        )
    return np.where(ends_life(rates), _LAST_YEAR_OF_LIFE, rates)


def _key(cells: pd.DataFrame, name: str) -> pd.Series:
    if name == "sex":
        return cells["population"].map(sex_part).rename(name)
    if name == "age_band":
        starts = cells["age"] // _BAND * _BAND
        bands = {start: f"{start}-{start + _BAND - 1}" for start in np.unique(starts)}
        return starts.map(bands).astype(pd.CategoricalDtype(bands.values())).rename(name)
    return cells[name]
