"""The rates that one life meets, read from a projection."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mortframe._typing import Array
from mortframe._words import spans
from mortframe.base.model import LONGEST_LIFE
from mortframe.data import Grid, Surface
from mortframe.data.labels import CERTAIN_DEATH, END_AGE, END_RATE, UNDATED, ends_life
from mortframe.exceptions import DataError, UnusedArgumentWarning, ValuationWarning, warn

OLD_ENOUGH = 95
"""An open group that starts younger than this is too coarse to stand for each age in it."""
_EXTINCT = 1e-8
_NOTICEABLE = 1e-3  # a chance of outliving a complete table that could show in a value
_LONGEST_TAIL = 2000


@dataclass(frozen=True)
class Life:
    """The force of mortality in each year from now, shaped `(path, year)`.

    Where a contract runs on beyond them, the last year's holds.
    """

    hazards: Array
    lifeline: Lifeline
    population: str

    def __len__(self) -> int:
        return self.hazards.shape[1]

    @property
    def from_q(self) -> bool:
        return self.population in self.lifeline.grid.provenance.from_q

    @cached_property
    def survival(self) -> Array:
        """The probability of being alive after 0, 1 ... years: one column more than `hazards`."""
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
class Lifeline:
    """The cells that a life meets, a year at a time, up to the open group or the table's end."""

    grid: Grid
    age: int
    year: int
    rows: Array
    groups: Array
    falls_short: bool

    @classmethod
    def of(cls, grid: Grid, age: int, year: int, basis: str, span: int | None) -> Lifeline:
        """`span` is the number of years needed, or None for life."""
        last = grid.ages[-1] + (0 if grid.open_ended else int(grid.age_widths[-1]) - 1)
        if age < grid.ages[0]:
            raise DataError(
                f"The rates start at age {grid.ages[0]}, so there is none for age {age}. "
                "Ask for an older age, or include the younger ones in the data."
            )
        if age > last and not grid.open_ended:
            raise _outlives(grid, age)
        unknown = grid.open_ended and grid.provenance.open_rate_unknown and last < OLD_ENOUGH
        if unknown and (span is None or age + span > last):
            raise _unknown_open_rate(grid, age)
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
        if rows[0] < 0 and year < grid.years[0]:
            raise DataError(
                f"Age {age} in {year} needs rates for {year}, but they start in {grid.years[0]}. "
                "Choose a later year, or rates that start earlier, as from an earlier base year."
            )
        if (rows < 0).any():
            raise DataError(
                f"Age {age} in {year} needs rates for {spans(years[rows < 0])}, but they cover "
                f"{grid.describe()['years']}. Forecast those years with a longer horizon, or "
                "choose another year, a shorter term or the period basis."
            )
        short = not grid.open_ended and (span is None or span > available)
        return cls(grid, age, year, rows, groups, short)

    def read(self, block: Surface, population: int, conversion: str = "exponential") -> Life:
        rates = block.cells(self.rows, self.groups[:, None], population)[:, :, 0]
        grid, name = self.grid, self.grid.populations[population]
        if np.isnan(rates.sum()):
            at = int(np.isnan(rates).any(axis=0).argmax())
            if np.isinf(grid.age_widths[self.groups[at]]) and name in grid.provenance.from_q:
                raise _unknown_open_rate(grid, self.age)
            raise DataError(
                f"The rate at age {self.age + at} in {grid.year_labels[self.rows[at]]} "
                f"({name}) is missing. Pool the oldest ages, "
                "close the table with CloseTable, or fit a model first."
            )
        if conversion == "midpoint" and name in grid.provenance.from_q:
            message = "conversion has no effect on a table of q, whose own q is used."
            warn(message, UnusedArgumentWarning)
        elif conversion == "exponential" and grid.provenance.q_unused:
            warn(
                "The file gives both m and q, and these values are from its m. To use its own q, "
                "read it with quantity='qx'; to keep m, say quantity='rates'.",
                ValuationWarning,
            )
        elif conversion == "midpoint":
            survive = np.maximum((2 - rates) / (2 + rates), np.exp(-CERTAIN_DEATH))
            rates = -np.log(survive)
        if rates.max() > END_RATE / 2:  # seldom, so the paths are spared a second pass
            rates = np.where(ends_life(rates), CERTAIN_DEATH, rates)
        life = Life(rates, self, name)
        return self._ended(life) if self.falls_short else life

    def _ended(self, life: Life) -> Life:
        """A life that is followed beyond the last age of a table with no open group."""
        beyond, last = life.survival[:, -1].max(), self.grid.age_labels[-1]
        kept = life.hazards
        if beyond > _EXTINCT:
            if self.grid.age_ends[-1] < END_AGE:
                raise _outlives(self.grid, self.age)
            kept = kept[:, :-1]
        if beyond > _NOTICEABLE:
            warn(
                f"The table stops at age {last} with a q below 1. Nobody was taken to live longer, "
                f"though its rates give a life aged {self.age} a {beyond:.1%} chance of that.",
                ValuationWarning,
            )
        return replace(life, hazards=np.column_stack([kept, np.full(len(kept), CERTAIN_DEATH)]))


def _unknown_open_rate(grid: Grid, age: int) -> DataError:
    return DataError(
        f"The data has no rate for the open group {grid.age_labels[-1]}, which a life aged {age} "
        "can reach. Add the closing step CloseTable() before this one, or give a shorter term."
    )


def _outlives(grid: Grid, age: int) -> DataError:
    return DataError(
        f"A life aged {age} outlives the rates, which stop at age {grid.age_labels[-1]} with no "
        "open group. Close them first with the step CloseTable(), or value a contract with a "
        "shorter term."
    )
