"""A reader."""

import json

import pandas as pd

import mortframe as mf
from mortframe.io import Reader, ReadOptions, Source


class JSONLinesReader(Reader):
    """One JSON object for each cell, a line each, in a `.jsonl` file."""

    def accepts(self, source: Source) -> bool:
        return source.suffix == ".jsonl"

    def read(self, source: Source, options: ReadOptions) -> pd.DataFrame:
        rows = []
        # Not splitlines(), which also splits at characters that a JSON string may hold.
        for number, line in enumerate(source.text(options.encoding).split("\n"), start=1):
            if not line.strip():
                continue
            try:
                row = json.loads(line)
            except ValueError:
                row = None
            if not isinstance(row, dict):
                raise mf.DataError(
                    f"{source.label}, line {number} is no JSON object. "
                    "Write one {...} on each line, with no commas or brackets between them."
                )
            rows.append(row)
        if not rows:
            raise mf.DataError(f"{source.label} is empty. Save it again.")
        return pd.DataFrame(rows)
