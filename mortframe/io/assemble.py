"""From the tables that readers give to one `MortalityData`."""

from __future__ import annotations

import itertools
from dataclasses import replace

import numpy as np

from mortframe._checks import spans, suggest
from mortframe._typing import Array
from mortframe.data import Grid, MortalityData
from mortframe.data.labels import Band, age_label, plain, year_label
from mortframe.exceptions import DataError, DataWarning, Notice
from mortframe.io import limits
from mortframe.io.age_groups import common_groups, drop_subtotals, place_open_class, regroup
from mortframe.io.conversions import central_rates, into_periods, mean_of_year_ends, period_length
from mortframe.io.options import ReadOptions
from mortframe.io.plausibility import check_levels, check_years, refuse_cohort_shape
from mortframe.io.table import UNNAMED, Remark, Table
from mortframe.io.vocabulary import EXPOSURES, RATES

_YEAR_ENDS = ("population_jan1", "population_dec31")


class IncompleteError(DataError):
    """There are deaths with no exposure, or exposure with no deaths."""


def assemble(tables: list[Table], options: ReadOptions) -> tuple[MortalityData, list[Notice]]:
    """Choose the quantities to use, align them, and say what that took."""
    chosen = _choose(merge_by_quantity(tables))
    chosen = _in_shared_years(chosen, options)
    chosen = [drop_subtotals(table) for table in chosen]
    groups = common_groups(chosen)
    chosen = [regroup(table, groups) for table in chosen]
    notes = [note for table in chosen for note in table.notes]
    ends = {table.quantity: table for table in chosen if table.quantity in _YEAR_ENDS}
    if ends:
        exposure = mean_of_year_ends(*(ends.get(name) for name in _YEAR_ENDS))
        chosen = [chosen[0], exposure]
        notes.append(Notice("Exposure is the mean of the populations at each year's ends.", Remark))
    unsummed = period_length(chosen[-1]) > 1
    chosen = [into_periods(table, max(chosen, key=period_length), notes) for table in chosen]
    grid, arrays = _align(chosen, notes)
    if "population" in arrays:
        arrays["exposure"] = arrays.pop("population")
        message = "The population was taken as mid-year, and so as the exposure."
        if unsummed:
            message += " It must be summed over each period's years, as the deaths are."
        notes.append(Notice(message, DataWarning if unsummed else Remark))
    if "initial_exposure" in arrays:
        arrays["exposure"] = _central_from_initial(arrays.pop("initial_exposure"), arrays)
        notes.append(Notice("Central exposure is the initial one less half the deaths.", Remark))
    data = MortalityData.on_grid(grid, **arrays)
    refuse_cohort_shape(data, chosen[0].source)
    notes += [*check_levels(data, chosen[0].source), *check_years(data, chosen[0].source)]
    notes = list(dict.fromkeys(notes))
    return replace(data, notes=tuple(note.message for note in notes)), notes


def merge_by_quantity(tables: list[Table]) -> dict[str, Table]:
    """One table for each quantity, from all the sheets and files that hold it."""
    merged = {}
    for quantity in dict.fromkeys(table.quantity for table in tables):
        parts = [place_open_class(table) for table in tables if table.quantity == quantity]
        merged[quantity] = parts[0] if len(parts) == 1 else _merge(parts)
    return merged


def _merge(parts: list[Table]) -> Table:
    years = sorted({year for part in parts for year in part.years})
    ages = sorted({age for part in parts for age in part.ages})
    names = list(dict.fromkeys(name for part in parts for name in part.populations))
    limits.check_cells(len(years) * len(ages) * len(names), parts[0].source)
    values = np.full((len(years), len(ages), len(names)), np.nan)
    positions: list[dict] = [
        {label: i for i, label in enumerate(axis)} for axis in (years, ages, names)
    ]
    for part in parts:
        places = [np.array([at[x] for x in axis]) for at, axis in zip(positions, part.labels)]
        cells = np.ix_(*places)
        if len(clash := np.argwhere(np.abs(values[cells] - part.values) > 0)):
            t, x, p = clash[0]
            raise DataError(
                f"{part.source} gives other {part.quantity} than an earlier file or sheet for year "
                f"{year_label(*part.years[t])}, age {age_label(*part.ages[x])}, "
                f"{part.populations[p] or 'total'}. Pick one with sheet=, or read them apart "
                "and join them with MortalityData.concat."
            )
        values[cells] = np.fmax(values[cells], part.values)
    files = list(dict.fromkeys(part.source.partition(", sheet ")[0] for part in parts))
    source = " and ".join(files) if len(files) < 3 else f"{files[0]} and others"
    notes = [note for part in parts for note in part.notes]
    return replace(
        parts[0],
        years=years,
        ages=ages,
        populations=names,
        values=values,
        source=source,
        notes=notes,
    )


def _choose(have: dict[str, Table]) -> list[Table]:
    """Deaths or rates first, then what gives the exposure."""
    kinds = [name for name in EXPOSURES if name in have]
    kinds = [k for k in kinds if k in _YEAR_ENDS] if kinds and kinds[0] in _YEAR_ENDS else kinds[:1]
    exposure = [have[name] for name in kinds]
    rates = [have[name] for name in RATES if name in have]
    if "deaths" in have and exposure:
        return [have["deaths"], *exposure]
    if rates:
        first = central_rates(rates[0])
        if rates[0].quantity in ("qx", "lx"):
            note = Notice(
                "Rates are -ln(1 - q) over the group's width, which gives q back.", Remark
            )
            first = replace(first, notes=[*first.notes, note])
        return [first, *(exposure or ([have["deaths"]] if "deaths" in have else []))]
    table = next(iter(have.values()))
    lacking = "exposure (or population)" if table.quantity == "deaths" else "deaths (or rates)"
    raise IncompleteError(
        f"{table.source} holds {table.quantity} but no {lacking}. Give that file too, "
        "or name its column, as in columns={'exposure': 'N', 'deaths': 'D'}."
    )


def _in_shared_years(tables: list[Table], options: ReadOptions) -> list[Table]:
    """Drop unwanted years early, so that their age groups do not coarsen the others'."""
    first, last = options.years or (None, None)
    low, high = -np.inf if first is None else first, np.inf if last is None else last
    apart = len({table.source for table in tables}) > 1
    held = []
    for table in tables[:2]:
        filled = table.held(0)
        if not filled.any():
            raise DataError(f"{table.source} has no values of {table.quantity}.")
        if not apart:
            filled[:] = True
        known = [year for year, keep in zip(table.years, filled) if keep]
        held.append((known[0].start, known[-1].start + int(known[-1].width) - 1))
    shared = max(h[0] for h in held), min(h[1] for h in held)
    kept = []
    for table in tables:
        before, after = (table.quantity == name for name in _YEAR_ENDS[::-1])
        starts = np.array([year.start for year in table.years])
        wanted = (starts >= low - before) & (starts <= high + after)
        keep = wanted & (starts >= shared[0] - before) & (starts <= shared[1] + after)
        if not keep.any() and table in tables[:2]:
            listed = "; ".join(f"{t.source} has {a}-{b}" for t, (a, b) in zip(tables, held))
            raise DataError(f"No years are left: {listed}. Check the files, and years=.")
        if (lost := wanted & ~keep).any() and table in tables[:2]:
            message = (
                f"{table.source}: dropped years {spans(starts[lost])}, "
                "which one file lacks or leaves empty."
            )
            table = replace(table, notes=[*table.notes, Notice(message, DataWarning)])
        if keep.any():
            kept.append(table.keep_years(keep))
    return kept


def _align(tables: list[Table], notes: list[Notice]) -> tuple[Grid, dict[str, Array]]:
    if all(len(table.populations) == 1 for table in tables):
        named = [table.populations for table in tables if table.populations != [UNNAMED]]
        if len(named) == 1:
            tables = [replace(table, populations=named[0]) for table in tables]
    tables = [replace(t, populations=[name or "total" for name in t.populations]) for t in tables]
    years, ages, names = (_shared(tables, axis, notes) for axis in ("years", "ages", "populations"))
    starts, widths = zip(*years)
    if any(a.start + a.width > b.start for a, b in itertools.pairwise(years)):
        raise DataError(f"{tables[0].source}: the periods overlap. Keep one length of period.")
    bare = set(widths) == {1} and not tables[0].single_years
    grid = Grid.build(
        starts,
        [age.start for age in ages],
        names,
        age_widths=[age.width for age in ages],
        year_widths=None if bare and len(starts) > 2 else widths,
    )
    if bare and grid.year_step > 1:
        notes.append(Notice(f"Years were taken as {grid.year_step}-year periods.", Remark))
    return grid, {table.quantity: table.on_axes(years, ages, names) for table in tables}


def _shared(tables: list[Table], axis: str, notes: list[Notice]) -> list:
    first, last = getattr(tables[0], axis), getattr(tables[-1], axis)
    both = set(first) & set(last)

    def shown(labels: list) -> str:
        texts = [age_label(*label) if isinstance(label, Band) else label for label in labels]
        return ", ".join(texts if len(texts) <= 6 else [*texts[:4], "...", texts[-1]])

    if not both:
        mend = " Match them with where= or sum_over=." if axis == "populations" else ""
        raise DataError(
            f"No {axis} are shared: {tables[0].source} has {shown(first)}, "
            f"and {tables[-1].source} has {shown(last)}.{mend}"
        )
    for table in tables:
        if lost := [label for label in getattr(table, axis) if label not in both]:
            message = f"{table.source}: dropped {axis} {shown(lost)}, not in both files."
            notes.append(Notice(message, DataWarning))
    return [label for label in first if label in both]


def _central_from_initial(initial: Array, arrays: dict[str, Array]) -> Array:
    if "deaths" not in arrays:
        return initial / (1 + arrays["rates"] / 2)
    if (arrays["deaths"] > 2 * initial).any():
        raise DataError("Deaths exceed the initial exposure. Check quantity= and units=.")
    return initial - arrays["deaths"] / 2


def check_headings(tables: list[Table], options: ReadOptions) -> None:
    """An option that names a column which no file has would otherwise do nothing."""
    seen = {heading for table in tables for heading in table.headings} - {""}
    for option, names in (
        ("where", options.where),
        ("sum_over", options.summed),
        ("columns", options.roles()),
    ):
        for name in names:
            if plain(name) not in seen:
                raise DataError(
                    f"{option}= names the column {name!r}, which is not there. "
                    f"{suggest(name, sorted(seen))}"
                )
