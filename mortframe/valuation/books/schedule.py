"""When a book's payments fall due, and how far increases have gone by then."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mortframe._typing import Array

ROUNDING = 1e-9  # years


@dataclass(frozen=True)
class Schedule:
    """Payment dates are the valuation date plus whole multiples of 1 / frequency.

    Arrays of dates are `(moment, year)`, by calendar year, and so start with some that are past.

    Attributes
    ----------
    year, elapsed
        The valuation date's year, and the part of it that has gone.
    increase_at : float or None
        The part of each year at which pensions rise; None if they grow smoothly.
    """

    year: int
    elapsed: float
    frequency: int
    in_arrears: bool
    increase_at: float | None = None

    @property
    def _whole_periods(self) -> tuple[int, float]:
        whole = math.floor(self.elapsed * self.frequency + ROUNDING)
        rest = self.elapsed - whole / self.frequency
        return whole, rest * (rest > ROUNDING)

    @property
    def moments(self) -> Array:
        """The dates within a year. A payment in arrears at a year's end belongs to that year."""
        rest = self._whole_periods[1]
        return rest + (np.arange(self.frequency) + (self.in_arrears and not rest)) / self.frequency

    @property
    def first(self) -> int:
        """The number of the first date that is paid."""
        whole, rest = self._whole_periods
        return whole + bool(self.in_arrears and rest)

    def numbers(self, n_years: int) -> Array:
        return np.arange(n_years * self.frequency, dtype=np.int32).reshape(n_years, -1).T.copy()

    def times(self, n_years: int) -> Array:
        """Years from the valuation date."""
        return np.maximum(self.moments[:, None] + np.arange(n_years) - self.elapsed, 0)

    def periods(self, years: Array) -> Array:
        """The number of dates before the first that is at least so many years on."""
        return np.ceil(years * self.frequency - ROUNDING * self.frequency).astype(int)

    def increases(self, times: Array) -> Array:
        """How many years' increases a pension has had. One on the valuation date is already in."""
        if self.increase_at is None:
            return times
        start = self.elapsed - self.increase_at + ROUNDING
        return np.floor(times + start) - math.floor(start)
