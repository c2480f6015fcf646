"""The sample paths of `Auto`: departures from its central forecast, and the scale of those."""

from __future__ import annotations

import numpy as np
from scipy.special import softmax

from mortframe.base import Array, symmetric_root
from mortframe_auto.ages import smoother
from mortframe_auto.trend_filter import Filtered, TrendFilter, renewal

TERMS = ("level", "recent", "long", "passing")
_CUBE = 3  # The cube root makes Poisson counts nearly normal.


class Spread:
    """One population's departures, in a few smooth functions of age.

    Attributes
    ----------
    basis : ndarray (age, function)
    scale : ndarray (age,)
        The factor on level and recent noise, from the errors of the filter's past forecasts.
    """

    def __init__(
        self, model: TrendFilter, filtered: Filtered, counts: Array, years: Array, weights: Array
    ) -> None:
        self.model, self.c, c, ages = model, model.c, model.c, model.ages
        self.basis = ages.functions(c.trend_length, c.path_spacing)[0]
        burden = model.burden(filtered.states[-1])
        shape = ages.covariance(c.path_length, c.path_taper)
        smooth = c.path_level / model.step**c.path_period
        self._level = smooth**2 * shape + c.path_fine**2 * model.fine_noise
        trends = np.exp(2 * c.path_burden * burden) * shape
        self._recent = (c.path_recent * model.step**c.path_period_trend) ** 2 * trends
        self._long = c.path_long**2 * trends
        self.scale = c.scale_margin * self._scale(filtered, counts, years, weights)
        scaled = np.outer(self.scale, self.scale)
        self._level, self._recent = scaled * self._level, scaled * self._recent
        yearly = self._level, self._recent, self._long * renewal(c.long_fade), model.passing
        self._roots = self._roots_of(yearly)
        doubt = c.recovery_doubt * model.recovery(filtered.setbacks[-1])
        present = (
            model.observe(model.observe(filtered.last_covariance).T),
            self._recent / renewal(c.recent_fade) + np.outer(doubt, doubt),
            self._long,
        )
        self._start = self._roots_of(present)

    def _roots_of(self, covariances: tuple[Array, ...]) -> Array:
        return np.array([symmetric_root(self.basis.T @ own @ self.basis) for own in covariances])

    def paths(self, draws: Array) -> Array:
        """From standard normals `(year + 1, term, path, function)`, departures for each year."""
        level, recent, long = draws[0, :-1] @ self._start
        path = np.empty((len(draws) - 1, *level.shape))
        for year, (step, turn, drift, passing) in enumerate(draws[1:] @ self._roots):
            level = level + recent + long + step
            recent = (1 - self.c.recent_fade) * recent + turn
            long = (1 - self.c.long_fade) * long + drift
            path[year] = level + passing
        return path

    def _scale(self, filtered: Filtered, counts: Array, years: Array, weights: Array) -> Array:
        """At each age, the scale that past errors at nearby ages call for: a posterior mean."""
        model, c, (deaths, exposure) = self.model, self.c, counts
        weights, ahead = weights * exposure.any(axis=1), years - years[:, None]
        earliest = max(years[weights > 0][0] + c.scale_warm_up, years[-1] - c.scale_window)
        tested = (ahead > 0) & (ahead <= max(c.scale_horizon, model.step))
        origin, row = np.nonzero(tested & (years >= earliest)[:, None])
        if not len(origin):
            return np.ones(len(self.basis))
        ahead, first = ahead[origin, row], origin[0]
        past = model.ahead(filtered, np.arange(first, len(years)), ahead.max())
        expected = exposure[row] * np.exp(past[origin - first, ahead])
        used = (expected > 1) * (weights[origin] * weights[row])[:, None]
        expected = np.maximum(expected, 1)
        error = _CUBE * (np.cbrt((deaths[row] + 1 / _CUBE) / expected) - 1)
        scaled = np.outer(ahead, np.diag(self._level)) + np.outer(
            _summed(c.recent_fade, ahead), np.diag(self._recent) / renewal(c.recent_fade)
        )
        fixed = np.outer(_summed(c.long_fade, ahead), np.diag(self._long))
        fixed += np.diag(model.passing) + 1 / expected
        logs = np.linspace(-c.scale_reach, c.scale_reach, c.scale_points)
        # Student's t, written so that each scale takes two logs of small arrays.
        squares, likelihood = error**2 / c.scale_freedom, np.empty((len(logs), len(self.basis)))
        for own, log in zip(likelihood, logs):
            variance = np.exp(2 * log) * scaled + fixed
            density = c.scale_freedom * np.log(variance)
            density -= (c.scale_freedom + 1) * np.log(variance + squares)
            own[:] = np.einsum("px,px->x", density, used) / 2
        near = smoother(model.ages.centres, c.scale_length)
        # A pair of periods stands for as many pairs of years.
        evidence = c.scale_evidence * model.step**2 * near @ likelihood.T
        return np.exp(softmax(evidence - (logs / c.scale_prior) ** 2 / 2, axis=1) @ logs)


def _summed(fade: float, n_years: Array) -> Array:
    """The variance of the sum, over so many years, of a fading term whose own variance is 1."""
    apart = np.arange(1, n_years.max())
    return n_years + 2 * np.maximum(n_years[:, None] - apart, 0) @ (1 - fade) ** apart
