"""Write data, projections and tables of values."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any, Literal, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from mortframe._checks import check_choice, require
from mortframe.data import MortalityData, Projection
from mortframe.data.assumptions import assumptions_of, stated
from mortframe.data.frames import tidy_frame
from mortframe.data.labels import UNDATED
from mortframe.exceptions import DataError
from mortframe.io.atomic import replacing, write_text
from mortframe.io.csv_escaping import csv_text
from mortframe.io.output.typeset import ENDINGS, TYPESETTERS
from mortframe.io.output.workbook import write_workbook
from mortframe.io.saved_assumptions import with_assumption_columns

KEYS = ("plan", "population", "age", "other_age", "year", "path", "duration")
"""The columns that label a row, and the levels that `read_table` restores."""
CONSTANTS = ("age_width", "first_forecast_year")
"""The columns that are the same in every year, and so stay on the left of a wide table."""


@runtime_checkable
class Scale(Protocol):
    def to_frame(self) -> pd.DataFrame: ...

    def to_xtbml(self) -> str: ...


def write(
    table: MortalityData | Projection | pd.DataFrame | Scale,
    path: str | os.PathLike[str],
    layout: Literal["tidy", "wide"] = "tidy",
) -> None:
    """Write to a `.csv`, `.xlsx`, `.parquet`, `.tex` or `.md` file, whole or not at all.

    `read`, `read_projection` and `read_table` give back what was written. A result's assumptions go
    on a workbook's second sheet, or else in columns after its own. LaTeX and Markdown are for
    people to read: their numbers are rounded, and they cannot be read back.

    Parameters
    ----------
    table : MortalityData, Projection, DataFrame or ImprovementScale
        A DataFrame may be a life table, or the result of any other valuation step. A scale may
        also go in an `.xml` file, as XTbML; `read_scale` gives it back.
    path : path
    layout : {"tidy", "wide"}
        A row for each cell, or a column for each year.

    Examples
    --------
    >>> write(model.predict(30), "forecast.xlsx", layout="wide")  # doctest: +SKIP
    """
    check_choice("layout", layout, ("tidy", "wide"))
    suffix = Path(path).suffix.lower()
    if suffix == ".xml" and isinstance(table, Scale):
        return write_text(path, table.to_xtbml())
    if suffix not in (".csv", ".xlsx", ".parquet", *ENDINGS):
        raise ValueError(f"Cannot write {suffix!r} files. Use .csv, .xlsx, .parquet, .tex or .md.")
    frame = _frame(table)
    assumptions = assumptions_of(frame)
    if layout == "wide":
        frame = _widen(frame)
    if suffix in ENDINGS:
        return write_text(
            path,
            TYPESETTERS[ENDINGS[suffix]](stated(frame, assumptions) if layout == "wide" else frame),
        )
    if suffix != ".xlsx":
        frame = with_assumption_columns(frame, assumptions)
    with replacing(path) as draft:
        if suffix == ".csv":
            # The mark makes Excel read the names as UTF-8.
            text = csv_text(frame)
            draft.write_text(text, "utf-8" if text.isascii() else "utf-8-sig", newline="\n")
        elif suffix == ".xlsx":
            write_workbook({"data": frame}, assumptions, draft)
        else:
            require("pyarrow", "parquet")
            frame.to_parquet(draft, index=False)


def _frame(table: Any) -> pd.DataFrame:
    if isinstance(table, MortalityData | Scale):
        return table.to_frame()
    if isinstance(table, Projection):
        frame = tidy_frame(table.grid, {"rate": table.rates}, widths=True)
        first = table.first_forecast_year
        return table.stating(frame if first is None else frame.assign(first_forecast_year=first))
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            f"write takes data, a projection or a DataFrame, then the path; got {table!r}."
        )
    return table.reset_index() if any(table.index.names) else table


def _widen(frame: pd.DataFrame) -> pd.DataFrame:
    if "year" not in frame or "quantity" in frame:
        raise DataError("Only a table by year, with a column for each quantity, can be made wide.")
    labels = frame["year"].astype(str).where(frame["year"] != UNDATED, "value")
    if "year_width" in frame:
        labels += "-" + (frame["year"] + frame["year_width"] - 1).astype(str)
    keys = [name for name in (*KEYS, *CONSTANTS) if name in frame and name != "year"]
    quantities = [name for name in frame if name not in (*keys, "year", "year_width")]
    if {"deaths", "exposure", "rate"} <= set(quantities):
        quantities.remove("rate")
    row, heads = pd.MultiIndex.from_frame(frame[keys]).factorize()
    column, years = pd.factorize(labels)
    blocks = []
    for name in quantities:
        values = np.full((len(heads), len(years)), np.nan)
        values[row, column] = frame[name]
        left = heads.to_frame(index=False, name=keys).assign(quantity=name)
        blocks.append(pd.concat([left, pd.DataFrame(values, columns=years)], axis=1))
    return pd.concat(blocks, ignore_index=True)
