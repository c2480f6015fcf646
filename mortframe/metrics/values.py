"""Errors in what the rates are used for. Where the last age is closed, values stop there."""

from __future__ import annotations

import numpy as np

from mortframe._typing import Array
from mortframe.metrics.metric import Cells, Metric

ANNUITY_AGE, ANNUITY_INTEREST = 65, 0.04


def _years_to_come(cells: Cells, rates: Array, age: int, interest: float) -> Array:
    """A continuous period annuity, with a constant force within each group."""
    assert cells.grid is not None
    first = int(np.searchsorted(cells.grid.ages, age))
    if first == len(cells.grid.ages):
        return np.full((*rates.shape[:-2], 1, rates.shape[-1]), np.nan)
    force = np.maximum(rates[..., first:, :] + np.log1p(interest), 1e-300)
    lost = force * cells.grid.age_widths[first:, None]
    reach = np.ones(force.shape)
    reach[..., 1:, :] = np.exp(-np.cumsum(lost[..., :-1, :], axis=-2))
    value = (reach * -np.expm1(-lost) / force).sum(axis=-2, keepdims=True)
    endless = cells.grid.open_ended & (rates[..., -1:, :] == 0)
    return np.where(endless, np.nan, value)


def _expectancy_error(cells: Cells) -> Array:
    observed, predicted = (
        _years_to_come(cells, r, 0, 0) for r in (cells.observed_rates, cells.predicted_rates)
    )
    return np.abs(observed - predicted)


def _annuity_error(cells: Cells) -> Array:
    observed, predicted = (
        _years_to_come(cells, r, ANNUITY_AGE, ANNUITY_INTEREST)
        for r in (cells.observed_rates, cells.predicted_rates)
    )
    return 100 * np.abs(1 - predicted / observed)


expectancy_mae = Metric(_expectancy_error, needs="schedules")
"""The mean absolute error, in years, of period life expectancy at the youngest age."""
annuity_mape = Metric(_annuity_error, needs="schedules")
"""The mean absolute error, in percent, of a period annuity from 65 at 4%."""
