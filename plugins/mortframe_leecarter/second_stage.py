"""Lee-Carter's second stages: each year's k_t is refitted to a target of that year's own."""

from collections.abc import Callable

import numpy as np

from mortframe import MortalityData
from mortframe.base import Array, count_of
from mortframe.exceptions import StabilityWarning, warn
from mortframe.valuation import table_columns

Equation = Callable[[Array], tuple[Array, Array]]
"""From `(year, age)` rates, each year's miss, and its derivative by k_t."""

_MOST_STEPS = 60


def _match_deaths(data: MortalityData, log_rates: Array, bx: Array) -> Equation:
    deaths, exposure = (counts[..., 0] for counts in data.counts)
    target = np.log(np.maximum(deaths.sum(axis=1), 1e-300))

    def equation(rates: Array) -> tuple[Array, Array]:
        expected = exposure * rates
        total = expected.sum(axis=1)
        return np.log(total) - target, expected @ bx / total

    return equation


def _poisson_score(data: MortalityData, log_rates: Array, bx: Array) -> Equation:
    deaths, exposure = (counts[..., 0] for counts in data.counts)

    def equation(rates: Array) -> tuple[Array, Array]:
        expected = exposure * rates
        return (expected - deaths) @ bx, expected @ bx**2

    return equation


def _match_expectancy(data: MortalityData, log_rates: Array, bx: Array) -> Equation:
    widths = np.append(np.diff(data.ages), np.inf)  # a wholly missing age joins the one before

    def expectancy(rates: Array) -> Array:
        return table_columns(rates, data.ages, widths, data.populations[0])["ex"][:, 0]

    usable = data.rates[..., 0] >= 0
    usable[:, -1] = False  # no deaths in the open group would mean living for ever
    target = expectancy(np.where(usable, data.rates[..., 0], np.exp(log_rates)))
    nudge = 1e-6 / np.abs(bx).max()

    def equation(rates: Array) -> tuple[Array, Array]:
        here = expectancy(rates)
        return here - target, (expectancy(rates * np.exp(nudge * bx)) - here) / nudge

    return equation


STAGES = {"deaths": _match_deaths, "poisson": _poisson_score, "e0": _match_expectancy}


def refit(
    stage: str, data: MortalityData, log_rates: Array, ax: Array, bx: Array, kt: Array
) -> Array:
    """The first index, refitted with the others held."""
    equation = STAGES[stage](data, log_rates, bx[:, 0])
    return _solve(equation, ax + kt[:, 1:] @ bx[:, 1:].T, bx[:, 0], kt[:, 0])


def _solve(equation: Equation, rest: Array, bx: Array, start: Array) -> Array:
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
            f"In {count_of(np.count_nonzero(~settled), 'year')} no nearby k_t meets the second "
            "stage's target, so the first stage's was kept. adjust='poisson' is the more robust "
            "choice.",
            StabilityWarning,
        )
    return np.where(settled, kt, start)
