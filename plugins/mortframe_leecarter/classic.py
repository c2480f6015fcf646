"""Lee-Carter by least squares on log rates."""

from dataclasses import dataclass

import numpy as np

from mortframe import MortalityData
from mortframe.base import (
    Factors,
    IndexModel,
    ModelTags,
    check_choice,
    check_whole,
    filled_log_rates,
    fit_factors,
    unit_sum,
)
from mortframe_leecarter import second_stage

_SECOND_STAGES = {"deaths": second_stage.match_deaths, "poisson": second_stage.poisson_score}


@dataclass(repr=False, eq=False)
class LeeCarter(IndexModel):
    """ln m = a_x + b_x k_t, from the first singular pair; b sums to 1 and k to 0.

    Parameters
    ----------
    n_factors : int
        The number of b_x k_t terms.
    adjust : {"none", "deaths", "poisson"}
        Refit each year's first index to match total deaths, or to maximise the Poisson likelihood.
        It is not centred again.

    Attributes
    ----------
    explained_variance_ : float
        The share of the centred log rates' variance that the first stage explains.

    Examples
    --------
    >>> import mortframe as mf
    >>> men = mf.datasets.load_denmark().select(populations="male", ages=(60, 89))
    >>> LeeCarter(adjust="deaths").fit(men).predict(30).rates.shape
    (30, 30, 1)
    """

    n_factors: int = 1
    adjust: str = "none"

    @property
    def tags(self) -> ModelTags:  # type: ignore[override]
        return ModelTags(needs_exposure=self.adjust in ("deaths", "poisson"))

    def _decompose(self, data: MortalityData) -> Factors:
        check_choice("adjust", self.adjust, ("none", *_SECOND_STAGES))
        cube, known = filled_log_rates(data)
        log_rates, weights = cube[..., 0], None if known is None else known[..., 0]
        ax, bx, kt = fit_factors(log_rates, check_whole("n_factors", self.n_factors), weights)
        bx, kt = unit_sum(bx, kt)
        centred, counted = log_rates - ax, 1.0 if weights is None else weights
        total = float(np.sum(counted * centred**2))
        left = float(np.sum(counted * (centred - kt @ bx.T) ** 2))
        self.explained_variance_ = 1 - left / total if total > 1e-20 else 1.0
        if self.adjust != "none":
            equation = _SECOND_STAGES[self.adjust](data, bx[:, 0])
            kt[:, 0] = second_stage.solve(
                equation, ax + kt[:, 1:] @ bx[:, 1:].T, bx[:, 0], kt[:, 0]
            )
        return Factors(ax, bx, kt)
