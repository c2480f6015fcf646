"""Poisson models of log rates with a cohort effect."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from sklearn.base import clone

from mortframe import MortalityData
from mortframe.base import Array, IndexModel, fit_member
from mortframe.exceptions import StabilityWarning, warn
from mortframe.gapc import FREE, CohortModel, Declaration

_CHECKED_YEARS, _TYPICAL_FACTOR, _WORST_FACTOR = 20, 1.7, 8.0


@dataclass(repr=False, eq=False)
class APC(CohortModel):
    """ln m = a_x + k_t + g_(t-x), where g has no linear trend.

    Examples
    --------
    >>> import mortframe as mf
    >>> men = mf.datasets.load_denmark().select(populations="male", ages=(60, 89))
    >>> int(APC().fit(men).gc_.index[0])
    1888
    """

    def _declare(self, ages: Array) -> Declaration:
        return Declaration([1], cohort=1, cohort_trend=1)


@dataclass(repr=False, eq=False)
class RenshawHaberman(CohortModel):
    """ln m = a_x + b_x k_t + b0_x g_(t-x).

    The data barely tells a trend in k from one in g, and the best fit may have large and opposite
    trends in the two, which forecast absurdly. Then the fitted rates stay those of the best fit,
    but the forecast comes from the Hunt-Villegas fit, `forecast_model_`, with a warning. Where the
    likelihood has no top at all, that fit is used throughout, and `converged_` is False.

    Parameters
    ----------
    cohort_loading : {"one", "free"}
        Whether b0_x is 1 or is estimated.
    hunt_villegas : bool
        Hold g to no linear trend, as Hunt and Villegas propose. It fits a little worse, and is far
        more stable.
    """

    cohort_loading: Literal["one", "free"] = "one"
    hunt_villegas: bool = False

    def _declare(self, ages: Array) -> Declaration:
        cohort = FREE if self.cohort_loading == "free" else 1
        return Declaration([FREE], cohort=cohort, no_cohort_trend=bool(self.hunt_villegas))

    def _fit(self, data: MortalityData) -> None:
        self.forecast_model_: RenshawHaberman | None = None
        super()._fit(data)
        if (factor := self._departure()) is None:
            return
        message = (
            f"The period and cohort trends are large and opposite: in {_CHECKED_YEARS} years their "
            f"forecast would leave the past trend by a factor of up to {factor:.2g}."
        )
        if not self.hunt_villegas or self.cohort_loading == "free":
            simpler = clone(self).set_params(hunt_villegas=True, cohort_loading="one")
            self.forecast_model_ = fit_member(simpler, data)
            message += " The forecast comes from the Hunt-Villegas fit instead."
        warn(message, StabilityWarning)

    def _departure(self) -> float | None:
        """How far the forecast leaves each age's past trend, if that is too far to believe."""
        fitted, grid = self._fitted()[..., 0], self.grid_
        n_steps = -(-_CHECKED_YEARS // grid.year_step)
        last_step, every_age = np.array([n_steps - 1]), np.arange(len(grid.ages))[None]
        ahead = self._predict(n_steps).cells(last_step, every_age, 0)
        past_pace = (fitted[-1] - fitted[0]) * n_steps / -grid.steps[0]
        factors = np.exp(np.abs(np.log(ahead[0, 0]) - fitted[-1] - past_pace))
        suspect = np.median(factors) > _TYPICAL_FACTOR or factors.max() > _WORST_FACTOR
        return float(factors.max()) if suspect else None

    def forecasting_fit(self) -> IndexModel:
        return self.forecast_model_ or self


@dataclass(repr=False, eq=False)
class Plat(CohortModel):
    """ln m = a_x + k1 + (mean x - x) k2 + max(mean x - x, 0) k3 + g; g has no quadratic trend."""

    def _declare(self, ages: Array) -> Declaration:
        younger = ages.mean() - ages
        return Declaration([1, younger, np.maximum(younger, 0)], cohort=1, cohort_trend=2)
