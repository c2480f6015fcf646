"""The columns of a table of lives. Every bad cell is noted, so that all are reported at once."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mortframe._typing import Array
from mortframe._words import count_of, suggest
from mortframe.data.labels import parse_sex, plain, population_name, sex_part
from mortframe.exceptions import DataError, DataWarning, warn
from mortframe.io.csv_escaping import unprotect
from mortframe.io.numbers import parse_numbers, tidy_number
from mortframe.io.recognition.headings import words_of
from mortframe.io.records.dates import parse_date
from mortframe.io.sheet import Sheet, text_of

SEARCHED_ROWS = 50
COMMON_HEADINGS = {
    "id": "id|member id|memberid|member no|member number|membership number|member ref|"
    "member reference|policy id|policy no|policy number|pol num|employee id|employee number|"
    "person id|ref|reference",
    "sex": "sex|gender|member sex|member gender|sex m f",
    "population": "population",
    "date_of_birth": "date of birth|dob|d o b|birth date|birthdate|birth|born|member dob|"
    "member date of birth",
}
"""By role, the headings that stand for it, with the likeliest first."""
_MOST_LISTED, _MONTHS, _CLEARLY_PERCENT = 200, 12, 3


class BadRowsError(DataError):
    """`problems` is a table of every bad cell: its source, row, id, column and fault."""

    def __init__(
        self, message: str, problems: pd.DataFrame | None = None, lines: Sequence[str] = ()
    ) -> None:
        more = [f"... and {len(lines) - _MOST_LISTED} more, in the error's `problems`."]
        super().__init__(
            "\n".join([message, *lines[:_MOST_LISTED], *more * (len(lines) > _MOST_LISTED)])
        )
        self.problems, self.lines = problems, list(lines)


def heading_words(text: object) -> str:
    """A heading without its possessives, or a unit that the figures show."""
    words = words_of(
        re.sub(r"['\u2019]s\b|\((?:[dmy/.\- ]{6,}|[$\u00a3\u20ac])\)", "", str(text), flags=re.I)
    )
    return re.sub(r"^spouses\b", "spouse", words)


def find_columns(
    sheet: Sheet,
    headings: Mapping[str, str],
    needed: Sequence[Collection[str]],
    given: Mapping[str, str],
    ignored: Collection[str] = (),
) -> tuple[int, dict[str, int]] | None:
    """The header's row, and each role's column. It has a role from each group of `needed`."""
    if unknown := [role for role in given if role not in headings]:
        raise DataError(
            f"columns= maps a role to a heading; {unknown[0]!r} is not a role. "
            + suggest(unknown[0], headings)
        )
    taken = {plain(heading): role for role, heading in given.items()}
    for row in range(min(len(sheet.cells), SEARCHED_ROWS)):
        texts = sheet.texts(row)
        found = {taken[plain(text)]: i for i, text in enumerate(texts) if plain(text) in taken}
        free = [words_of(t) not in ignored and plain(t) not in taken for t in texts]
        names = [heading_words(text) * own for text, own in zip(texts, free)]
        for role, known in headings.items():
            at = [
                names.index(name)
                for name in (role.replace("_", " "), *known.split("|"))
                if name in names
            ]
            if at and role not in given:
                found[role] = at[0]
        if all(found.keys() & group for group in needed):
            if absent := [given[role] for role in given if role not in found]:
                hint = suggest(absent[0], filter(None, texts))
                raise DataError(
                    f"columns= names the column {absent[0]!r}, which is not there. {hint}"
                )
            return row, found
    return None


def without_currency(cell: Any) -> Any:
    return cell.strip("$\u00a3\u20ac ") if isinstance(cell, str) else cell


@dataclass
class Columns:
    """The rows of lives in a sheet, read by role. A role that is absent reads as blank cells."""

    sheet: Sheet
    header: int
    places: dict[str, int]
    rows: Array
    decimal: str | None = None
    faults: list[tuple[int, str, str]] = field(default_factory=list)

    def __contains__(self, role: str) -> bool:
        return role in self.places

    def heading(self, role: str) -> str:
        return self.sheet.texts(self.header)[self.places[role]] if role in self else role

    def distinct(self, role: str) -> tuple[Array, Array]:
        """A code for each row, and the different cells."""
        if role not in self:
            return np.zeros(len(self.rows), int), np.array([""], object)
        codes, cells = pd.factorize(self.sheet.cells[self.rows, self.places[role]])
        return codes, np.asarray(cells, object)

    def texts_at(self, column: int) -> Array:
        codes, cells = pd.factorize(self.sheet.cells[self.rows, column])
        texts = map(text_of, cells)
        return np.array(list(map(unprotect, texts) if self.sheet.delimiter else texts), object)[
            codes
        ]

    def texts(self, role: str) -> Array:
        return (
            self.texts_at(self.places[role])
            if role in self
            else np.full(len(self.rows), "", object)
        )

    def flag(self, wrong: Array, role: str, fault: str) -> None:
        """Note a fault in these rows. `{}` in it stands for the cell."""
        for i in np.flatnonzero(wrong).tolist():
            cell = self.sheet.cells[self.rows[i], self.places[role]] if role in self else ""
            self.faults.append((i, role, fault.replace("{}", repr(text_of(cell)[:40]))))

    def sexes(self, role: str = "sex") -> Array:
        codes, cells = self.distinct(role)
        return np.array([parse_sex(text_of(c)) or text_of(c) for c in cells], object)[codes]

    def populations(self) -> Array:
        """Names as in `SWE/female`, from a population and a sex, as far as there are any."""
        if "population" not in self:
            return self.sexes()
        codes, cells = self.distinct("population")
        places = np.array([population_name(text_of(cell)) for cell in cells], object)[codes]
        return np.array([_full_name(*pair) for pair in zip(places, self.sexes())], object)

    def _figures(self, role: str, large: bool, words: Mapping[str, float]) -> tuple[Array, Array]:
        """The numbers, NaN for a blank; and whether each is surely a fraction, as `50%` is."""
        codes, cells = self.distinct(role)
        if pd.api.types.infer_dtype(cells) in ("floating", "integer", "mixed-integer-float"):
            return cells.astype(float)[codes], np.zeros(len(codes), bool)
        named = np.array(
            [words.get(plain(cell), math.nan) for cell in cells] if words else math.nan
        )
        tokens = [tidy_number(without_currency(cell)) for cell in cells]
        odd = np.array(
            [t is None or (t != t and text_of(c)[:1] in ("#", "?")) for t, c in zip(tokens, cells)]
        )
        self.flag((odd & np.isnan(named))[codes], role, "{} is not a number")

        def place(i: int) -> str:
            return (
                f"{self.sheet.at(self.rows[(codes == i).argmax()])}, column {self.heading(role)!r}"
            )

        sound = ["" if token is None else token for token in tokens]
        values = parse_numbers(sound, place, large, self.sheet.delimiter, self.decimal)
        marked = np.array([str(token).endswith("%") for token in tokens]) | ~np.isnan(named)
        return np.where(np.isnan(named), values, named)[codes], marked[codes]

    def numbers(
        self, role: str, top: float = math.inf, whole: bool = False, needed: Any = False
    ) -> Array:
        """Numbers from 0 to `top`. `needed` says whether, or in which rows, a blank is a fault."""
        values, marked = self._figures(role, top == math.inf and not whole, {})
        wrong = marked | np.isinf(values) | (values < 0) | (values > top)
        wrong |= (whole & (np.floor(values) < values)) | (needed & np.isnan(values))
        limit = f" from 0 to {top}" if top < math.inf else ", 0 or more"
        self.flag(wrong, role, f"{{}} must be a {'whole ' * whole}number{limit}")
        return np.where(wrong, np.nan, values)

    def shares(
        self, role: str, low: float, high: float, words: Mapping[str, float] | None = None
    ) -> Array:
        """Fractions from `low` to `high`, written as `0.5`, as `50%`, or all as `50`."""
        known = {plain(word): value for word, value in (words or {}).items()}
        values, marked = self._figures(role, False, known)
        bare = ~marked & (np.abs(values) > 0)
        large = bare & (np.abs(values) > high)
        said = re.search(r"%|per ?cent|pct", plain(self.heading(role)))
        # Just above the highest fraction, a number is no more likely to be a percentage.
        clear = (np.abs(values[bare]) >= _CLEARLY_PERCENT * high).all()
        if large.any() and clear:
            values = np.where(bare, values / 100, values)
            if not said:
                message = f"the column {self.heading(role)!r} was read as percentages."
                warn(f"{self.sheet.source}: {message}", DataWarning)
        else:
            self.flag(
                large, role, "{} may be a percentage, or not. Write all as in 3% or as in 0.03"
            )
        wrong = (values < low) | (values > high)
        self.flag(wrong, role, f"{{}} must be from {low:.0%} to {high:.0%}")
        return np.where(wrong, np.nan, values)

    def dates(self, roles: Sequence[str], dayfirst: bool | None) -> list[Array]:
        """Decimal years, NaN for a blank. All the columns settle the order of day and month."""
        readings = []
        for role in roles:
            codes, cells = self.distinct(role)
            written = [parse_date(cell) for cell in cells]
            faults = np.array([own.fault * (text_of(c) != "") for own, c in zip(written, cells)])
            for fault in set(faults) - {""}:
                self.flag((faults == fault)[codes], role, f"{{}} {fault}")
            readings.append(np.array([own[:2] for own in written], float)[codes].T)
            self._check_mixed(role, cells, [own.day_first != own.month_first for own in written])
        known = ~np.isnan(np.array(readings))
        proven = [(known[:, i] & ~known[:, 1 - i]).sum() for i in (0, 1)]
        either = [np.abs(first - second) > 0 for first, second in readings]
        if dayfirst is None and not any(proven) and np.any(either):
            role, i = next((r, own.argmax()) for r, own in zip(roles, either) if own.any())
            raise DataError(
                f"{self.sheet.at(self.rows[i])}: in {self.texts(role)[i]!r} and the other dates, "
                "the day or the month could come first. Say dayfirst=True or dayfirst=False."
            )
        order = int(proven[1] > proven[0] if dayfirst is None else not dayfirst)
        for role, own in zip(roles, known):
            which = ("day", "month")[order]
            self.flag(own[1 - order] & ~own[order], role, f"{{}} does not have its {which} first")
        return [own[order] for own in readings]

    def _check_mixed(self, role: str, cells: Array, order_matters: list[bool]) -> None:
        """A spreadsheet in the wrong locale swaps the dates that it can. The rest stay text."""
        days = [cell.day for cell in cells if isinstance(cell, datetime.date)]
        if days and max(days) <= _MONTHS and any(order_matters):
            raise DataError(
                f"{self.sheet.source}, column {self.heading(role)!r}: some dates are text, and the "
                "others all have a day of 12 or less, so the spreadsheet may have swapped their "
                "days and months. Import that column again, as text."
            )


def _full_name(population: str, sex: str) -> str:
    if not sex or sex_part(population) == sex:
        return population
    return f"{population}/{sex}" if population else sex


def report(tables: Sequence[Columns]) -> None:
    """Raise one error for all the faults, if there are any. A cell keeps only its first."""
    rows, lines = [], []
    for own in tables:
        if not own.faults:
            continue
        ids, first = own.texts("id"), {f[:2]: f[2] for f in own.faults[::-1]}
        for (i, role), fault in sorted(first.items()):
            sheet, heading = own.sheet, own.heading(role)
            rows.append((sheet.source, int(sheet.lines[own.rows[i]]), ids[i], heading, fault))
            whose = f" (id {ids[i]})" * bool(ids[i])
            lines.append(f"{sheet.at(own.rows[i])}, column {heading!r}{whose}: {fault}.")
    if rows:
        problems = pd.DataFrame(rows, columns=["source", "row", "id", "column", "fault"])
        count = len(problems[["source", "row"]].drop_duplicates())
        raise BadRowsError(f"{count_of(count, 'row')} must be corrected.", problems, lines)
