"""Read back the projections and tables of values that `write` made."""

from __future__ import annotations

import math
import os
import re

import numpy as np
import pandas as pd

from mortframe.data import Projection
from mortframe.data.labels import UNDATED
from mortframe.exceptions import DataError
from mortframe.io import limits
from mortframe.io.delimited import text_sheet
from mortframe.io.escaping import unprotect
from mortframe.io.frames import frame_sheet
from mortframe.io.options import ReadOptions
from mortframe.io.parquet import ParquetReader
from mortframe.io.sheet import Sheet, text_of
from mortframe.io.sources import Source
from mortframe.io.workbooks import is_workbook, workbook_sheets
from mortframe.io.writing import CONSTANTS, KEYS

_TEXT = ("plan", "population", "quantity")


def first_sheet(path: str | os.PathLike[str]) -> Sheet:
    """The cells of a text file, a Parquet file, or a workbook's first sheet."""
    source = Source.of_path(path)
    if is_workbook(source):
        return workbook_sheets(source, 0)[0]
    if ParquetReader().accepts(source):
        return frame_sheet(ParquetReader().read(source, ReadOptions()), source.label)
    return text_sheet(source)


def _tidy(path: str | os.PathLike[str]) -> pd.DataFrame:
    sheet = first_sheet(path)
    if len(sheet.cells) < 2 or not set(sheet.texts(0)) & set(KEYS):
        raise DataError(f"{path} is not a table that mortframe.write made. For data, use read.")
    columns: dict[str, object] = {}
    for name, cells in zip(sheet.texts(0), sheet.cells[1:].T):
        if name in _TEXT:
            texts = map(text_of, cells)
            columns[name] = list(map(unprotect, texts) if sheet.delimiter else texts)
            continue
        try:
            numbers = np.where(cells == "", np.nan, cells).astype(float)
        except (TypeError, ValueError) as error:
            raise DataError(
                f"{path}, column {name!r}: {error}. Was the file saved again with decimal commas?"
            ) from None
        if name in KEYS and not (np.isfinite(numbers) & (np.floor(numbers) == numbers)).all():
            raise DataError(f"{path}, column {name!r} must hold whole numbers. Correct it.")
        columns[name] = numbers.astype(np.int64) if name in KEYS else numbers
    frame = pd.DataFrame(columns)
    return _lengthen(frame) if "quantity" in frame and "year" not in frame else frame


def _lengthen(wide: pd.DataFrame) -> pd.DataFrame:
    keys = [name for name in wide if name in (*KEYS, *CONSTANTS)]
    parts = []
    for label in wide.columns.drop([*keys, "quantity"]):
        if not (period := re.fullmatch(r"(\d+)(?:-(\d+))?|value", label)):
            raise DataError(f"The column {label!r} of a wide table is no year. Correct it.")
        groups = wide.groupby("quantity", sort=False)
        values = {name: rows.set_index(keys)[label] for name, rows in groups}
        part = pd.DataFrame(values).dropna(how="all").reset_index()
        first, last = period.groups()
        part["year"] = int(first or UNDATED)
        if last:
            part["year_width"] = int(last) - int(first) + 1
        parts.append(part)
    tidy = pd.concat(parts, ignore_index=True)
    order = pd.factorize(tidy["population"])[0] if "population" in tidy else tidy.index
    return tidy.iloc[np.argsort(order, kind="stable")]


def read_table(path: str | os.PathLike[str]) -> pd.DataFrame:
    """A life table, or another valuation step's result, from a file that `write` made."""
    frame = _tidy(path)
    return frame.set_index([name for name in (*KEYS, "quantity") if name in frame])


def read_projection(path: str | os.PathLike[str]) -> Projection:
    """A projection, with its paths if it has any, from a file that `write` made."""
    frame = _tidy(path)
    axes = ["path"] * ("path" in frame) + ["year", "age", "population"]
    if lacking := [name for name in (*axes, "rate") if name not in frame]:
        raise DataError(f"{path} lacks the columns {lacking}, so it is no projection.")
    if frame.duplicated(axes).any():
        raise DataError(f"{path} has several rows for one cell. Remove the duplicates.")
    codes, labels = zip(*(pd.factorize(frame[name], sort=name != "population") for name in axes))
    shape = [len(members) for members in labels]
    limits.check_cells(math.prod(shape), str(path))
    rates = np.full(shape, np.nan)
    rates[codes] = frame["rate"]
    widths = {
        f"{name}_widths": frame.groupby(name)[f"{name}_width"].first().to_numpy()
        for name in ("year", "age")
        if f"{name}_width" in frame
    }
    projection = Projection.from_arrays(rates, labels[-3], labels[-2], list(labels[-1]), **widths)
    if "first_forecast_year" in frame:
        projection.first_forecast_year = int(frame["first_forecast_year"].iloc[0])
    return projection
