"""The rates that one life meets, read from a projection."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mortframe._typing import Array
from mortframe._words import spans
from mortframe.base.model import LONGEST_LIFE
from mortframe.data import Grid, Surface
from mortframe.data.labels import UNDATED
from mortframe.exceptions import DataError, ValuationWarning, warn

CERTAIN_DEATH = 700.0
"""A force of mortality that leaves nobody alive, to machine precision."""
OLD_ENOUGH = 95
"""An open group that starts younger than this is too coarse to stand for each age in it."""
_EXTINCT = 1e-8
_LONGEST_TAIL = 2000


@dataclass(frozen=True)
class Life:
    """The force of mortality in each year from now, shaped `(path, year)`.

    Where a contract runs on beyond them, the last year's holds.
    """

    hazards: Array
    track: Track
    population: str

    def __len__(self) -> int:
        return self.hazards.shape[1]

    @cached_property
    def survival(self) -> Array:
        """The chance of being alive after 0, 1 ... years: one column more than `hazards`."""
        total = np.zeros((len(self.hazards), len(self) + 1))
        np.cumsum(self.hazards, axis=1, out=total[:, 1:])
        return np.exp(np.negative(total, out=total), out=total)

    def lasting(self, n_years: int) -> Life:
        """The same life with at least `n_years` columns."""
        if n_years <= len(self):
            return self
        hazards = np.pad(self.hazards, [(0, 0), (0, n_years - len(self))], "edge")
        return replace(self, hazards=hazards)

    def after(self, n_years: int) -> Life:
        """The same life, given that it is alive in `n_years`."""
        first = min(n_years, len(self) - 1)
        return replace(self, hazards=self.hazards[:, first:]) if first else self

    def to_extinction(self, growth: float = 0.0) -> Life:
        """Written out until survival, times a yearly log `growth`, no longer matters."""
        decay = np.maximum(self.hazards[:, -1] - growth, 1e-12)
        needed = (np.log(self.survival[:, -1] + 1e-300) + growth * len(self) + 25) / decay
        if needed.max() > _LONGEST_TAIL:
            raise never_ends(self.hazards[:, -1].min())
        return self.lasting(len(self) + int(max(np.ceil(needed.max()), 0)))


def never_ends(rate: float) -> DataError:
    return DataError(
        f"The open age group's death rate, {rate:.3g}, is too low for the value to be finite. "
        "Close the table with CloseTable, pool at a younger age, or give a term."
    )


@dataclass(frozen=True)
class Track:
    """The cells that a life meets, a year at a time, up to the open group or the table's end."""

    grid: Grid
    age: int
    year: int
    rows: Array
    groups: Array
    falls_short: bool

    @classmethod
    def of(cls, grid: Grid, age: int, year: int, basis: str, span: int | None) -> Track:
        """`span` is the number of years needed, or None for life."""
        last = grid.ages[-1] + (0 if grid.open_ended else int(grid.age_widths[-1]) - 1)
        if age < grid.ages[0]:
            raise DataError(
                f"The rates start at age {grid.ages[0]}, so they say nothing of age {age}. "
                "Ask for an older age, or include the younger ones in the data."
            )
        if age > last and not grid.open_ended:
            raise _outlives(grid, age)
        if age > max(last, LONGEST_LIFE):
            raise DataError(f"Nobody is aged {age}. Give an age of {LONGEST_LIFE} or less.")
        if last < min(age, OLD_ENOUGH):
            warn(
                f"Ages within the open group {last}+ all get its one rate, which is too low for "
                "the oldest. Add the closing step CloseTable() before this one.",
                ValuationWarning,
            )
        available = max(last - age, 0) + 1
        ahead = np.arange(available if span is None else min(max(span, 1), available))
        groups = grid.groups_holding(age + ahead)
        if (groups < 0).any():
            raise DataError(
                f"There are no rates at ages {spans((age + ahead)[groups < 0])}. Include them."
            )
        static = grid.years[0] == UNDATED and len(grid.years) == 1
        if basis == "cohort" and len(grid.years) == 1 and not static and len(ahead) > 1:
            warn(
                "The rates are of one period, so they were held fixed, with no improvement. "
                "Say basis='period', or forecast them first.",
                ValuationWarning,
            )
        years = year + ahead * (basis == "cohort" and len(grid.years) > 1)
        rows = np.zeros_like(years) if static else grid.rows_holding(years)
        if (rows < 0).any():
            raise DataError(
                f"Age {age} in {year} needs rates for {spans(years[rows < 0])}, but there are "
                f"{grid.describe()['years']}. Forecast those years, as with model.predict(years) "
                "or Simulate(horizon=), or use another year= or basis='period'."
            )
        short = not grid.open_ended and (span is None or span > available)
        return cls(grid, age, year, rows, groups, short)

    def read(self, block: Surface, population: int, conversion: str = "exponential") -> Life:
        rates = block.cells(self.rows, self.groups[:, None], population)[:, :, 0]
        if np.isnan(rates.sum()):
            at = int(np.isnan(rates).any(axis=0).argmax())
            raise DataError(
                f"The rate at age {self.age + at} in {self.grid.years[self.rows[at]]} "
                f"({self.grid.populations[population]}) is missing. Pool the oldest ages, "
                "close the table with CloseTable, or fit a model first."
            )
        if conversion == "midpoint":
            survive = np.maximum((2 - rates) / (2 + rates), np.exp(-CERTAIN_DEATH))
            rates = -np.log(survive)
        life = Life(rates, self, self.grid.populations[population])
        if not self.falls_short:
            return life
        if life.survival[:, -1].max() > _EXTINCT:
            raise _outlives(self.grid, self.age)
        return replace(life, hazards=np.column_stack([rates, np.full(len(rates), CERTAIN_DEATH)]))


def _outlives(grid: Grid, age: int) -> DataError:
    return DataError(
        f"A life aged {age} outlives the rates, which stop at age {grid.age_labels[-1]} with no "
        "open group. Add the closing step CloseTable() before this one, or give a shorter term."
    )
