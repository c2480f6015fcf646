"""The changes of basis whose effect on a book is shown."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mortframe._typing import Array
from mortframe.data import Grid, Projection, Surface
from mortframe.data.surfaces import Selection
from mortframe.valuation.tables.adjusting import ScaleTable, with_q_times

INTEREST, INCREASES, LEVEL, IMPROVEMENT = 0.005, 0.005, 0.1, 0.0025
"""The sizes of the changes. Each is tried both ways, and so is a year of age."""
_LONGEST = 250  # years


def spot_rates(factors: Array, times: Array) -> Array:
    """The yearly rates behind discount factors. At time 0, which has none, it is 0."""
    return np.expm1(-np.log(factors) / np.where(times > 0, times, np.inf))


def changed_rates(rates: Projection, year: int, fixed: bool) -> dict[tuple[str, str], Projection]:
    """`fixed` says that the rates of `year` hold for ever. The results are all for cohorts."""
    grid = rates.grid
    if fixed:
        row = max(int(grid.rows_holding(np.array([year]))[0]), 0)
        years, rows = year + np.arange(_LONGEST), np.full(_LONGEST, row)
    else:
        years = np.arange(year, grid.years[-1] + grid.year_widths[-1])
        years = years[grid.rows_holding(years) >= 0]
        rows = grid.rows_holding(years)
    oldest = int(grid.ages[-1] if grid.open_ended else grid.age_ends[-1] - 1)

    def older_by(shift: int) -> Projection:
        ages = np.arange(grid.ages[0], oldest - shift + 1)
        groups = grid.groups_holding(np.maximum(ages + shift, grid.ages[0]))
        ages, groups = ages[groups >= 0], groups[groups >= 0]
        single = Grid.build(years, ages, grid.populations, grid.open_ended, 1, 1)
        step = partial(Selection, years=rows, ages=groups, populations=np.arange(grid.shape[2]))
        return rates.map(step, replace(single, provenance=grid.provenance))

    same, cases = older_by(0), {}
    for sign in (1, -1):
        cases["mortality", f"{sign * LEVEL:+.0%} of q"] = ScaleTable(1 + sign * LEVEL).transform(
            same
        )
    for sign in (1, -1):
        factors = (1 - sign * IMPROVEMENT) ** (years - year)
        cases["improvement", f"{sign * IMPROVEMENT:+.2%} a year"] = same.map(
            partial(_ByYear, factors=factors)
        )
    return cases | {("age", f"{shift:+d} year"): older_by(shift) for shift in (1, -1)}


@dataclass
class _ByYear(Surface):
    surface: Surface
    factors: Array

    def cells(self, years: Array, ages: Array, population: int) -> Array:
        return with_q_times(self.surface.cells(years, ages, population), self.factors[years, None])
