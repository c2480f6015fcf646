"""A table of annuitants, from a DataFrame or a file."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from mortframe._typing import Array
from mortframe.data.labels import OLDEST_AGE, is_total, parse_sex, population_name, sex_part
from mortframe.exceptions import DataError, DataWarning, warn
from mortframe.io.frames import frame_sheet
from mortframe.io.numbers import parse_numbers
from mortframe.io.sheet import Sheet, text_of
from mortframe.io.vocabulary import words_of
from mortframe.io.written import first_sheet

_HEADINGS = {
    "age": ("age",),
    "sex": ("sex", "gender"),
    "population": ("population",),
    "amount": ("amount", "annual amount", "yearly amount", "annuity", "pension", "income"),
    "deferral": ("deferral", "deferral years", "deferment", "deferment years"),
    "count": ("count", "lives", "n lives", "number of lives"),
}
# A column with such a word would change the value, so it must not be passed over.
_TERMS = re.compile(r"\b(defer\w*|term|indexation|escalation|frequency|sex|gender|lives)\b")


def read_annuitants(book: Any) -> pd.DataFrame:
    """The checked columns age, sex, amount, deferral and count. `sex` is "" where not given.

    A population and a sex together are one name, as in `SWE/female`.
    """
    sheet = frame_sheet(book, "the book") if isinstance(book, pd.DataFrame) else first_sheet(book)
    header, columns = _find_columns(sheet)
    _check_unused(sheet, header, columns)
    rows = _body(sheet, header, columns)
    table: dict[str, Any] = {"sex": np.full(len(rows), "", dtype=object), "deferral": 0, "count": 1}
    for role, column in columns.items():
        codes, cells = pd.factorize(sheet.cells[rows, column])

        def place(i: int, codes: Array = codes, role: str = role) -> str:
            return f"{sheet.at(rows[(codes == i).argmax()])}, column {role!r}"

        if role in ("sex", "population"):
            names = [population_name(text_of(cell)) for cell in cells]
            if role == "sex":
                names = [parse_sex(name) or name for name in names]
            table[role] = np.array(names, dtype=object)[codes]
            continue
        values = parse_numbers(
            map(_without_currency, cells), place, role == "amount", sheet.delimiter
        )
        top = np.inf if role in ("amount", "count") else OLDEST_AGE
        sound = np.isfinite(values) & (values >= 0) & (values <= top)
        sound &= (role == "amount") | (np.floor(values) == values)
        if not sound.all():
            kind = "a number" if role == "amount" else "a whole number"
            i, limit = int(sound.argmin()), f" from 0 to {top}" if top < np.inf else ", 0 or more"
            raise DataError(f"{place(i)}: {str(cells[i])!r} must be {kind}{limit}. Correct it.")
        table[role] = values[codes] if role == "amount" else values[codes].astype(np.int64)
    if "population" in table:
        table["sex"] = [_full_name(*pair) for pair in zip(table.pop("population"), table["sex"])]
    return pd.DataFrame(table)


def _full_name(population: str, sex: str) -> str:
    if not sex or sex_part(population) == sex:
        return population
    return f"{population}/{sex}" if population else sex


def _without_currency(cell: Any) -> Any:
    return cell.strip("$\u00a3\u20ac ") if isinstance(cell, str) else cell


def _find_columns(sheet: Sheet) -> tuple[int, dict[str, int]]:
    for row in range(min(len(sheet.cells), 50)):
        names = [words_of(text) for text in sheet.texts(row)]
        found = {
            role: [names.index(h) for h in known if h in names] for role, known in _HEADINGS.items()
        }
        if found["age"] and found["amount"]:
            return row, {role: at[0] for role, at in found.items() if at}
    raise DataError(f"{sheet.source} needs the columns age, sex and amount (a year's payments).")


def _check_unused(sheet: Sheet, header: int, columns: dict[str, int]) -> None:
    headings = sheet.texts(header)
    unused = [name for i, name in enumerate(headings) if name and i not in columns.values()]
    known = f"A book's columns are {', '.join(_HEADINGS)}."
    if terms := [name for name in unused if _TERMS.search(words_of(name))]:
        raise DataError(
            f"{sheet.source}: the column {terms[0]!r} would be ignored. {known} Rename it, or "
            "remove it and value lives with different terms as separate books."
        )
    if unused:
        warn(f"{sheet.source}: ignored the columns {unused}. {known}", DataWarning)


def _is_footer(sheet: Sheet, rows: Array, columns: dict[str, int]) -> bool:
    """Whether the last row is a remark or a total. A life's name may start with "Total" too."""
    cells = sheet.texts(rows[-1])
    texts = list(filter(str.strip, cells))
    if len(texts) <= 1:
        return not "".join(texts)[:1].isdigit()
    if not is_total(texts[0]):
        return False
    if not re.fullmatch(r"\d{1,3}([.,]0*)?", cells[columns["age"]].strip()):
        return True
    # With an average age it looks like a life, but for an amount that is the sum of the others.
    amounts = map(_without_currency, sheet.cells[rows, columns["amount"]])
    *others, last = parse_numbers(amounts, lambda i: sheet.at(rows[i]), True, sheet.delimiter)
    if len(others) > 1 and np.isclose(last, sum(others), rtol=1e-4):
        return True
    warn(f"{sheet.at(rows[-1])} was valued as a life. If it is a total, remove it.", DataWarning)
    return False


def _body(sheet: Sheet, header: int, columns: dict[str, int]) -> Array:
    """The rows of lives: not a closing total or remark, and none with more cells than names."""
    rows = np.arange(header + 1, len(sheet.cells))
    while len(rows) and _is_footer(sheet, rows, columns):
        rows = rows[:-1]
    if not len(rows):
        raise DataError(f"{sheet.source} has no lives under its header.")
    named = max(i for i, name in enumerate(sheet.texts(header)) if name)
    if (spill := (sheet.cells[rows, named + 1 :] != "").sum(axis=1)).any():
        raise DataError(
            f"{sheet.at(rows[spill.argmax()])} has more cells than the header. "
            'Quote amounts that hold the separator, as in "1,200".'
        )
    return rows
