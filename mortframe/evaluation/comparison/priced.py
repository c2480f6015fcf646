"""A backtest of what is priced: the annuities and life expectancies of cohorts."""

from __future__ import annotations

import numpy as np
import pandas as pd

from mortframe._typing import Array
from mortframe.data import Grid
from mortframe.exceptions import DataError
from mortframe.metrics import Cells, values
from mortframe.metrics.uncertainty import INTERVAL_PARTS, cohort_intervals


def in_words(grid: Grid) -> str:
    """What a summary's cohort scores are of, to follow the basis of its period scores."""
    if (cohort := values.headline_cohort(grid)) is None:
        return ""
    age = values.cohort_ages(grid)[cohort]
    return f"; cohort scores follow lives aged {age} to the end of the test years"


def values_table(cells: Cells, origins: Array) -> pd.DataFrame:
    """One candidate's rows of `BacktestResult.cohort_values`."""
    grid, intervals = cells.grid, cohort_intervals(cells)
    assert grid is not None
    if not len(ages := values.cohort_ages(grid)):
        raise DataError("Cohorts are followed from the ages 50 to 95, which this data lacks.")
    lives = [values.Cohorts(grid, years) for _, years in values.by_origin(cells)]
    observed, forecast = (
        np.array([own.values(year) for own, year in zip(lives, rates)])
        for rates in (cells.observed_rates, cells.predicted_rates)
    )
    terms = np.array([own.terms for own in lives])[:, None, :, None]
    columns = {
        "term": np.broadcast_to(terms, observed.shape),
        "observed": observed,
        "forecast": forecast,
        "error": observed - forecast,
    }
    if intervals is not None:
        columns |= dict(zip(INTERVAL_PARTS, intervals.swapaxes(0, 1)))
    index = pd.MultiIndex.from_product(
        [origins, values.COHORT_VALUES, ages, grid.populations],
        names=["origin", "quantity", "age", "population"],
    )
    return pd.DataFrame({name: column.ravel() for name, column in columns.items()}, index)
