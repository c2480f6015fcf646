"""From a table's columns to spells, noting each row that cannot be true."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mortframe._typing import Array
from mortframe._words import brief_list, count_of
from mortframe.data.labels import OLDEST_AGE, plain, sex_part
from mortframe.exceptions import DataError, DataWarning, warn
from mortframe.io.records.columns import Columns
from mortframe.io.sheet import text_of

_WORDS = {
    "dead": "1|true|t|yes|y|dead|death|died|deceased",
    "alive": "|0|false|f|no|n|alive|active|in force|inforce|in payment|current|censored|living|"
    "pensioner|deferred|retired|survived|dependant|dependent",
    "left": "surrender|surrendered|lapse|lapsed|withdrawn|withdrawal|left|leaver|transfer|"
    "transferred|transfer out|matured|maturity|cancelled|commuted|emigrated",
}
_MEANING = {word: kind for kind, words in _WORDS.items() for word in words.split("|")}
_TIMES = ("birth", "entry", "exit", "date_of_death", "entry_age", "exit_age")
_SAME_DAY, _AGE_SLACK, _MANY = 1e-3, 1.01, 20  # years, years and rows


def spells_of(
    own: Columns, window: tuple[float, float], dead: Any, dayfirst: bool | None
) -> tuple[pd.DataFrame, bool]:
    """The spells, whole; and whether they have calendar time."""
    if "died" in own and own.kind("died") in ("date", "year", "age") and dead is None:
        if "date_of_death" in own:
            raise DataError(f"{own.sheet.source} has two times of death. Name one in ignore=.")
        own.places["date_of_death"] = own.places.pop("died")
    birth, entry, leaving, death, dated = _times(own, dayfirst)
    if not dated and np.isfinite(window).any():
        raise DataError("start= and end= need dates, but the records have only ages.")
    entry_role, exit_role = (r if r in own else f"{r}_age" for r in ("entry", "exit"))
    if entry_role not in own and np.isfinite(window[0]):
        warn("There is no time of entry, so all were at risk from the start.", DataWarning)
    meaning = _meanings(own, dead)
    by_date = ~np.isnan(death) & ~(death > leaving + _SAME_DAY)
    died, late = by_date | (meaning == "dead"), ~np.isnan(death) & ~by_date
    if "died" in own:
        own.flag(
            by_date & (meaning != "dead") & (own.texts("died") != ""),
            "died",
            "{} has a time of death",
        )
    own.flag(late & died, "date_of_death", "{} is after the exit, which is by death")
    if late.any() and "id" not in own:
        message = f"{count_of(late.sum(), 'death')} came after the life's exit, and did not count."
        warn(message, DataWarning)
    leaving = np.where(by_date, death, leaving)
    blank = np.isnan(leaving)
    own.flag(blank & (died | (meaning == "left")), exit_role, "it is needed, as the life has gone")
    for role, empty, edge, name in (
        (entry_role, np.isnan(entry), window[0], "start"),
        (exit_role, blank & ~died, window[1], "end"),
    ):
        if math.isinf(edge) and (empty & (own.texts(role) == "") if empty.any() else empty).any():
            raise DataError(
                f"{own.sheet.at(own.rows[empty.argmax()])} has no {role.partition('_')[0]}. Give "
                f"it, or give the study's {name} as {name}=, such as '2024-12-31'."
            )
    for role, rows in (("date_of_death", by_date), (exit_role, ~by_date)):
        own.flag((leaving < entry) & rows, role, "{} is before the entry")
    own.flag(entry < birth - _SAME_DAY, entry_role, "{} is before the birth")
    entry = np.maximum(np.where(np.isnan(entry), np.fmin(window[0], leaving), entry), birth)
    leaving = np.where(blank, np.fmax(window[1], entry), leaving)
    seen = np.minimum(leaving, window[1])
    own.flag(seen - birth > OLDEST_AGE, "birth" if "birth" in own else exit_role, "{} is too old")
    if math.isinf(window[1]):
        own.flag(seen > time.gmtime().tm_year + 1, exit_role, "{} is yet to come. Give end=")
    columns = {"birth": birth, "entry": entry, "exit": leaving, "died": died}
    count = own.numbers("count", whole=True, needed="count" in own)
    columns |= {"population": _populations(own), "count": np.nan_to_num(count, nan=1)}
    if "amount" in own:
        columns["amount"] = own.numbers("amount", needed=True)
    return pd.DataFrame(columns), dated


def _times(own: Columns, dayfirst: bool | None) -> tuple[Array, Array, Array, Array, bool]:
    """Birth, entry, exit and death on one scale: calendar time, or else age."""
    kinds = {r: "age" if r.endswith("_age") else own.kind(r) for r in _TIMES if r in own}
    if kinds.get("birth") == "age":
        raise DataError(f"{own.sheet.source}: the column {own.heading('birth')!r} must be dates.")
    written = [role for role in _TIMES if kinds.get(role) not in ("year", "age")]
    values = dict(zip(written, own.dates(written, dayfirst, ("exit", "date_of_death"))))
    for role in kinds.keys() - set(written):
        values[role] = own.years(role) if kinds[role] == "year" else own.numbers(role, OLDEST_AGE)
    given = [values[role][~np.isnan(values[role])] for role in sorted(kinds.keys() - set(written))]
    for role, known in zip(sorted(kinds.keys() - set(written)), given):
        if len(known) >= _MANY and not (known % 1).any():
            what = "1 January" if kinds[role] == "year" else "exact ages"
            warn(
                f"The whole numbers in {own.heading(role)!r} were taken as {what}. If they are "
                "rounded down, add 0.5 to them.",
                DataWarning,
            )
    birth, dated = values["birth"], "birth" in own
    if dated:
        own.flag(np.isnan(birth), "birth", "it is empty")
    elif pair := [
        r for r in ("entry", "exit") if kinds.get(r, "age") != "age" and f"{r}_age" in own
    ]:
        birth, dated = values[pair[0]] - values[f"{pair[0]}_age"], True
        for role in (pair[0], f"{pair[0]}_age"):
            own.flag(np.isnan(values[role]), role, "it is needed, as there is no date of birth")
    elif {"date", "year"} & set(kinds.values()):
        raise DataError(
            f"{own.sheet.source} has dates, so it needs the column birth, or entry_age. Name it as "
            "in columns={'birth': 'Geboren'}."
        )
    else:
        birth = np.zeros(len(birth))
    times = {role: values[role] + birth * (kinds.get(role) == "age") for role in _TIMES}
    for role in ("entry", "exit"):
        by_age = times[f"{role}_age"]
        apart = np.abs(times[role] - by_age) > _AGE_SLACK
        own.flag(apart, f"{role}_age", f"{{}} does not agree with the birth and the {role}")
        times[role] = np.where(np.isnan(times[role]), by_age, times[role])
    return birth, times["entry"], times["exit"], times["date_of_death"], dated


def _meanings(own: Columns, dead: Any) -> Array:
    """For each row: dead, alive, or left."""
    codes, cells = own.distinct("died")
    words, heading = [plain(text_of(cell)) for cell in cells], own.heading("died")
    if dead is not None:
        deaths = {plain(text_of(word)) for word in np.atleast_1d(np.array(dead, object))}
        if absent := deaths - set(words):
            raise DataError(
                f"dead= names {absent.pop()!r}, but {heading!r} has {brief_list(words)}."
            )
        return np.array(["dead" if word in deaths else "alive" for word in words])[codes]
    if unknown := [word for word in words if word not in _MEANING]:
        raise DataError(
            f"{own.sheet.at(own.rows[(codes == words.index(unknown[0])).argmax()])}: it is not "
            f"clear whether {unknown[0]!r} in {heading!r} is a death. Of {brief_list(words)}, name "
            "those that are with dead=."
        )
    if "status" in plain(heading) and (marks := {"1", "true", "t", "y", "yes"} & set(words)):
        warn(
            f"In {heading!r}, {marks.pop()} was taken as a death. If not, give dead=.", DataWarning
        )
    return np.array([_MEANING[word] for word in words])[codes]


def _populations(own: Columns) -> Array:
    codes, names = pd.factorize(own.populations())
    if "sex" in own:
        sexes = np.array([sex_part(name) for name in names])
        odd = ~np.isin(sexes, ("female", "male")) & (sexes != "total").any()
        own.flag(odd[codes], "sex", "{} must be male or female")
    elif "population" in own:
        own.flag((names == "")[codes], "population", "it is empty")
    return np.array([name or "total" for name in names], object)[codes]


def check_people(tables: Sequence[Columns], spells: pd.DataFrame) -> None:
    """One person's spells must not overlap, or go on after a death."""
    if not any("id" in own for own in tables):
        return
    ids = pd.Series(np.concatenate([own.texts("id") for own in tables]), dtype=object)
    own = spells[ids.duplicated(keep=False) & (ids != "")]
    own = own.assign(id=pd.factorize(ids[own.index])[0]).sort_values(["id", "entry", "exit"])
    earlier = own.assign(exit=own.groupby("id")["exit"].cummax()).groupby("id").shift()
    mend = "If they are different lives or policies, name this column in ignore="
    faults = {
        f"it overlaps another spell of this id. {mend}": own["entry"] < earlier["exit"] - _SAME_DAY,
        f"it follows this id's death. {mend}": earlier["died"].eq(True),
        f"another spell of this id has another birth. {mend}": (
            (own["birth"] - earlier["birth"]).abs() > _AGE_SLACK
        ),
    }
    starts = np.cumsum([0, *(len(table.rows) for table in tables)])
    for fault, wrong in faults.items():
        flags = np.zeros(len(spells), bool)
        flags[own.index[wrong]] = True
        for table, start, stop in zip(tables, starts, starts[1:]):
            table.flag(flags[start:stop], "id", fault)
