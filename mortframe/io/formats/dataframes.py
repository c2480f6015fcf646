"""A DataFrame as a sheet."""

from __future__ import annotations

import numpy as np
import pandas as pd

from mortframe.data.assumptions import assumptions_of
from mortframe.io.sheet import Sheet


def frame_sheet(frame: pd.DataFrame, source: str = "the table", file_name: str = "") -> Sheet:
    assumptions = assumptions_of(frame)
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    cells = np.empty((len(frame) + 1, frame.shape[1]), dtype=object, order="F")
    cells[0] = [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in frame.columns]
    for i in range(frame.shape[1]):
        column = frame.iloc[:, i]
        if pd.api.types.infer_dtype(column).startswith("mixed"):
            # Parquet and JSON can nest lists and records, which cannot be compared or hashed.
            column = column.map(lambda cell: cell if pd.api.types.is_scalar(cell) else str(cell))
        if column.dtype.kind == "M" or isinstance(column.dtype, pd.StringDtype):
            # Equal cells share one object, which is far quicker to make and to compare.
            codes, own = pd.factorize(column)
            own = own.to_pydatetime() if isinstance(own, pd.DatetimeIndex) else own.to_numpy(object)
            cells[1:, i] = np.append(own, np.array([""], object))[codes]
        else:
            cells[1:, i] = np.where(column.isna(), "", column.to_numpy(dtype=object))
    return Sheet(
        cells, np.arange(len(cells)), source, file_name, row_word="row", assumptions=assumptions
    )
