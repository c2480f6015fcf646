"""The first-order autoregression."""

from dataclasses import dataclass

import numpy as np

from mortframe.base import (
    Array,
    IndexForecaster,
    check_number,
    correlated_normals,
    count_of,
    documented,
    interpolate,
)
from mortframe.exceptions import StabilityWarning, warn

_POINTS_A_SERIES = 4  # with fewer steps than this for each series, a joint fit is unreliable
_MOST_SWEEPS, _SETTLED = 1000, 1e-10


@documented
@dataclass(repr=False, eq=False)
class AR1(IndexForecaster):
    """A first-order autoregression, fitted by least squares and kept stationary.

        k_t = constant + coefficient x k_(t-1) + noise,    with |coefficient| <= max_coefficient

    Within `PoissonLiLee` it is fitted together with the common indexes, by Gaussian maximum
    likelihood, if there are at least four steps for each index.

    Parameters
    ----------
    max_coefficient : float
        The largest size that the coefficient may have. There is a warning if it is reached.

    Attributes
    ----------
    constant_, coefficient_, sigma_ : ndarray (index,)
        The estimates, and the standard deviation of the noise.
    covariance_ : ndarray (index, index)
        The covariance of the noise.

    Examples
    --------
    >>> AR1().fit([8.0, 4.0, 2.0, 1.0]).coefficient_
    array([0.5])

    References
    ----------
    Box and others (2015)
    Li and Lee (2005): For its use in coherent forecasts
    """

    max_coefficient: float = 0.98

    handles_gaps = True
    keeps_shocks = True
    min_points = 4

    def _fit(self, values: Array) -> None:
        self._fit_beside(values, np.zeros((len(values), 0)))

    def _fit_beside(self, values: Array, other_shocks: Array) -> None:
        bound = check_number("max_coefficient", self.max_coefficient, 0, 0.9999)
        paired = ~np.isnan(values[1:, 0] + values[:-1, 0])
        if paired.sum() < self.min_points - 1:
            values, paired = interpolate(values), np.ones_like(paired)
        before, after = values[:-1][paired], values[1:][paired]
        centred = before - before.mean(axis=0)
        spread = (centred**2).sum(axis=0)
        varies = spread > 1e-24 * (before**2).sum(axis=0)
        free = np.where(varies, (centred * after).sum(axis=0) / np.where(varies, spread, 1), 0)
        self.constant_ = (after - np.clip(free, -bound, bound) * before).mean(axis=0)
        others = other_shocks[1:][paired]
        both = ~np.isnan(others).any(axis=1)
        enough = both.sum() >= _POINTS_A_SERIES * (values.shape[1] + others.shape[1])
        if others.any() and enough and varies.all():
            free, self.constant_ = _jointly(before[both], after[both], others[both], free, bound)
        if (binding := np.abs(free) > bound).any():
            warn(
                f"{count_of(binding.sum(), 'AR(1) coefficient')}, up to {np.abs(free).max():.4f}, "
                f"had to be held at {bound} to keep the forecast stationary.",
                StabilityWarning,
            )
        self.coefficient_ = np.clip(free, -bound, bound)
        shocks = after - self.constant_ - self.coefficient_ * before
        self.covariance_ = shocks.T @ shocks / (len(shocks) - 2)
        self.sigma_, self.last_ = np.sqrt(np.diag(self.covariance_)), values[-1]
        self.shocks_ = np.full(values.shape, np.nan)
        self.shocks_[1:][paired] = shocks

    def _predict(self, n_steps: int) -> Array:
        mean = self.constant_ / (1 - self.coefficient_)
        return mean + (self.last_ - mean) * self.coefficient_ ** np.arange(1, n_steps + 1)[:, None]

    def _simulate(self, n_steps: int, n_paths: int, rng: np.random.Generator) -> Array:
        noise = correlated_normals(self.covariance_, (n_steps, n_paths), rng, self)
        for step in range(1, n_steps):
            noise[step] += self.coefficient_ * noise[step - 1]
        return noise.swapaxes(0, 1) + self._predict(n_steps)


def _jointly(
    before: Array, after: Array, others: Array, start: Array, bound: float
) -> tuple[Array, Array]:
    """The unbounded coefficients, and the constants, that maximise the joint Gaussian likelihood.

    The other indexes' own likelihood does not involve these terms. What is left is a regression on
    their shocks, with correlated noise, and each sweep maximises it in one coefficient at a time.
    """
    design = np.column_stack([np.ones(len(others)), others])
    fit = np.linalg.pinv(design)
    x, y = (own - design @ (fit @ own) for own in (before, after))
    free, held = start.copy(), np.clip(start, -bound, bound)
    for _ in range(_MOST_SWEEPS):
        earlier = held.copy()
        for i in range(len(held)):
            rest = np.delete(y - held * x, i, axis=1)
            free[i] = np.linalg.lstsq(np.column_stack([x[:, i], rest]), y[:, i], rcond=None)[0][0]
            held[i] = np.clip(free[i], -bound, bound)
        if np.abs(held - earlier).max() < _SETTLED:
            break
    return free, (fit @ (after - held * before))[0]
