"""The cells of an xlsx file that load as blanks, though they are not."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator

import numpy as np

from mortframe.exceptions import DataError
from mortframe.io.cell_references import parse_area
from mortframe.io.formats.source import Source
from mortframe.io.formats.workbooks import is_workbook
from mortframe.io.sheet import Sheet

_UNSAVED = "#NOT CALCULATED: open and save the file"
_FORMULA_OR_ERROR = re.compile(r'<c ([^>]*\bt="e"[^>/]*|[^>/]*(?=>\s*<f))>(.*?)</c>', re.DOTALL)


def restore_unseen(sheet: Sheet, source: Source) -> None:
    """Put errors and formulas with no result in as text, and fill merged cells downwards."""
    if not _is_xlsx(source):
        sheet.doubtful_blanks = is_workbook(source)
        return
    book, links = (_xml(source, f"xl/{n}") for n in ("workbook.xml", "_rels/workbook.xml.rels"))
    link = next(own["id"] for own in _tags("sheet", book) if own["name"] == sheet.name)
    target = next(own["Target"] for own in _tags("Relationship", links) if own["Id"] == link)
    xml = _xml(source, target[1:] if target.startswith("/") else f"xl/{target}")
    rows, width = {line: i for i, line in enumerate(sheet.lines.tolist())}, sheet.cells.shape[1]
    # A program that cannot calculate writes 0 for each formula, and asks for a calculation.
    unsaved = ("", "0") if re.search('fullCalcOnLoad="(1|true)"', book) else ("",)
    for attributes, body in _FORMULA_OR_ERROR.findall(xml):
        own, value = _attributes(attributes), "".join(re.findall(r"<v>(.*?)</v>", body))
        empty_text = own.get("t") == "str" and not value
        if "r" in own and (own.get("t") == "e" or (value in unsaved and not empty_text)):
            text, area = (
                value if value.startswith("#") else _UNSAVED,
                parse_area(f"{own['r']}:{own['r']}"),
            )
            if area.top not in rows:
                raise DataError(f"{sheet.source}, cell {own['r']}: {text}. Correct or delete it.")
            if area.left < width:
                sheet.cells[rows[area.top], area.left] = text
    for area in (parse_area(own["ref"]) for own in _tags("mergeCell", xml) if ":" in own["ref"]):
        if area.top in rows and area.left < width:
            below = slice(rows[area.top], np.searchsorted(sheet.lines, area.bottom or 0, "right"))
            sheet.cells[below, area.left] = sheet.cells[below.start, area.left]


def hidden_sheets(source: Source) -> list[str]:
    if not _is_xlsx(source):
        return []
    sheets = _tags("sheet", _xml(source, "xl/workbook.xml"))
    return [own["name"] for own in sheets if own.get("state", "visible") != "visible"]


def _is_xlsx(source: Source) -> bool:
    return source.is_zip and "xl/workbook.xml" in source.archive.namelist()


def _xml(source: Source, part: str) -> str:
    """Without the prefixes of its tags."""
    return re.sub(r"<(/?)\w+:", r"<\1", source.archive.read(part).decode("utf-8", "replace"))


def _tags(name: str, xml: str) -> Iterator[dict[str, str]]:
    return map(_attributes, re.findall(rf'<{name} ((?:[^>"]|"[^"]*")*)>', xml))


def _attributes(text: str) -> dict[str, str]:
    return {name: html.unescape(value) for name, value in re.findall(r'(\w+)="([^"]*)"', text)}
