"""Whom each row counts: its place and its sex."""

from __future__ import annotations

import unicodedata

import numpy as np
import pandas as pd

from mortframe._typing import Array
from mortframe.data.labels import ISO_5218, parse_sex, plain, population_name, sexes_by_initial
from mortframe.exceptions import DataError, DataWarning
from mortframe.io.csv_escaping import unprotect
from mortframe.io.recognition.data_rows import Rows
from mortframe.io.recognition.headings import Heading
from mortframe.io.sheet import is_number
from mortframe.io.table import Axis


def populations_of(rows: Rows, cell: Array) -> Axis:
    """Each row's (place, sex). `cell` tells rows of different years and ages apart."""
    summed = rows.summed_columns
    sex_column = next((i for i in rows.header.with_role("sex") if i not in summed), None)
    for i in (sex_column, *summed):
        if i is not None:
            cell = pair_codes(cell, rows.column(i).codes)
    group, place_columns = _places(rows, cell)
    initials: dict[str, str] = {}
    if sex_column is not None:
        sexes = _names(rows, sex_column)
        group = pair_codes(group, sexes.codes)
        # From the whole column, since where= may have kept only one sex.
        initials = sexes_by_initial(set(rows.sheet.cells[rows.header.body :, sex_column]))
    labels = []
    for row in np.unique(group, return_index=True)[1]:
        texts = rows.sheet.texts(rows.kept[row])
        sex = None if sex_column is None else _sex(rows, texts[sex_column], row, initials)
        place = "/".join(unprotect(texts[i]) or "unnamed" for i in place_columns)
        labels.append((population_name(place), sex))
    return Axis(group, labels)


def _places(rows: Rows, cell: Array) -> tuple[Array, list[int]]:
    """A code for each row's place, and the columns that make up its name.

    A column of population names always counts; one of countries or regions, where it varies; and
    any other column of words, only where rows would be duplicates without it.
    """
    named = rows.header.with_role("group")
    known = rows.header.with_role("place")
    free = [i for i, column in enumerate(rows.header.columns) if column == Heading()]
    group = np.zeros(len(rows.kept), dtype=np.int64)
    used = []
    for i in [*named, *known, *free]:
        codes, texts = rows.column(i) if i in named else _names(rows, i)
        if i in rows.summed_columns or (i in free and any(map(is_number, texts[:50]))):
            continue
        finer = pair_codes(group, codes)
        if i in known:
            counts = finer.max() > group.max()
        else:
            counts = i in named or pair_codes(cell, finer).max() > pair_codes(cell, group).max()
        if counts:
            group = finer
            used.append(i)
    return group, sorted(used)


def _names(rows: Rows, i: int) -> Axis:
    """Like `Rows.column`, but spellings that differ only in case or Unicode form are one."""
    codes, texts = rows.column(i)
    folded = [unicodedata.normalize("NFC", text).casefold() for text in texts]
    same, _ = pd.factorize(np.array(folded))
    return Axis(same[codes], texts)


def _sex(rows: Rows, text: str, row: int, initials: dict[str, str]) -> str:
    if text in ISO_5218:
        rows.note("Sex 1 was taken as male and 2 as female, as in ISO 5218.", DataWarning)
        return ISO_5218[text]
    if not text or is_number(text):
        raise DataError(f"{rows.at(row)}: the sex {text!r} is not known. Use female or male.")
    heading = plain(rows.header.names[rows.header.with_role("sex")[0]])
    column = rows.column(rows.header.with_role("sex")[0]).labels if heading == "sexo" else ()
    if not initials and [plain(own) for own in column] == ["m"]:
        rows.note("The sex M was taken as male. If it is for mujeres, write F.", DataWarning)
    if not initials and plain(text) == "h":  # hommes, hombres and homens
        return "male"
    if sex := initials.get(plain(text)) or parse_sex(text):
        return sex
    rows.note(f"The sex {text!r} is not known, and became a population.", DataWarning)
    return text


def pair_codes(first: Array, second: Array) -> Array:
    """A code for each distinct pair of codes."""
    return pd.factorize(first * (second.max() + 1) + second)[0]
