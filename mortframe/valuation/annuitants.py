"""A table of annuitants, from a DataFrame or a file."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from mortframe._typing import Array
from mortframe.data.labels import OLDEST_AGE, is_total, parse_sex, population_name
from mortframe.exceptions import DataError
from mortframe.io.frames import frame_sheet
from mortframe.io.numbers import parse_numbers
from mortframe.io.sheet import Sheet, text_of
from mortframe.io.vocabulary import words_of
from mortframe.io.written import first_sheet

_HEADINGS = {
    "age": ("age",),
    "sex": ("population", "sex", "gender"),
    "amount": ("amount", "annual amount", "yearly amount", "annuity", "pension", "income"),
    "deferral": ("deferral",),
    "count": ("count", "lives"),
}


def read_annuitants(book: Any) -> pd.DataFrame:
    """The checked columns age, sex, amount, deferral and count. `sex` is "" where not given."""
    sheet = frame_sheet(book, "the book") if isinstance(book, pd.DataFrame) else first_sheet(book)
    header, columns = _find_columns(sheet)
    rows = _body(sheet, header, columns)
    table = {"sex": np.full(len(rows), "", dtype=object), "deferral": 0, "count": 1}
    for role, column in columns.items():
        codes, cells = pd.factorize(sheet.cells[rows, column])

        def place(i: int, codes: Array = codes, role: str = role) -> str:
            return f"{sheet.at(rows[(codes == i).argmax()])}, column {role!r}"

        if role == "sex":
            names = [parse_sex(cell) or population_name(text_of(cell)) for cell in cells]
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
    return pd.DataFrame(table)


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


def _body(sheet: Sheet, header: int, columns: dict[str, int]) -> Array:
    """The rows of lives: not a closing total or remark, and none with more cells than names."""
    rows = np.arange(header + 1, len(sheet.cells))
    while len(rows):
        texts = list(filter(str.strip, sheet.texts(rows[-1])))
        remark = len(texts) <= 1 and not "".join(texts)[:1].isdigit()
        if not (remark or any(map(is_total, texts[:1]))):
            break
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
