"""The steps that a table needs before a whole life can be valued on it."""

from __future__ import annotations

from typing import Any

from mortframe.data import as_projection
from mortframe.valuation.closing import CloseTable
from mortframe.valuation.expanding import ExpandAges
from mortframe.valuation.lives import OLD_ENOUGH
from mortframe.valuation.step import Step


def completing_steps(X: Any, close: str | None = None) -> list[Step]:
    """`ExpandAges` for age groups, and `CloseTable` unless there is an open group from 95 or over.

    Parameters
    ----------
    X : data or Projection
    close : str, optional
        A method of `CloseTable`, to close the table in any case; or `"none"`, not to.

    Examples
    --------
    >>> import mortframe as mf
    >>> completing_steps(mf.datasets.load_denmark().select(ages=(55, 89)))
    [CloseTable()]
    """
    grid = as_projection(X).grid
    steps: list[Step] = [] if grid.single_ages else [ExpandAges()]
    if close is None and (not grid.open_ended or grid.ages[-1] < OLD_ENOUGH):
        close = "kannisto"
    return steps if close is None or close == "none" else [*steps, CloseTable(close)]
