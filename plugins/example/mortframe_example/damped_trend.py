"""A forecaster."""

from dataclasses import dataclass

import numpy as np

import mortframe as mf
from mortframe.base import Array, check_number, correlated_normals


@dataclass(repr=False, eq=False)
class DampedTrend(mf.IndexForecaster):
    """A random walk whose drift shrinks by `damping` at each step ahead."""

    damping: float = 0.98

    def _fit(self, values: Array) -> None:
        check_number("damping", self.damping, 0, 1)
        steps = np.diff(values, axis=0)
        self.last_, self.drift_ = values[-1], steps.mean(axis=0)
        self.covariance_ = np.atleast_2d(np.cov(steps.T))

    def _predict(self, n_steps: int) -> Array:
        reach = np.cumsum(self.damping ** np.arange(1, n_steps + 1))
        return self.last_ + reach[:, None] * self.drift_

    def _simulate(self, n_steps: int, n_paths: int, rng: np.random.Generator) -> Array:
        noise = correlated_normals(self.covariance_, (n_paths, n_steps), rng)
        return self._predict(n_steps) + noise.cumsum(axis=1)
