"""The sheets of a text file, a workbook or a Parquet file, whatever they hold."""

from __future__ import annotations

import os
from typing import Any

from mortframe.exceptions import DataError
from mortframe.io.formats.dataframes import frame_sheet
from mortframe.io.formats.parquet import ParquetReader
from mortframe.io.formats.source import Source
from mortframe.io.formats.text import text_sheet
from mortframe.io.formats.workbooks import is_workbook, workbook_sheets
from mortframe.io.options import ReadOptions
from mortframe.io.sheet import Sheet


def sheets_of(path: str | os.PathLike[str], wanted: Any = None) -> list[Sheet]:
    """The cells of a text or Parquet file; or a workbook's wanted, or else visible, sheets."""
    return sheets_in(Source.of_path(path), wanted)


def sheets_in(source: Source, wanted: Any = None, encoding: str | None = None) -> list[Sheet]:
    path = source.label
    if is_workbook(source):
        if not (sheets := workbook_sheets(source, wanted)):
            raise DataError(f"{path} has no sheet to read.")
        return sheets
    if wanted is not None:
        raise DataError(f"{path} is not a workbook, so it has no sheet {wanted!r}.")
    if ParquetReader().accepts(source):
        frame = ParquetReader().read(source, ReadOptions())
        return [frame_sheet(frame, source.label, source.file_name)]
    return [text_sheet(source, encoding)]
