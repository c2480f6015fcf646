"""Lee-Carter's second stages: each year's k_t is refitted to a target of that year's own."""

from collections.abc import Callable

import numpy as np

from mortframe import MortalityData
from mortframe.base import Array
from mortframe.exceptions import StabilityWarning, warn

Equation = Callable[[Array], tuple[Array, Array]]
"""From `(year, age)` rates, each year's miss, and its derivative by k_t."""

_MOST_STEPS = 60


def match_deaths(data: MortalityData, bx: Array) -> Equation:
    deaths, exposure = (counts[..., 0] for counts in data.counts)
    target = np.log(np.maximum(deaths.sum(axis=1), 1e-300))

    def equation(rates: Array) -> tuple[Array, Array]:
        expected = exposure * rates
        total = expected.sum(axis=1)
        return np.log(total) - target, expected @ bx / total

    return equation


def poisson_score(data: MortalityData, bx: Array) -> Equation:
    deaths, exposure = (counts[..., 0] for counts in data.counts)

    def equation(rates: Array) -> tuple[Array, Array]:
        expected = exposure * rates
        return (expected - deaths) @ bx, expected @ bx**2

    return equation


def solve(equation: Equation, rest: Array, bx: Array, start: Array) -> Array:
    """Newton's method on every year at once. `rest` is the predictor without b_x k_t."""
    reach = 1 / np.abs(bx).max()
    kt = start.copy()
    for _ in range(_MOST_STEPS):
        miss, slope = equation(np.exp(rest + kt[:, None] * bx))
        step = np.clip(miss / np.where(slope == 0, 1e-300, slope), -reach, reach)
        kt -= step
        if (settled := np.abs(step) < 1e-9 * reach).all():
            break
    # Where b_x changes sign there may be no root, or only one that distorts every age's rate.
    settled &= np.abs(kt - start) < 5 * reach
    if not settled.all():
        warn(
            f"In {np.count_nonzero(~settled)} years no nearby k_t meets the second stage's target, "
            "so the first stage's was kept. adjust='poisson' is the more robust choice.",
            StabilityWarning,
        )
    return np.where(settled, kt, start)
