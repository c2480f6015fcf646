"""Whittaker-Henderson smoothing of Poisson counts on a lattice of two axes."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy import linalg, optimize, sparse

from mortframe._typing import Array
from mortframe.exceptions import DataError

_LOG_RANGE = (-2.0, 10.0)  # of the smoothing, in powers of ten
_MOST_STEPS, _COLUMNS_AT_ONCE = 100, 500


class Whittaker:
    """Arrays are `(age, year)`. An axis that is too short for differences has no penalty."""

    def __init__(self, deaths: Array, exposure: Array, order: int) -> None:
        self.shape, self.deaths, self.exposure = deaths.shape, deaths.ravel(), exposure.ravel()
        steps = [np.diff(np.eye(n), min(order, n), axis=0) for n in self.shape]
        self.axes = [axis for axis in (0, 1) if len(steps[axis])]
        ages, years = (sparse.eye(n) for n in self.shape)
        self._differences = [
            sparse.kron(steps[0], years, "csr"),
            sparse.kron(ages, steps[1], "csr"),
        ]
        width = min(order * self.shape[1], deaths.size - 1)
        self._bands = [
            np.array([np.pad(square.diagonal(k), (k, 0)) for k in range(width, -1, -1)])
            for square in (own.T @ own for own in self._differences)
        ]
        self._eigenvalues = [
            np.pad(linalg.svdvals(own) ** 2, (0, n - len(own))) if len(own) else np.zeros(n)
            for own, n in zip(steps, self.shape)
        ]
        self.log_rates = np.full(deaths.size, math.log(deaths.sum() / exposure.sum()))

    def _loss(self, y: Array, smoothing: Array) -> float:
        rough = sum(own * np.sum((d @ y) ** 2) for own, d in zip(smoothing, self._differences))
        return float(self.exposure @ np.exp(np.minimum(y, 50)) - self.deaths @ y + rough / 2)

    def fit(self, smoothing: Array) -> float:
        """Newton's method, from the last fit. It gives minus the log of the marginal likelihood."""
        y, penalty = self.log_rates, np.tensordot(smoothing, self._bands, 1)
        for _ in range(_MOST_STEPS):
            expected, bands = self.exposure * np.exp(np.minimum(y, 50)), penalty.copy()
            bands[-1] += expected
            pull = sum(own * (d.T @ (d @ y)) for own, d in zip(smoothing, self._differences))
            try:
                self._root = linalg.cholesky_banded(bands, check_finite=False)
            except linalg.LinAlgError:
                break
            step = linalg.cho_solve_banded((self._root, False), self.deaths - expected - pull)
            loss = self._loss(y, smoothing)
            if np.abs(step).max() < 1e-6:
                self.log_rates, self.smoothing = y + step, smoothing
                ages, years = (own * values for own, values in zip(smoothing, self._eigenvalues))
                prior = np.add.outer(ages, years)
                return loss + np.log(self._root[-1]).sum() - np.log(prior[prior > 0]).sum() / 2
            while self._loss(y + step, smoothing) > loss + 1e-9 * abs(loss) and step.any():
                step /= 2
            y = y + step
        raise DataError(
            "There are too few deaths to graduate. Add up the years, lower the order, or give a "
            "larger smoothing."
        )

    def choose(self) -> None:
        """Fit with the smoothing that has the greatest marginal likelihood, by Laplace's method."""

        def smoothing(logs: Array) -> Array:
            own = np.zeros(2)
            own[self.axes] = 10.0**logs
            return own

        def badness(logs: Array) -> float:
            try:
                return self.fit(smoothing(logs))
            except DataError:
                return math.inf

        start = min((np.full(len(self.axes), own) for own in range(8, -1, -2)), key=badness)
        if self.axes and math.isfinite(badness(start)):
            simplex = np.vstack([start, start + np.eye(len(start))])
            options = {"xatol": 1e-4, "fatol": 1e-6, "initial_simplex": simplex, "maxfev": 200}
            bounds = [_LOG_RANGE] * len(start)
            found = optimize.minimize(
                badness, start, (), "Nelder-Mead", bounds=bounds, options=options
            )
            start = found.x
        self.fit(smoothing(start))

    @cached_property
    def variances(self) -> Array:
        """Of the log rates: the diagonal of the inverse of weights plus penalty."""
        size, parts = len(self.log_rates), []
        for start in range(0, size, _COLUMNS_AT_ONCE):
            columns = np.eye(size - start, min(_COLUMNS_AT_ONCE, size - start))
            solved = linalg.cho_solve_banded(
                (self._root, False), np.pad(columns, [(start, 0), (0, 0)])
            )
            parts.append(solved[start:].diagonal().copy())
        return np.concatenate(parts)

    @property
    def edf(self) -> float:
        return float(self.variances @ (self.exposure * np.exp(self.log_rates)))
