"""In a backtest, the filter goes on from where it was at the origin before.

Its state after a row depends only on the rows so far and their weights. New data can change the
weights of the last few rows, so the covariance is kept for several of them.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from mortframe.base import Array, carried

_KEPT_ROWS = 6
_MOST_TRAILS = 32  # each takes about 3 MB, for a hundred ages


class Point(NamedTuple):
    """What the filter needs, beside its state, to go on after a row."""

    row: int
    spread: Array
    lowest: Array


class Trail:
    """One run of the filter. `start` is all that decides it, besides the rows of `inputs`."""

    def __init__(self, start: Hashable, inputs: Array) -> None:
        store = carried()
        self._trails: dict[Hashable, Trail] = {} if store is None else store.setdefault(Trail, {})
        self._start, self._inputs = start, inputs
        self._points: deque[Point] = deque(maxlen=_KEPT_ROWS)

    def resume(self, states: Array, setbacks: Array) -> Point | None:
        """The last point that an earlier run shares with this one. Its rows are filled in."""
        if (earlier := self._trails.pop(self._start, None)) is None:
            return None
        count = min(len(self._inputs), len(earlier._inputs))
        same = np.logical_and.accumulate((self._inputs[:count] == earlier._inputs[:count]).all(1))
        self._points.extend(point for point in earlier._points if point.row < same.sum())
        if not self._points:
            return None
        rows = slice(self._points[-1].row + 1)
        states[rows], setbacks[rows] = earlier._states[rows], earlier._setbacks[rows]
        return self._points[-1]

    def mark(self, point: Point) -> None:
        self._points.append(point)

    def leave(self, states: Array, setbacks: Array) -> None:
        self._states: Array = states
        self._setbacks: Array = setbacks
        self._trails[self._start] = self
        if len(self._trails) > _MOST_TRAILS:
            del self._trails[next(iter(self._trails))]
