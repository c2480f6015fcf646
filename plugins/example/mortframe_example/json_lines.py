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
        for number, line in enumerate(source.text(options.encoding).splitlines(), start=1):
            try:
                rows += [dict(json.loads(line))] if line.strip() else []
            except (ValueError, TypeError):
                raise mf.DataError(
                    f"{source.label}, line {number} is no JSON object. Correct it."
                ) from None
        return pd.DataFrame(rows)
