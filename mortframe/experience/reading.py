"""`read_records`: a file with a row for each spell of a life."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mortframe._checks import check_choice
from mortframe._words import brief_list, count_of
from mortframe.data.labels import FIRST_YEAR, LAST_YEAR
from mortframe.exceptions import DataError, DataWarning, warn
from mortframe.experience.records import Records
from mortframe.experience.spells import check_people, spells_of
from mortframe.experience.splitting import ROUNDING
from mortframe.io.recognition.headings import words_of
from mortframe.io.records.columns import (
    COMMON_HEADINGS,
    Columns,
    check_layout,
    find_columns,
    ignored_words,
    report,
    sheets_of_lives,
)
from mortframe.io.records.dates import one_date
from mortframe.io.sheet import Sheet

_HEADINGS = {role: COMMON_HEADINGS[role] for role in ("id", "sex", "population", "amount", "count")}
_HEADINGS |= {
    "birth": COMMON_HEADINGS["date_of_birth"],
    "entry": "enter|entry date|date of entry|start|start date|issue date|date of issue|"
    "commencement date|date of commencement|inception date|date joined|doe",
    "exit": "exit date|date of exit|end|end date|stop|term date|termination date|"
    "date of termination|date of leaving|leaving date|date left|dox",
    "died": "dead|is dead|death|event|deceased|death flag|death indicator|exit reason|"
    "reason for exit|exit type|exit status|status|policy status|member status",
    "date_of_death": "death date|dod|d o d|date died",
    "entry_age": "age at entry|issue age|age at issue|start age|age",
    "exit_age": "age at exit|end age",
}
_NEEDED = (("birth", "entry_age", "entry"), ("died", "date_of_death"))


def read_records(
    records: Any,
    start: Any = None,
    end: Any = None,
    *,
    columns: Mapping[str, str] | None = None,
    dead: Any = None,
    dayfirst: bool | None = None,
    sheet: Any = None,
    ignore: str | Sequence[str] = (),
    decimal: str | None = None,
) -> Records:
    """Read lives, and when each was observed, for a study of their mortality.

    A row is a spell: `birth`, `entry`, `exit` and `died`; and if wanted `id`, `sex`, `population`,
    `amount` and `count`. Times may be dates, decimal years or ages. `died` may be a flag, a status,
    or the time of death. Other columns are kept, to group by.

    Parameters
    ----------
    records : path or DataFrame
    start, end : date, str or float, optional
        The study's window, as dates or decimal years. A blank entry or exit stands for these.
    columns : dict, optional
        Headings that are not known, by role, as in `{"entry": "Beginn"}`.
    dead : str or list, optional
        The values of `died` that mean a death, if they are not the usual ones.
    dayfirst : bool, optional
        Whether 03/04/1950 is 3 April. It is needed if no date shows which comes first.
    sheet : str or list of str, optional
        The sheets of a workbook to read. It is needed if several hold records.
    ignore : str or list of str
        Columns that have no role, whatever their headings. They can still be grouped by.
    decimal : {".", ","}, optional
        The decimal mark, where it is in doubt.

    Examples
    --------
    >>> import mortframe as mf
    >>> read_records(mf.datasets.load_example_records(), "2005-01-01", "2012-12-31").populations
    ('female', 'male')
    """
    check_choice("dayfirst", dayfirst, (None, True, False))
    window = _time("start", start, -math.inf), _time("end", end, math.inf)
    if window[0] >= window[1]:
        raise ValueError(f"start={start!r} must be before end={end!r}.")
    sheets = sheets_of_lives(records, sheet, decimal, "the records")
    tables = _tables(sheets, sheet is not None, columns or {}, ignore, decimal)
    parts = [spells_of(own, window, dead, dayfirst) for own in tables]
    if len({(dated, tuple(own)) for own, dated in parts}) > 1:
        raise DataError("The sheets differ: only some have dates, or amounts. Read them apart.")
    spells, dated = pd.concat([own for own, _ in parts], ignore_index=True), parts[0][1]
    check_people(tables, spells)
    report(tables)
    inside = spells["exit"].between(*window)
    at_once = spells["exit"] - np.maximum(spells["entry"], window[0]) <= 2 * ROUNDING
    if (lost := spells["died"] & inside & at_once).any():
        lines = np.concatenate([own.sheet.lines[own.rows] for own in tables])[lost]
        warn(
            f"Left out {count_of(lost.sum(), 'death')} with no time at risk, in the rows "
            f"{brief_list(list(map(str, lines)))}.",
            DataWarning,
        )
    spells["population"] = spells["population"].astype("category")
    groups = pd.concat([_groups(own) for own in tables], ignore_index=True)
    groups = groups.fillna("") if len(tables) > 1 else groups
    source = tables[0].sheet.file_name or "a table"
    return Records(spells, groups, dated, source).within(*window)


def _time(name: str, given: Any, otherwise: float) -> float:
    if given is None:
        return otherwise
    if isinstance(given, int | float | np.number) and FIRST_YEAR <= float(given) <= LAST_YEAR:
        if name == "end" and isinstance(given, int | np.integer):
            warn(
                f"The study ends on 1 January {given}. To have that year too, give '{given}-12-31'"
                f"; or else {given}.0.",
                DataWarning,
            )
        return float(given)
    return one_date(name, given)


def _tables(
    sheets: list[Sheet], chosen: bool, given: Mapping[str, str], ignore: Any, decimal: str | None
) -> list[Columns]:
    given = {"birth" if role == "date_of_birth" else role: name for role, name in given.items()}
    ignored, tables = ignored_words(ignore, sheets), []
    for sheet in sheets:
        if found := find_columns(sheet, _HEADINGS, _NEEDED, given, ignored):
            header, places = found
            if (
                "birth" in places
                and words_of(sheet.texts(header)[places.get("entry_age", 0)]) == "age"
            ):
                places.pop("entry_age", None)  # it may as well be the age today
            own = Columns(sheet, header, places, np.arange(header + 1, len(sheet.cells)), decimal)
            check_layout(own)
            _check_for_unread_times(own, ignored)
            tables.append(own)
        elif chosen or len(sheets) == 1:
            break
    if not tables or (chosen and len(tables) < len(sheets)):
        raise DataError(
            f"{sheet.source} needs the columns birth, entry, exit and died; or entry_age, exit_age "
            "and died. Name other headings as in columns={'entry': 'Beginn', 'died': 'Tod'}."
        )
    names = [own.sheet.name for own in tables]
    if not chosen and len(tables) > 1:
        raise DataError(f"The sheets {names} all hold records. Name those to read with sheet=.")
    if others := [own.name for own in sheets if own.name not in names and len(own.cells)]:
        warn(f"No records were found on the sheets {others}.", DataWarning)
    return tables


def _check_for_unread_times(own: Columns, ignored: Any) -> None:
    """A time of entry or exit under an unknown heading would pass for a group."""
    lacking = [role for role in ("entry", "exit") if role not in own and f"{role}_age" not in own]
    for i, name in enumerate(own.sheet.texts(own.header)):
        unread = lacking and i not in own.places.values() and words_of(name) not in ignored
        if unread and own.kind_at(i) in ("date", "year"):
            raise DataError(
                f"{own.sheet.source} has no {lacking[-1]}, and the column {name!r} holds times. "
                f"Say columns={{{lacking[-1]!r}: {name!r}}}, or else ignore={name!r}."
            )


def _groups(own: Columns) -> pd.DataFrame:
    used = {i for role, i in own.places.items() if role not in ("sex", "population")}
    headings = enumerate(own.sheet.texts(own.header))
    groups = {name: own.texts_at(i) for i, name in headings if name and i not in used}
    table = pd.DataFrame(groups, range(len(own.rows)), dtype=object)
    return table.drop(columns=[name for name in table if words_of(name) in ("sex", "population")])
