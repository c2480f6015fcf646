"""The summed counts of a reference group, on the ages of the data that it is to serve."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any

import numpy as np

from mortframe import DataError, MortalityData, read
from mortframe.base import check_whole, count_of, spans
from mortframe.data import as_data
from mortframe.data.labels import TWO_SEXES
from mortframe.exceptions import DataWarning, MissingCellsWarning, UnusedArgumentWarning, warn

_MODERN = 1950


def sex_of(name: str) -> str:
    return sex if (sex := name.rpartition("/")[2]) in TWO_SEXES else "total"


def reference_groups(
    reference: Any, data: MortalityData, start: int | None
) -> tuple[MortalityData, list[int]]:
    """A population for each trend that the data needs, and the one that each of its own follows."""
    sexes = [sex_of(name) for name in data.populations]
    if reference is None:
        if start is not None:
            raise ValueError("reference_start needs a reference. Give one, or leave it out.")
        group = data
        if any(sexes.count(sex) < 2 for sex in sexes):  # one population would be its own trend
            sexes = ["total"] * len(sexes)
    else:
        given = read(reference) if isinstance(reference, str | os.PathLike) else as_data(reference)
        if start is not None:
            given = given.select(years=(check_whole("reference_start", start), None))
        elif given.years[0] < _MODERN <= data.years[0]:
            warn(
                f"The reference starts in {given.years[0]}, so wars and epidemics may set the "
                f"drift and the spread. To leave them out, say reference_start={_MODERN}.",
                DataWarning,
            )
        group = _like(data, given)
        if {sex_of(name) for name in group.populations} == {"total"}:
            sexes = ["total"] * len(sexes)
    names = list(dict.fromkeys(sexes))
    members = np.array([_members(group, sex, reference is None) for sex in names]).T
    deaths, exposure = (counts @ members for counts in group.counts)
    present = group.counts[1].any(axis=1) @ members
    if (partial := ((present > 0) & (present < members.sum(axis=0))).any(axis=1)).any():
        warn(
            f"Some of the reference group's populations lack {spans(group.years[partial])}, so its "
            "trend mixes changes of mortality with changes of members. Select the years that all "
            "have.",
            DataWarning,
        )
    summed = MortalityData.on_grid(replace(group.grid, populations=tuple(names)), deaths, exposure)
    return summed, [names.index(sex) for sex in sexes]


def _members(group: MortalityData, sex: str, is_the_data: bool) -> list[float]:
    """Which populations are summed for one sex, as 1 or 0."""
    own = [sex_of(name) for name in group.populations]
    if sex == "total" and (is_the_data or "total" not in own):
        if is_the_data or set(own) == set(TWO_SEXES):
            return [float(name not in group.grid.redundant_totals) for name in group.populations]
    elif sex in own:
        return [float(other == sex) for other in own]
    raise DataError(
        f"The data has a {sex} population, but the reference has only {list(group.populations)}. "
        "Give a reference with the same sexes."
    )


def _like(data: MortalityData, reference: MortalityData) -> MortalityData:
    """The reference in the data's age groups, with no year after the data's last."""
    if reference.exposure is None:
        raise DataError("The reference needs deaths and exposure, but it has only rates.")
    step, first, last = data.grid.year_step, data.years[0], data.years[-1]
    if reference.grid.year_step != step or ((reference.years - last) % step).any():
        raise DataError("The reference must have the same periods as the data.")
    if reference.years[0] > first:
        raise DataError(
            f"The reference starts in {reference.years[0]}, after the data. Select the data's "
            "years from then."
        )
    if reference.years[-1] > last:
        warn(
            f"The reference's years after {last} were left out, as the data ends then. That is to "
            "be expected in a backtest.",
            UnusedArgumentWarning,
        )
        reference = reference.select(years=(None, last))
    summed = in_age_groups(data, reference)
    if count := np.count_nonzero(summed.counts[1] == 0):
        message = f"In the reference, {count_of(count, 'cell')} had no exposure, and so no weight."
        warn(message, MissingCellsWarning)
    return summed


def in_age_groups(data: MortalityData, reference: MortalityData) -> MortalityData:
    """The reference's counts, summed in the data's age groups."""
    inside = data.grid.groups_holding(reference.ages)[:, None] == np.arange(len(data.ages))
    starts = np.where(inside, reference.ages[:, None], np.inf).min(axis=0)
    widths = np.where(inside, reference.age_widths[:, None], 0).sum(axis=0)
    if (unmatched := (starts != data.ages) | (widths != data.age_widths)).any():
        raise DataError(
            f"The reference has ages {reference.grid.describe()['ages']}, which do not make up the "
            f"data's age {data.grid.age_labels[unmatched.argmax()]}. Select or pool the same ages "
            "in both."
        )
    deaths, exposure = (inside.T @ counts for counts in reference.counts)
    if (empty := ~exposure.any(axis=(0, 2))).any():
        raise DataError(
            f"The reference has no data at ages {spans(data.ages[empty])}. Select those it has."
        )
    grid = replace(reference.grid, ages=data.ages, age_widths=data.age_widths)
    return MortalityData.on_grid(grid, deaths, exposure)
