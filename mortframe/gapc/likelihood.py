"""Poisson, negative binomial and binomial likelihoods of deaths, which need not be whole numbers.

A `dispersion` is 1 / theta: deaths with mean mu have the variance mu + dispersion x mu^2.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import expit, gammaln, xlogy

from mortframe._typing import Array

_STIRLING_FROM = 100.0  # a theta beyond which two terms of Stirling's series are good to 1e-13
_LOG_DISPERSIONS = np.arange(-20.0, 5.0)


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


def dispersed_derivatives(
    deaths: Array, mean: Array, dispersion: Array
) -> tuple[Array, Array, float]:
    """The negative binomial's score and information by the predictor, and its cumulant sum."""
    excess = dispersion * mean
    information = mean * (1 + dispersion * deaths) / (1 + excess) ** 2
    cumulant = np.vdot(deaths + 1 / dispersion, np.log1p(excess))
    return (deaths - mean) / (1 + excess), information, float(cumulant)


def best_dispersion(deaths: Array, expected: Array, weights: Array) -> float:
    """The dispersion that maximises the likelihood. It is 0 where Poisson's does as well."""

    def loss(log: float) -> float:
        return -float(weights @ _beyond_poisson(deaths, expected, np.exp(log)))

    start = min(_LOG_DISPERSIONS, key=loss)
    best = minimize_scalar(loss, bounds=(start - 1, start + 1), options={"xatol": 1e-8})
    return float(np.exp(best.x)) if best.fun < 0 and start > _LOG_DISPERSIONS[0] else 0.0


def _beyond_poisson(deaths: Array, expected: Array, dispersion: float) -> Array:
    """The negative binomial log density less the Poisson one, accurate also for a huge theta."""
    theta = 1 / dispersion
    total = deaths + theta
    if theta < _STIRLING_FROM:
        rising = gammaln(total) - gammaln(theta) - deaths * np.log(theta)
    else:
        rising = (total - 0.5) * np.log1p(deaths * dispersion) - deaths
        rising += (1 / total - dispersion) / 12 - (total**-3 - dispersion**3) / 360
    return rising + expected - total * np.log1p(expected * dispersion)


def expected_deaths(link: str, predictor: Array, exposure: Array) -> Array:
    return exposure * (np.exp(np.minimum(predictor, 50.0)) if link == "log" else expit(predictor))


def unit_deviance(
    link: str, deaths: Array, expected: Array, exposure: Array, dispersion: float = 0.0
) -> Array:
    """Each cell's share of the deviance."""
    half = _log_ratio(deaths, expected)
    if dispersion:
        theta = 1 / dispersion
        half -= (deaths + theta) * np.log1p((deaths - expected) / (expected + theta))
    elif link == "log":
        half += expected - deaths
    else:
        half += _log_ratio(exposure - deaths, exposure - expected)
    return 2 * np.maximum(half, 0)


def deviance_residuals(
    link: str, deaths: Array, expected: Array, exposure: Array, dispersion: float = 0.0
) -> Array:
    deviance = unit_deviance(link, deaths, expected, exposure, dispersion)
    return np.sign(deaths - expected) * np.sqrt(deviance)


def log_density(
    link: str, deaths: Array, expected: Array, exposure: Array, dispersion: float = 0.0
) -> Array:
    """Each cell's log-likelihood."""
    if link == "log":
        poisson = xlogy(deaths, expected) - expected - gammaln(deaths + 1)
        return poisson + _beyond_poisson(deaths, expected, dispersion) if dispersion else poisson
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
