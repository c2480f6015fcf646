"""Errors in what the rates are used for. Where the last age is closed, values stop there."""

from __future__ import annotations

from functools import partial

import numpy as np

from mortframe._typing import Array
from mortframe.data import Grid
from mortframe.metrics.metric import Cells, Metric

ANNUITY_AGE, ANNUITY_INTEREST = 65, 0.04
COHORT_VALUES = ("annuity", "life_expectancy")
_COHORT_AGES = np.arange(50, 100, 5)
_LEAST_FORCE = 1e-30


def period_value(grid: Grid, rates: Array, age: int, interest: float) -> Array:
    """A continuous annuity, with a constant force within each group. The age axis is kept."""
    first = int(np.searchsorted(grid.ages, age))
    if first == len(grid.ages):
        return np.full((*rates.shape[:-2], 1, rates.shape[-1]), np.nan)
    # From the oldest age down: the years within a group, and then the survivors' years after it.
    by_age, widths = np.moveaxis(rates[..., first:, :], -2, 0), grid.age_widths[first:]
    force = np.add(by_age, float(np.log1p(interest)) + _LEAST_FORCE, order="C")
    gone = force * -widths.astype(rates.dtype).reshape(-1, *[1] * (rates.ndim - 1))
    np.divide(np.expm1(gone, out=gone), force, out=force)
    gone += 1
    value = np.zeros_like(force[0])
    for within, surviving in zip(force[::-1], gone[::-1]):
        value *= surviving
        value -= within
    return value[..., None, :]


def observed_period_value(grid: Grid, rates: Array, age: int, interest: float) -> Array:
    """The same, but missing where an open group has no deaths."""
    endless = grid.open_ended & (rates[..., -1:, :] == 0)
    return np.where(endless, np.nan, period_value(grid, rates, age, interest))


def cohort_ages(grid: Grid) -> Array:
    """The ages from which cohorts are followed: 50, 55 and so on to 95, as far as the data goes."""
    return _COHORT_AGES[(grid.groups_holding(_COHORT_AGES) >= 0) & (grid.ages[-1] >= _COHORT_AGES)]


def headline_cohort(grid: Grid) -> int | None:
    """The position in `cohort_ages` of the one that a summary shows: 65, or the nearest."""
    ages = cohort_ages(grid)
    return int(np.abs(ages - ANNUITY_AGE).argmin()) if len(ages) else None


class Cohorts:
    """Lives of the `cohort_ages` at the start of the first of some years, followed through them.

    Attributes
    ----------
    terms : ndarray (cohort,)
        The years for which each is followed: until the years end or have a gap, or the ages do.
    """

    def __init__(self, grid: Grid, years: Array) -> None:
        ends = years + grid.year_widths[np.searchsorted(grid.years, years)]
        calendar = np.arange(years[0], ends[-1])
        self._rows = np.searchsorted(years, calendar, "right") - 1
        self._groups = grid.groups_holding(cohort_ages(grid)[:, None] + calendar - years[0])
        self._held = np.cumprod((self._groups >= 0) & (calendar < ends[self._rows]), axis=1) > 0
        self.terms = self._held.sum(axis=1)

    def values(self, rates: Array) -> Array:
        """From rates `(year, age, case)`, the `COHORT_VALUES` as `(value, cohort, case)`.

        They are an annuity of 1 a year in arrears, and the years lived, both within the term.
        """
        held = self._held[..., None]
        force = np.where(held, rates[self._rows, self._groups], 0) + _LEAST_FORCE
        gone = np.cumsum(force, axis=1)
        discount = (1 + ANNUITY_INTEREST) ** -np.arange(1, force.shape[1] + 1)[:, None]
        annuity = (np.exp(-gone) * (discount * held)).sum(axis=1)
        lived = np.exp(force - gone) * -np.expm1(-force) / force
        return np.array([annuity, (lived * held).sum(axis=1)])


def by_origin(cells: Cells) -> list[tuple[tuple[int, ...], Array]]:
    """Each origin's place in the leading axes of the cells, with its test years."""
    assert cells.years is not None
    rows = ((at, cells.years[at]) for at in np.ndindex(cells.years.shape[:-1]))
    return [(at, years[: np.count_nonzero(years >= 0)]) for at, years in rows]


def _cohort_error(value: int, cells: Cells) -> Array:
    """It stands in each origin's last test year, where it is known."""
    assert cells.grid is not None
    errors = np.full((*cells.observed_rates.shape[:-2], 1, cells.observed_rates.shape[-1]), np.nan)
    if (cohort := headline_cohort(cells.grid)) is None or cells.years is None:
        return errors
    for at, years in by_origin(cells):
        lives = Cohorts(cells.grid, years)
        observed, predicted = (
            lives.values(rates[at])[value, cohort]
            for rates in (cells.observed_rates, cells.predicted_rates)
        )
        error = 100 * (1 - predicted / observed) if value == 0 else observed - predicted
        errors[at][len(years) - 1, 0] = np.abs(error)
    return errors


def _period_values(cells: Cells, age: int, interest: float) -> list[Array]:
    assert cells.grid is not None
    both = cells.observed_rates, cells.predicted_rates
    return [observed_period_value(cells.grid, rates, age, interest) for rates in both]


def _expectancy_error(cells: Cells) -> Array:
    observed, predicted = _period_values(cells, 0, 0)
    return np.abs(observed - predicted)


def _annuity_error(cells: Cells) -> Array:
    observed, predicted = _period_values(cells, ANNUITY_AGE, ANNUITY_INTEREST)
    return 100 * np.abs(1 - predicted / observed)


expectancy_mae = Metric(_expectancy_error, needs="schedules")
"""The mean absolute error, in years, of period life expectancy at the youngest age."""
annuity_mape = Metric(_annuity_error, needs="schedules")
"""The mean absolute error, in percent, of a period annuity from 65 at 4%."""
cohort_annuity_mape = Metric(partial(_cohort_error, 0), needs="schedules")
"""The mean absolute error, in percent, of a cohort's annuity from 65 at 4%, over the test years."""
cohort_expectancy_mae = Metric(partial(_cohort_error, 1), needs="schedules")
"""The mean absolute error of the years that a cohort lives from 65, within the test years."""
