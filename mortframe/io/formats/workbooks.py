"""Spreadsheets: xlsx, xlsb, xls and ods."""

from __future__ import annotations

import io
from itertools import combinations
from typing import Any

from mortframe._words import suggest
from mortframe.data.labels import plain, sexes_by_initial
from mortframe.exceptions import DataError, DataWarning, Notice
from mortframe.io.formats.base import Reader
from mortframe.io.formats.source import ZIP_ERRORS, Source
from mortframe.io.formats.stray_cells import check_extent
from mortframe.io.options import ReadOptions
from mortframe.io.recognition.sheet_to_tables import NoHeaderError, read_sheet
from mortframe.io.saved_assumptions import SHEET_NAME, lift_assumption_sheet
from mortframe.io.sheet import Sheet, is_number
from mortframe.io.table import Remark, Table

_OLE = bytes.fromhex("d0cf11e0a1b11ae1")  # how an xls file starts
_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}  # in xlsx, xlsb and ods
_MANY_NUMBERS = 200  # more than a sheet of notes or contents has


def is_workbook(source: Source) -> bool:
    return source.content.startswith(_OLE) or (
        source.is_zip and bool(_PARTS & set(source.archive.namelist()))
    )


class WorkbookReader(Reader):
    """Every sheet that holds a table; also the workbooks of Eurostat, ONS and the UN."""

    priority = -10
    ignores = ("encoding",)

    def accepts(self, source: Source) -> bool:
        return is_workbook(source)

    def read(self, source: Source, options: ReadOptions) -> list[Table]:
        found: dict[str, list[Table]] = {}
        refusal = DataError(f"{source.label} has no sheets.")
        notes, most = [], 0
        sheets = workbook_sheets(source, options.sheet)
        initials = sexes_by_initial(sheet.name for sheet in sheets)
        for sheet in sheets:
            sheet.name = initials.get(plain(sheet.name), sheet.name)
            try:
                found[sheet.name] = read_sheet(sheet, options)
            except NoHeaderError as error:
                if options.sheet is not None:
                    raise
                figures = sum(map(is_number, sheet.cells[:100].ravel()))
                if figures >= most:
                    refusal, most = error, figures
                kind = DataWarning if figures > _MANY_NUMBERS else Remark
                notes.append(Notice(f"{sheet.source} was skipped: no table was found in it.", kind))
        if not found:
            raise refusal
        if any(_collide(a[0], b[0]) for a, b in combinations(found.values(), 2)):
            for name, tables in found.items():
                found[name] = [_named(table, name) for table in tables]
            fact = "the sheets cover the same cells, so each became a population"
            notes.append(Notice(f"{source.label}: {fact}. Use sheet= to pick one.", DataWarning))
        first, *rest = (table for tables in found.values() for table in tables)
        return [first.with_notes(*notes), *rest]


def _collide(one: Table, other: Table) -> bool:
    return one.quantity == other.quantity and all(
        set(a) & set(b) for a, b in zip(one.labels, other.labels)
    )


def _named(table: Table, sheet: str) -> Table:
    names = ["/".join(filter(None, (sheet, name))) for name in table.populations]
    return table.renamed(names)


def workbook_sheets(source: Source, wanted: Any = None) -> list[Sheet]:
    """The sheets named or numbered (from 0) by `wanted`; by default, all that are not hidden."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    if source.is_zip:
        try:
            check_extent(source)
        except DataError:
            raise
        except ZIP_ERRORS as error:
            raise _damaged(source, error) from None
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
        asked = list(names)
        names += [SHEET_NAME] * (SHEET_NAME in book.sheet_names)
        cells = {}
        for name in names:  # with the empty rows at the top, so that rows keep their numbers
            cells[name] = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    except BaseException as error:
        # A damaged file can make the parser panic, which is not an Exception.
        panicked = type(error).__name__ == "PanicException"
        if not (panicked or isinstance(error, CalamineError | OSError)):
            raise
        raise _damaged(source, error) from None
    sheets = [
        Sheet.from_rows(
            enumerate(rows, start=1),
            f"{source.label}, sheet {name}",
            file_name=source.file_name,
            name=name,
            row_word="row",
        )
        for name, rows in cells.items()
    ]
    return [sheet for sheet in lift_assumption_sheet(sheets) if sheet.name in asked]


def _damaged(source: Source, error: BaseException) -> DataError:
    return DataError(
        f"{source.label} cannot be opened as a workbook ({error}). "
        "Download it again, or save it with no password."
    )


def _sheet_name(names: list[str], wanted: str | int, label: str) -> str:
    if matches := [name for name in names if plain(name) == plain(wanted)]:
        return matches[0]
    if str(wanted).isdecimal() and int(wanted) < len(names):
        return names[int(wanted)]
    raise DataError(f"{label} has no sheet {wanted!r}. {suggest(wanted, names)}")
