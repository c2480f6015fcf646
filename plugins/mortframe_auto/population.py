"""All that `Auto` learns from one population's own data."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from mortframe.base import Array
from mortframe.data import Grid
from mortframe_auto.constants import Constants
from mortframe_auto.evidence import Index, adapted, steadiness
from mortframe_auto.shocks import ordinary_chances
from mortframe_auto.spread import Spread
from mortframe_auto.trend_filter import TrendFilter


class Population:
    """It weighs the years, adapts the constants, and runs the filter.

    Parameters
    ----------
    counts : ndarray (2, year, age)
        Deaths and exposure.
    shock_rows : ndarray of bool, optional
        The rows that the user calls shocks. Without it, each year is weighed by the evidence.
    """

    def __init__(self, grid: Grid, counts: Array, shock_rows: Array | None, c: Constants) -> None:
        self.counts, self.years = counts, grid.steps * grid.year_step
        deaths, exposure = counts
        index, self.weights = Index.of(deaths, exposure, self.years), np.ones(len(self.years))
        if shock_rows is not None:
            self.weights[shock_rows] = 0
        elif grid.year_step == 1:  # Longer periods hide a shock, and the recovery deals with it.
            self.weights[index.rows] = ordinary_chances(index, c).round(c.weight_decimals)
        self.index = index
        self.steadiness = steadiness(index, self.weights, c)
        self.model = TrendFilter(grid, adapted(c, self.steadiness))
        self.filtered = self.model.run(deaths, exposure, self.years, self.weights)
        held = self.weights * exposure.any(axis=1)
        self.yearly_deaths = held @ deaths.sum(axis=1) / held.sum() / grid.year_step

    def ahead(self, rows: Array | list[int], n_years: int) -> Array:
        return self.model.ahead(self.filtered, rows, n_years)

    @cached_property
    def spread(self) -> Spread:
        return Spread(self.model, self.filtered, self.counts, self.years, self.weights)
