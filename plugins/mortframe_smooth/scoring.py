"""Penalised Poisson scoring for a surface of tensor-product B-splines."""

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotri, dpotrs

from mortframe.base import Array, rough_log_rates, second_differences
from mortframe.gapc import unit_deviance

_LOWEST, _HIGHEST = -3, 8  # base-10 logs of a penalty
_PRIOR_DEATHS = 1e-3
_EM_STEPS = 6


class SplineSurface:
    """Penalised Poisson scoring. The normal matrix is built from the two small bases alone."""

    def __init__(
        self,
        deaths: Array,
        exposure: Array,
        years: Array,
        ages: Array,
        age_roughness: Array,
        labels: Array,
    ) -> None:
        rough = rough_log_rates(deaths, exposure, labels)
        self.n_cells = np.count_nonzero(exposure)
        # A thousandth of a death in each cell keeps a region with none finite.
        self.deaths = deaths + _PRIOR_DEATHS
        self.exposure = exposure + _PRIOR_DEATHS / np.exp(rough)
        self.years, self.ages = years, ages
        bends = second_differences(years.shape[1])
        self.roughness = (
            np.kron(np.eye(years.shape[1]), age_roughness),
            np.kron(bends.T @ bends, np.eye(ages.shape[1])),
        )
        self.log_rates = np.log((deaths + 1) / (exposure + 1 / np.exp(rough)))
        self._linearise()

    def _linearise(self) -> None:
        weights = self.exposure * np.exp(self.log_rates)
        by_year, by_age = (
            (b[:, :, None] * b[:, None]).reshape(len(b), -1) for b in (self.years, self.ages)
        )
        rows, columns = self.years.shape[1], self.ages.shape[1]
        blocks = (by_year.T @ weights @ by_age).reshape(rows, rows, columns, columns)
        self.normal = blocks.swapaxes(1, 2).reshape(rows * columns, -1)
        working = weights * self.log_rates + np.minimum(self.deaths - weights, 3 * weights)
        self.target = (self.years.T @ working @ self.ages).ravel()

    def _solve(self, powers: Array) -> tuple[Array, Array, Array]:
        stiff = (
            self.normal + 10 ** powers[0] * self.roughness[0] + 10 ** powers[1] * self.roughness[1]
        )
        root = _root(stiff)
        coefficients = dpotrs(root, self.target)[0].reshape(self.years.shape[1], -1)
        return root, coefficients, self.years @ coefficients @ self.ages.T

    def step(self, powers: Array) -> float:
        """One scoring step. Gives the largest change in a log rate."""
        before = self.log_rates
        _, self.coefficients, self.log_rates = self._solve(powers)
        self._linearise()
        return float(np.abs(self.log_rates - before).max())

    def _measure(self, powers: Array) -> tuple[float, float]:
        root, _, log_rates = self._solve(powers)
        expected = self.exposure * np.exp(np.minimum(log_rates, 20))
        deviance = unit_deviance("log", self.deaths, expected, self.exposure).sum()
        return float(np.vdot(_inverse(root), self.normal)), float(deviance)

    def dimension_and_dispersion(self, powers: Array) -> tuple[float, float]:
        dimension, deviance = self._measure(powers)
        return dimension, max(deviance / max(self.n_cells - dimension, 1), 1.0)

    def spread(self, powers: Array, dispersion: float) -> tuple[Array, Array]:
        """Covariances of the error in the last three rows of coefficients, and of a bend over ages.

        The penalty treats each age's bends as independent, but real ones are shared, so it hides
        most of them. A few EM steps learn how they are shared, and how far off that leaves the fit.
        """
        rows, columns = self.coefficients.shape
        differences = second_differences(rows)
        stiffness = differences.T @ differences
        known = (self.normal + 10 ** powers[0] * self.roughness[0]) / dispersion
        floor = dispersion / 10 ** powers[1] * np.eye(columns)
        bend = floor + 10 * floor[0, 0]
        for _ in range(_EM_STEPS):
            root = _root(known + np.kron(stiffness, np.linalg.inv(bend + 1e-3 * floor)))
            covariance = _inverse(root)
            coefficients = dpotrs(root, self.target / dispersion)[0].reshape(rows, columns)
            unseen = np.einsum("st,satb->ab", stiffness, covariance.reshape((rows, columns) * 2))
            bend = (coefficients.T @ stiffness @ coefficients + unseen) / len(differences)
        bias = (coefficients - self.coefficients)[-3:].ravel()
        return covariance[-len(bias) :, -len(bias) :] + np.outer(bias, bias), bend

    def search(self, powers: Array, overdispersion: bool) -> Array:
        """Walk downhill in BIC, over the base-10 logs of the two penalties."""
        dispersion = self.dimension_and_dispersion(powers)[1] if overdispersion else 1.0
        seen: dict[tuple[float, ...], float] = {}

        def bic(at: Array) -> float:
            if (key := tuple(at)) not in seen:
                dimension, deviance = self._measure(at)
                seen[key] = deviance / dispersion + np.log(self.n_cells) * dimension
            return seen[key]

        for stride in (1.0, 0.5):
            moved = True
            while moved:
                moved = False
                for move in stride * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]]):
                    while (
                        bic(trial := np.clip(powers + move, _LOWEST, _HIGHEST)) < bic(powers) - 0.1
                    ):
                        powers, moved = trial, True
        return powers


def _root(matrix: Array) -> Array:
    matrix[np.diag_indices_from(matrix)] *= 1 + 1e-13
    return dpotrf(matrix)[0]


def _inverse(root: Array) -> Array:
    upper = dpotri(root)[0]
    return upper + np.triu(upper, 1).T
