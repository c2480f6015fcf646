"""One quantity from one file, before it is aligned with the others."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from mortframe._typing import Array
from mortframe.data.labels import Band, age_label, infer_age_widths, year_label
from mortframe.exceptions import DataError, Notice
from mortframe.io import limits

OPEN_CLASS = Band(-1, math.inf)
"""An open age class whose lower bound is wherever that year's other ages stop."""
UNNAMED = ""
"""The population of a table that says nothing of whom it counts."""


class Remark(Warning):
    """The class of a note that is kept with the data but is not worth a warning."""


class Axis(NamedTuple):
    """Labels, which may repeat, and each cell's position among them."""

    codes: Array
    labels: Sequence


@dataclass(frozen=True, eq=False)
class Table:
    """Values shaped `(year, age, population)`. Age groups may overlap; NaN is absent or missing.

    Attributes
    ----------
    source : str
        The file, and sheet, for messages.
    place : str or None
        The country that the file's title names.
    single_years : bool
        Whether the file says that its years are single, so that even gaps do not make periods.
    headings : frozenset of str
        The columns seen, so that a mistyped name in an option is caught.
    """

    quantity: str
    years: list[Band]
    ages: list[Band]
    populations: list[str]
    values: Array
    source: str
    place: str | None = None
    notes: list[Notice] = field(default_factory=list)
    single_years: bool = False
    headings: frozenset[str] = frozenset()

    @classmethod
    def from_cells(
        cls,
        quantity: str,
        values: Array,
        axes: tuple[Axis, Axis, Axis],
        source: str,
        locate: Callable[[int], str],
        duplicates: str = "refuse",
    ) -> Table:
        """Place cells by year, age and population. `locate` names a cell, by its flat position.

        The axes' codes are broadcast against `values`.
        """
        (year, years), (age, ages), (population, names) = (_distinct(axis) for axis in axes)
        shape = (len(years), len(ages), len(names))
        limits.check_cells(math.prod(shape), source)
        flat = np.broadcast_to(
            (year * shape[1] + age) * shape[2] + population, values.shape
        ).ravel()
        values = values.ravel()
        wrong = np.isinf(values) if quantity == "log_rates" else np.isinf(values) | (values < 0)
        if wrong.any():
            i = int(wrong.argmax())
            logs = " If these are logs, say quantity='log_rates'." if quantity == "rates" else ""
            raise DataError(
                f"{locate(i)}: {quantity} cannot be {values[i]:g}. "
                f"Correct the cell, or leave it empty if it is missing.{logs}"
            )
        counts = np.bincount(flat, minlength=math.prod(shape))
        if counts.max() > 1 and duplicates != "sum":
            first, second = np.flatnonzero(flat == flat[(counts[flat] > 1).argmax()])[:2]
            t, x, p = np.unravel_index(flat[first], shape)
            raise DataError(
                f"{locate(first)} and {locate(second).removeprefix(source + ', ')} are duplicates: "
                f"both give {quantity} for year {year_label(*years[t])}, age {_shown(ages[x])}, "
                f"{names[p]}. Remove one, add them up with duplicates='sum', "
                "or name the column that tells them apart with columns=."
            )
        cube = np.bincount(flat, weights=values, minlength=len(counts))
        cube[counts == 0] = np.nan
        return cls(quantity, years, ages, names, cube.reshape(shape), source)

    @property
    def labels(self) -> tuple[list, ...]:
        return self.years, self.ages, self.populations

    def held(self, axis: int) -> Array:
        """Whether each label on an axis has any value."""
        return np.asarray(~np.isnan(self.values).all(axis=tuple({0, 1, 2} - {axis})))

    def keep_years(self, keep: Array) -> Table:
        rows = np.flatnonzero(keep)
        if len(rows) == len(self.years):
            return self
        return replace(self, years=[self.years[i] for i in rows], values=self.values[rows])

    def on_axes(self, years: list[Band], ages: list[Band], populations: list[str]) -> Array:
        """The values under other labels, with NaN where this table has none."""
        values = self.values
        wanted: tuple[list, ...] = (years, ages, populations)
        for axis, (have, want) in enumerate(zip(self.labels, wanted)):
            if have != want:
                position = {label: i for i, label in enumerate(have)}
                padding = [(0, int(axis == other)) for other in range(3)]
                padded = np.pad(values, padding, constant_values=np.nan)
                values = padded.take([position.get(label, -1) for label in want], axis=axis)
        return values


def _shown(band: Band) -> str:
    return "open-ended" if band == OPEN_CLASS else age_label(*band)


def _distinct(axis: Axis) -> tuple[Array, list]:
    labels = list(dict.fromkeys(axis.labels))
    if labels and isinstance(labels[0], Band):
        labels.sort()
    position = {label: i for i, label in enumerate(labels)}
    return np.array([position[label] for label in axis.labels])[axis.codes], labels


def settle_ages(bands: Sequence[Band], open_ended: bool | None) -> tuple[list[Band], list[str]]:
    """Give bare ages their widths, and say what was assumed."""
    starts = np.array(sorted({band.start for band in bands if band != OPEN_CLASS}))
    if not len(starts):
        raise DataError("There are no ages but an open class. Give the file its age groups.")
    stated = any(1 < band.width < math.inf for band in bands)
    widths = np.ones(len(starts)) if stated else infer_age_widths(starts)
    width_of, last, notes = dict(zip(starts.tolist(), widths.tolist())), int(starts[-1]), []
    bare_last = any(band.start == last and math.isnan(band.width) for band in bands)
    if open_ended is None and bare_last and width_of[last] > 1:
        open_ended = True
        notes.append(f"The last age group was taken as {last}+; open_ended=False says it is not.")
    settled = [Band(b.start, width_of[b.start]) if math.isnan(b.width) else b for b in bands]
    if open_ended:
        settled = [Band(last, math.inf) if b.start == last else b for b in settled]
    return settled, notes


def settle_years(bands: Sequence[Band]) -> tuple[list[Band], list[str]]:
    """Make periods meet without overlapping, and say what was assumed. Bare years are 1 wide."""
    periods = sorted({band for band in bands if band.width > 1})
    overlaps = [a.start + a.width - b.start for a, b in itertools.pairwise(periods)]
    bands = [Band(band.start, 1) if math.isnan(band.width) else band for band in bands]
    if not overlaps or max(overlaps) <= 0:
        return bands, []
    if len({band.width for band in bands}) == 1 and periods[1].start == periods[0].start + 1:
        middles = [Band(band.start + int(band.width - 1) // 2, 1) for band in bands]
        return middles, ["Overlapping periods were each placed at their middle year."]
    if max(overlaps) == 1:
        return [Band(band.start, max(band.width - 1, 1)) for band in bands], []
    return bands, []
