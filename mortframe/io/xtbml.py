"""The Society of Actuaries' XTbML tables."""

from __future__ import annotations

import re
from dataclasses import replace
from xml.etree import ElementTree

import pandas as pd

from mortframe.data.labels import UNDATED
from mortframe.exceptions import DataError, DataWarning, Notice
from mortframe.io.frames import frame_sheet
from mortframe.io.layouts import read_sheet
from mortframe.io.options import ReadOptions
from mortframe.io.reader import Reader
from mortframe.io.sources import Source
from mortframe.io.table import Table
from mortframe.io.vocabulary import sex_in

_NOT_MORTALITY = (
    r"scale|improvement|lapse|termination|persistency|incidence|claim|recovery|factor|marriage"
)


class XTbMLReader(Reader):
    """Tables of q by age, or by age and year. Of a select table, the ultimate part is read."""

    priority = -20

    def accepts(self, source: Source) -> bool:
        return b"<xtbml" in source.content[:20_000].replace(b"\x00", b"").lower() or (
            source.suffix == ".xml"
        )

    def read(self, source: Source, options: ReadOptions) -> list[Table]:
        root = _parse(source, options.encoding)
        kind = root.findtext(".//{*}ContentType") or ""
        if re.search(_NOT_MORTALITY, kind, re.IGNORECASE):
            raise DataError(
                f"{source.label} is a table of the type {kind.strip()!r}, not of mortality."
            )
        every = root.findall("{*}Table")
        usable = [
            table for table in every if _axes(table) in (["age"], ["age", "year"], ["year", "age"])
        ]
        number = options.sheet if isinstance(options.sheet, int | str) else None
        if number is not None:
            usable = [t for i, t in enumerate(every) if str(i) == str(number) and t in usable]
        if len(usable) != 1:
            raise DataError(
                f"{source.label} has {len(usable)} XTbML tables of q by age, among {len(every)}. "
                "One is needed; sheet= picks it by its number, from 0."
            )
        frame = _cells(usable[0])
        if sex := sex_in(root.findtext(".//{*}TableName") or ""):
            frame["sex"] = sex
        scaling = (usable[0].findtext(".//{*}ScalingFactor") or "0").strip()
        if scaling not in ("0", "0.0", "") and options.units is None:
            raise DataError(
                f"{source.label} has the ScalingFactor {scaling}. Give its unit, "
                "as in units='per 1000'."
            )
        (table,) = read_sheet(frame_sheet(frame, source.label), replace(options, decimal="."))
        if len(every) > 1 and number is None:
            table.notes.append(
                Notice(
                    f"{source.label}: only the ultimate rates were read, not the select ones.",
                    DataWarning,
                )
            )
        return [table]


def _parse(source: Source, encoding: str | None) -> ElementTree.Element:
    declared = re.match(
        rb"""<\?xml[^>]*encoding=["']((?:iso|windows|cp)[\w-]+)""", source.content, re.I
    )
    text = source.text(encoding or (declared[1].decode() if declared else None))
    if re.search(r"<!(DOCTYPE|ENTITY)", text):
        raise DataError(
            f"{source.label} has a DOCTYPE, whose entities are never expanded. Remove it."
        )
    try:
        return ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*\?>", "", text))
    except ElementTree.ParseError as error:
        raise DataError(f"{source.label} is not sound XML ({error}). Download it again.") from None


def _axes(table: ElementTree.Element) -> list[str]:
    return [axis.get("id", "").strip().lower() for axis in table.iterfind(".//{*}AxisDef")]


def _cells(table: ElementTree.Element) -> pd.DataFrame:
    axes = _axes(table)
    rows = [
        [*[outer.get("t", "")] * (len(axes) - 1), cell.get("t", ""), (cell.text or "").strip()]
        for outer in table.iterfind("{*}Values/{*}Axis")
        for cell in outer.iterfind(".//{*}Y")
    ]
    frame = pd.DataFrame(rows, columns=[*axes, "qx"])
    return frame if "year" in axes else frame.assign(year=UNDATED)
