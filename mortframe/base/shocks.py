"""Find the years in which a period index left its path and came back."""

from __future__ import annotations

import numpy as np

from mortframe._typing import Array

_NEIGHBOURS = 20
_LONGEST, _LONGEST_AT_END = 7, 4
_FEWEST_POINTS = 10


def find_shocks(
    index: Array, steps: Array, threshold: float = 3.5
) -> dict[int, tuple[float, float]]:
    """Each shock's position, with its excess over the path and that excess in deviations of a step.

    The index must rise with mortality. A shock starts with a rise of over `threshold` robust
    deviations, and lasts until the index is back near its old path. A rise that does not come back
    is a change of level and no shock, unless the series ends first.
    """
    if len(index) < _FEWEST_POINTS:
        return {}
    gaps = np.diff(steps)
    moves, found = np.diff(index), {}

    def normal_step(at: int) -> tuple[float, float]:
        start = int(np.clip(at - _NEIGHBOURS, 0, max(len(moves) - 2 * _NEIGHBOURS, 0)))
        near = slice(start, start + 2 * _NEIGHBOURS)
        drift = float(np.median(moves[near] / gaps[near]))
        sizes = np.abs(moves[near] - drift * gaps[near]) / np.sqrt(gaps[near])
        rough = 1.4826 * np.median(sizes)
        # The root mean square of the ordinary steps is steadier than their median size.
        sigma = 1.05 * np.sqrt(np.mean(sizes[sizes <= 3.5 * rough] ** 2))
        return drift, float(max(sigma, 1e-6 * np.ptp(index), 1e-12))

    drift, sigma = normal_step(0)
    if (fall := drift * gaps[0] - moves[0]) > threshold * sigma * np.sqrt(gaps[0]):
        found[0] = (float(fall), float(fall / sigma))
    calm = 0
    while calm < len(index) - 1:
        drift, sigma = normal_step(calm)
        ahead = steps[calm + 1 : calm + _LONGEST + 2] - steps[calm]
        excess = index[calm + 1 : calm + _LONGEST + 2] - index[calm] - drift * ahead
        length = 0
        if excess[0] > threshold * sigma * np.sqrt(ahead[0]):
            peak = np.maximum.accumulate(excess)
            back = excess < np.clip(2 * sigma * np.sqrt(ahead), peak / 4, peak / 2)
            if back.any():
                length = int(back.argmax())
            elif len(excess) <= _LONGEST_AT_END:
                length = len(excess)
        found |= {calm + 1 + i: (float(excess[i]), float(excess[i] / sigma)) for i in range(length)}
        calm += length + 1
    return found
