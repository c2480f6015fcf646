"""Expected present values for a life, on every path at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from mortframe._checks import MOST_YEARS, check_choice, check_whole
from mortframe._typing import Array, Fractional, Timing
from mortframe.data.labels import ends_life
from mortframe.valuation.interest.discount import Discount
from mortframe.valuation.lives import Life, never_ends

MOST_PAYMENTS = 100_000
"""A year's payments. So many are as good as continuous."""
_LAST_YEARS_RATE = 2.0  # the central rate where q = 1, with uniform deaths


def sum_over_years(
    life: Life, yearly: Array, discount: Discount, start: int, stop: int | None
) -> Array:
    """Add up `yearly`, each year's present value for a life alive at its start.

    With no `stop`, the last year repeats for ever, and its geometric series is summed exactly.
    """
    values = life.survival[:, :-1] * yearly
    if stop is not None:
        return values[:, start:stop].sum(axis=1)
    last = len(life) - 1
    log_ratio = discount.tail_growth - life.hazards[:, -1]
    if (log_ratio >= 0).any():
        raise never_ends(life.hazards[:, -1].min())
    return values[:, start:last].sum(axis=1) - values[:, last] / np.expm1(log_ratio)


def written_out(life: Life, discount: Discount, start: int, stop: int | None) -> Life:
    """The life with a column for every year before the tail that `sum_over_years` can sum."""
    return life.lasting(max(start, discount.flat_after) + 1 if stop is None else stop)


def insurance(life: Life, discount: Discount, term: int | None) -> Array:
    """1 at the end of the year of death."""
    life = written_out(life, discount, 0, term)
    yearly = -np.expm1(-life.hazards) * discount(np.arange(1, len(life) + 1))
    return sum_over_years(life, yearly, discount, 0, term)


def pure_endowment(life: Life, discount: Discount, term: int) -> Array:
    """1 after `term` years, if alive."""
    return life.lasting(term).survival[:, term] * discount(term)


@dataclass(frozen=True)
class Annuity:
    """When an annuity's 1 a year is paid."""

    frequency: int = 1
    timing: Timing = "due"
    term: int | None = None
    deferral: int = 0
    fractional: Fractional = "constant_force"

    @classmethod
    def of(cls, contract: object) -> Annuity:
        """From an estimator's parameters of the same names, checked."""
        given = vars(contract)
        check_choice("timing", given["timing"], ("due", "immediate"))
        check_choice("fractional", given["fractional"], get_args(Fractional))
        return cls(
            check_whole("frequency", given["frequency"], 1, MOST_PAYMENTS),
            given["timing"],
            None if given["term"] is None else check_whole("term", given["term"], 0, MOST_YEARS),
            check_whole("deferral", given["deferral"], 0, MOST_YEARS),
            given["fractional"],
        )

    @property
    def stop(self) -> int | None:
        return None if self.term is None else self.deferral + self.term

    @property
    def span(self) -> int | None:
        """The years of rates needed. A yearly payment in advance does not need its own year's."""
        yearly_in_advance = self.frequency == 1 and self.timing == "due"
        return None if self.stop is None else self.stop - yearly_in_advance

    def after(self, elapsed: int) -> Annuity:
        """The payments that are left."""
        used = max(elapsed - self.deferral, 0)
        term = None if self.term is None else max(self.term - used, 0)
        return replace(self, term=term, deferral=max(self.deferral - elapsed, 0))

    def value(self, life: Life, discount: Discount, parts: Sequence[Life] = ()) -> Array:
        """`parts` are the lives whose forces add up to this one's, if it is a joint life."""
        life = written_out(life, discount, self.deferral, self.stop)
        if self.fractional.startswith("woolhouse") and self.frequency > 1:
            return self._woolhouse(life, discount)
        moments, factors = self._dates(len(life), discount)
        if self.frequency == 1 and self.timing == "due":
            yearly = factors[0]
        elif self.fractional == "udd":
            yearly = factors.sum(axis=0) + np.expm1(-life.hazards) * (moments @ factors)
        elif any(own.pieces for own in (life, *parts)):
            lives = parts or [life]
            yearly = sum(
                f * np.exp(-sum(own.within(t) for own in lives)) for t, f in zip(moments, factors)
            )
        else:
            # A polynomial in the probability of surviving to the next payment, by Horner's rule.
            onward = np.exp(life.hazards / -self.frequency)
            yearly = np.tile(factors[-1], (len(onward), 1))
            for factor in factors[-2::-1]:
                yearly *= onward
                yearly += factor
            if self.timing == "immediate":
                yearly *= onward
        return sum_over_years(life, yearly, discount, self.deferral, self.stop)

    def joint_value(self, one: Life, other: Life, discount: Discount) -> Array:
        """The value while both of two independent lives are alive."""
        one, other = (
            written_out(life.lasting(max(len(one), len(other))), discount, self.deferral, self.stop)
            for life in (one, other)
        )
        both = replace(one, hazards=one.hazards + other.hazards, pieces=())
        value = self.value(both, discount, (one, other))
        if self.fractional != "udd":
            return value
        # Each life's deaths are uniform, not the pair's: (1 - t q)(1 - t q') is below
        # 1 - t (q + q' - q q') by t (1 - t) q q'.
        moments, factors = self._dates(len(both), discount)
        gap = (
            np.expm1(-one.hazards) * np.expm1(-other.hazards) * (moments * (1 - moments) @ factors)
        )
        return value - sum_over_years(both, gap, discount, self.deferral, self.stop)

    def _dates(self, n_years: int, discount: Discount) -> tuple[Array, Array]:
        """The payments' times within a year, and their present values `(payment, year)`."""
        moments = (np.arange(self.frequency) + (self.timing == "immediate")) / self.frequency
        return moments, discount(np.arange(n_years) + moments[:, None]) / self.frequency

    def _woolhouse(self, life: Life, discount: Discount) -> Array:
        m, times = self.frequency, np.arange(len(life) + 1.0)
        due = sum_over_years(life, discount(times[:-1]), discount, self.deferral, self.stop)
        rates = np.where(ends_life(life.hazards), _LAST_YEARS_RATE, life.hazards)
        forces = rates - np.diff(discount.log_factors(times))
        ends = np.zeros(len(due))
        for time, sign in ((self.deferral, 1), (self.stop, -1)):
            if time is not None:
                worth = sign * pure_endowment(life, discount, time)
                force = forces[:, min(time, len(life) - 1)] * (self.fractional == "woolhouse")
                due = due - worth * ((m - 1) / (2 * m) + (m**2 - 1) / (12 * m**2) * force)
                ends += worth
        # The expansion fails where mortality is extreme; the first payment is certain all the same.
        immediate = np.maximum(due - ends / m, 0)
        return immediate + ends / m * (self.timing == "due")
