"""Spreadsheets: xlsx, xlsb, xls and ods."""

from __future__ import annotations

import io
import re
from dataclasses import replace
from itertools import combinations
from typing import Any

from mortframe._checks import suggest
from mortframe.data.labels import plain
from mortframe.exceptions import DataError, DataWarning, Notice
from mortframe.io import limits
from mortframe.io.layouts import NoHeaderError, read_sheet
from mortframe.io.options import ReadOptions
from mortframe.io.reader import Reader
from mortframe.io.sheet import Sheet, is_number
from mortframe.io.sources import ZIP_ERRORS, Source
from mortframe.io.table import Remark, Table

_OLE = bytes.fromhex("d0cf11e0a1b11ae1")
_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_MANY_NUMBERS = 200


def is_workbook(source: Source) -> bool:
    return source.content.startswith(_OLE) or (
        source.is_zip and bool(_PARTS & set(source.archive.namelist()))
    )


class WorkbookReader(Reader):
    """Every sheet that holds a table; also the workbooks of Eurostat, ONS and the UN."""

    priority = -10

    def accepts(self, source: Source) -> bool:
        return is_workbook(source)

    def read(self, source: Source, options: ReadOptions) -> list[Table]:
        found: dict[str, list[Table]] = {}
        notes = []
        for sheet in workbook_sheets(source, options.sheet):
            try:
                found[sheet.name] = read_sheet(sheet, options)
            except NoHeaderError as error:
                if options.sheet is not None:
                    raise
                refusal, figures = error, sum(map(is_number, sheet.cells[:100].ravel()))
                kind = DataWarning if figures > _MANY_NUMBERS else Remark
                notes.append(Notice(f"{sheet.source} was skipped: no table was found in it.", kind))
        if not found:
            raise refusal if notes else DataError(f"{source.label} has no sheets.")
        if any(_collide(a[0], b[0]) for a, b in combinations(found.values(), 2)):
            found = {
                name: [_named(table, name) for table in tables] for name, tables in found.items()
            }
            message = (
                f"{source.label}: the sheets cover the same cells, so each is a population; "
                "sheet= picks one."
            )
            notes.append(Notice(message, DataWarning))
        first, *rest = (table for tables in found.values() for table in tables)
        return [replace(first, notes=[*first.notes, *notes]), *rest]


def _collide(one: Table, other: Table) -> bool:
    return one.quantity == other.quantity and all(
        set(a) & set(b) for a, b in zip(one.labels, other.labels)
    )


def _named(table: Table, sheet: str) -> Table:
    return replace(
        table, populations=["/".join(filter(None, (sheet, p))) for p in table.populations]
    )


def workbook_sheets(source: Source, wanted: Any = None) -> list[Sheet]:
    """The sheets named or numbered (from 0) by `wanted`; by default, all that are not hidden."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    if source.is_zip:
        _check_extent(source)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.content))
        names = [
            sheet.name
            for sheet in book.sheets_metadata
            if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet
        ]
        if wanted is not None:
            listed = [wanted] if isinstance(wanted, str | int) else wanted
            names = [_sheet_name(book.sheet_names, one, source.label) for one in listed]
        cells = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names
        }
    except BaseException as error:
        # A damaged file can make the parser panic, which is not an Exception.
        if (
            not isinstance(error, CalamineError | OSError)
            and type(error).__name__ != "PanicException"
        ):
            raise
        raise _damaged(source, error) from None
    return [
        Sheet.from_rows(
            enumerate(rows, start=1),
            f"{source.label}, sheet {name}",
            file_name=source.file_name,
            name=name,
            row_word="row",
        )
        for name, rows in cells.items()
    ]


def _damaged(source: Source, error: BaseException) -> DataError:
    return DataError(
        f"{source.label} cannot be opened as a workbook ({error}). "
        "Download it again, or save it with no password."
    )


def _sheet_name(names: list[str], wanted: str | int, label: str) -> str:
    if matches := [name for name in names if plain(name) == plain(wanted)]:
        return matches[0]
    if isinstance(wanted, int) and 0 <= wanted < len(names):
        return names[wanted]
    raise DataError(f"{label} has no sheet {wanted!r}. {suggest(wanted, names)}")


def _check_extent(source: Source) -> None:
    """A sheet is loaded as a full rectangle, so one far-off cell could fill the memory."""
    archive = source.archive
    limits.check_unpacked(sum(part.file_size for part in archive.infolist()), source.label)
    for part in archive.infolist():
        if re.fullmatch(r"xl/worksheets/[^/]*\.xml", part.filename):
            limits.check_file(part.file_size, f"A sheet of {source.label}")
            try:
                xml = archive.read(part)
            except ZIP_ERRORS as error:
                raise _damaged(source, error) from None
            filled = re.findall(rb'<(?:\w+:)?c [^>]*?r="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>', xml)
            letters = max({c for c, _ in filled}, key=lambda c: (len(c), c), default=b"")
            width = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters)))
            limits.check_cells(width * max((int(r) for _, r in filled), default=0), source.label)
