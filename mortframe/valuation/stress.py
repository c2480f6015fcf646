"""A set shock to mortality, and the buffer that it calls for."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from mortframe._checks import check_choice, check_number
from mortframe._typing import Array
from mortframe.base import entropy
from mortframe.data import Projection, Surface
from mortframe.valuation.step import RateStep, Step


@dataclass
class _Shocked(Surface):
    surface: Surface
    factor: float
    on: str

    def cells(self, years: Array, ages: Array, population: int) -> Array:
        rates = self.surface.cells(years, ages, population)
        if self.on == "rates":
            return rates * self.factor
        return -np.log1p(np.maximum(np.expm1(-rates) * self.factor, 1e-15 - 1))


@dataclass(repr=False, eq=False)
class ShockMortality(RateStep):
    """Lower mortality at once and for good, at every age.

    Parameters
    ----------
    fall : float
        0.2 is a fall of 20%; a negative one is a rise.
    on : {"rates", "probabilities"}
        Whether it scales m or q.
    """

    fall: float = 0.2
    on: str = "rates"

    def _apply(self, projection: Projection) -> Projection:
        check_choice("on", self.on, ("rates", "probabilities"))
        factor = 1 - check_number("fall", self.fall, -10, 0.99)
        return projection.map(partial(_Shocked, factor=factor, on=self.on))


@dataclass(repr=False, eq=False)
class SolvencyBuffer(Step):
    """A value before and after a set shock: `best_estimate`, `stressed`, and their gap, `buffer`.

    Parameters
    ----------
    valuation : a valuation step
        Its last column is the value. A reserve's premium and a swap's fixed leg stay as they were
        before the shock.
    fall, on
        As for `ShockMortality`.
    """

    valuation: Any
    fall: float = 0.2
    on: str = "rates"

    def _apply(self, projection: Projection) -> pd.DataFrame:
        shocked = ShockMortality(self.fall, self.on).transform(projection)
        step = clone(self.valuation)
        if "random_state" in step.get_params():  # so that both draw the same lives
            step.set_params(random_state=entropy(step.random_state))
        best = step.fit_transform(projection).iloc[:, -1]
        revalue = partial(step.revalue, projection) if isinstance(step, Step) else step.transform
        stressed = revalue(shocked).iloc[:, -1]
        return pd.DataFrame(
            {"best_estimate": best, "stressed": stressed, "buffer": stressed - best}
        )
