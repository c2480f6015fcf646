"""Text tables: CSV, TSV, and columns set apart by spaces."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from dataclasses import replace

from mortframe.exceptions import DataError, DataWarning, Notice
from mortframe.io.layouts import read_sheet
from mortframe.io.options import ReadOptions
from mortframe.io.reader import Reader
from mortframe.io.sheet import Sheet, is_number
from mortframe.io.sources import Source
from mortframe.io.table import Table

_DELIMITERS = ("\t", ";", "|", ",")


class TextReader(Reader):
    """Tidy and wide text tables, and the exports of CDC WONDER, Eurostat, WHO and the UN."""

    priority = -100

    def accepts(self, source: Source) -> bool:
        return True

    def read(self, source: Source, options: ReadOptions) -> list[Table]:
        tables = read_sheet(text_sheet(source, options.encoding), options)
        guessed = options.encoding is None and not source.encoding.startswith("utf")
        if guessed and not all(name.isascii() for t in tables for name in t.populations):
            message = (
                f"{source.label} was read as {source.encoding}; if names look wrong, "
                "give encoding=."
            )
            tables[0] = replace(tables[0], notes=[*tables[0].notes, Notice(message, DataWarning)])
        return tables


def text_sheet(source: Source, encoding: str | None = None) -> Sheet:
    text = source.text(encoding)
    if not text.strip():
        raise DataError(f"{source.label} is empty. Download or save it again.")
    if declared := re.match(r'"?sep=(.)"?\n', text):
        text = text[declared.end() - 1 :]
    delimiter = declared[1] if declared else _find_delimiter(text)
    reader = csv.reader(
        io.StringIO(text.replace("\t", " ") if delimiter == " " else text),
        delimiter=delimiter,
        skipinitialspace=True,
    )
    try:
        rows = [(reader.line_num, row) for row in reader]
    except csv.Error as error:
        raise DataError(
            f"{source.label}, line {reader.line_num}: {error}. Is a quotation mark left open?"
        ) from None
    _check_rows(rows, delimiter, source.label)
    return Sheet.from_rows(rows, source.label, file_name=source.file_name, delimiter=delimiter)


def _find_delimiter(text: str) -> str:
    """The separator that splits the most lines with numbers into the same number of cells."""
    lines = [line for line in text[:200_000].split("\n")[:400] if re.search(r"\d", line)]

    def agreement(delimiter: str) -> int:
        counts: Counter[int] = Counter()
        for line in lines:
            cells = re.sub(r'"[^"]*"', "0", line.strip(" ")).split(delimiter.strip(" ") or None)
            if len(cells) > 1 and any(map(is_number, cells)):
                counts[len(cells)] += 1
        return max(counts.values(), default=0)

    scores = {delimiter: agreement(delimiter) for delimiter in (*_DELIMITERS, " ")}
    # Decimal commas split lines evenly too, so the comma comes after the other marks.
    best = next(d for d in scores if scores[d] >= 0.7 * max(scores.values()))
    spaced_header = re.search(r"(?im)^[ \t]*(year|age)([ \t]+[\w.]+){2,}[ \t]*$", text[:2000])
    if best == "," and spaced_header and scores[" "] >= scores[","]:
        return " "
    return best


def _check_rows(rows: list[tuple[int, list[str]]], delimiter: str, label: str) -> None:
    """Refuse a row of figures whose cells cannot be matched to their columns."""
    for _, row in rows if delimiter == " " else []:
        if row and not row[-1]:
            row.pop()
    usual = Counter(len(row) for _, row in rows if len(row) > 1).most_common(1)
    if not usual:
        return
    width, previous = usual[0][0], 0
    last = next(line for line, row in reversed(rows) if row)
    for line, row in rows:
        if line - previous > 3 and any(
            cell.count("\n") > 2 and re.search(r"\n\d", cell) for cell in row
        ):
            raise DataError(
                f"{label}, line {previous + 1}: a quotation mark is left open. Close it."
            )
        previous = line
        short = 1 < len(row) < width and (delimiter == " " or line == last)
        if short and row[0][:1].isdigit() and is_number(row[-1]) and len(rows) > 3:
            raise DataError(
                f"{label}, line {line} has {len(row)} cells where the others have {width}. "
                "Mark missing cells with '.', or download the file again if it was cut short."
            )
