"""Poisson and binomial likelihoods of deaths, which need not be whole numbers."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import expit, gammaln, xlogy

from mortframe._typing import Array


def exposure_for(link: str, deaths: Array, central: Array) -> Array:
    """Central exposure for the log link; for the logit, initial exposure, at least the deaths."""
    return central if link == "log" else np.maximum(central + deaths / 2, deaths)


def moments(link: str, predictor: Array, exposure: Array) -> tuple[Array, Array, float]:
    """The mean and variance of deaths, and the cumulant sum that the log-likelihood subtracts."""
    if link == "log":
        mean = np.exp(np.minimum(predictor, 50.0))
        mean *= exposure
        return mean, mean, float(mean.sum())
    odds = np.exp(np.minimum(predictor, 50.0))
    survival = 1 / (1 + odds)
    mean = exposure * odds * survival
    return mean, mean * survival, float(np.vdot(exposure, np.log1p(odds)))


def expected_deaths(link: str, predictor: Array, exposure: Array) -> Array:
    return exposure * (np.exp(np.minimum(predictor, 50.0)) if link == "log" else expit(predictor))


def unit_deviance(link: str, deaths: Array, expected: Array, exposure: Array) -> Array:
    """Each cell's share of the deviance."""
    half = _log_ratio(deaths, expected)
    if link == "log":
        half += expected - deaths
    else:
        half += _log_ratio(exposure - deaths, exposure - expected)
    return 2 * np.maximum(half, 0)


def deviance_residuals(link: str, deaths: Array, expected: Array, exposure: Array) -> Array:
    return np.sign(deaths - expected) * np.sqrt(unit_deviance(link, deaths, expected, exposure))


def log_density(link: str, deaths: Array, expected: Array, exposure: Array) -> Array:
    """Each cell's log-likelihood."""
    if link == "log":
        return xlogy(deaths, expected) - expected - gammaln(deaths + 1)
    q = np.divide(expected, exposure, out=np.zeros(deaths.shape), where=exposure > 0)
    survivors = exposure - deaths
    choices = gammaln(exposure + 1) - gammaln(deaths + 1) - gammaln(survivors + 1)
    return choices + xlogy(deaths, q) + xlogy(survivors, np.maximum(1 - q, 1e-300))


def _log_ratio(count: Array, expected: Array) -> Array:
    return count * np.log(np.maximum(count, 1e-150) / np.maximum(expected, 1e-150))


class Likelihood:
    """The criteria of a model that has `log_likelihood_`, `n_parameters_` and `weights_`."""

    weights_: Array

    @property
    def n_cells_(self) -> int:
        return int(np.count_nonzero(self.weights_))

    @property
    def aic_(self: Any) -> float:
        return 2 * self.n_parameters_ - 2 * self.log_likelihood_

    @property
    def bic_(self: Any) -> float:
        return float(np.log(self.n_cells_)) * self.n_parameters_ - 2 * self.log_likelihood_
