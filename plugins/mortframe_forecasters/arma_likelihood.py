"""Exact Gaussian fits of many ARMA orders to one series, all at once.

Once the AR polynomial is applied to all but its first values, a series has a banded covariance. So
the likelihoods of many sets of coefficients come from one banded Cholesky factorisation, with the
sets along its diagonal. Each Newton step takes one of those, for every order and every derivative.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg.lapack import dpbtrf, dtbtrs

from mortframe.base import Array

_NUDGE = 1e-4  # the step of the finite differences
_MOST_STEPS, _SETTLED = 60, 2e-3  # the second is the fall in deviance that a step may still promise
# Mixed orders often have other maxima than the one nearest 0: with a swing of two or three years,
# or with a slowly changing drift. These are near them, as partial autocorrelations and MA terms.
_OTHER_STARTS = (((-0.9, -0.7), (0.8,)), ((1.5,), (-1.3, 0.55)))
_FIRST_REACH, _LONGEST_REACH = 0.4, 2.0
_MOST_PARTIAL = 5.0  # the inverse tanh of a partial autocorrelation of 0.9999
_LARGEST_ROOT = 0.99  # an order with an inverse root beyond this is too near a unit root to choose


@dataclass(frozen=True)
class ArmaFit:
    """`deviance` is minus twice the log-likelihood; `corrections` are those of unknown values."""

    ar: Array
    ma: Array
    mean: float
    variance: float
    deviance: float
    n: int
    has_mean: bool
    corrections: Array
    converged: bool

    def criterion(self, name: str, d: int) -> float:
        """As pmdarima reports it, whose AICc counts a mean and the values lost to differencing."""
        if (
            np.abs(_inverse_roots(-self.ma if len(self.ma) else self.ar)).max(initial=0)
            > _LARGEST_ROOT
        ):
            return np.inf
        terms, n = len(self.ar) + len(self.ma) + 1, self.n
        count, full = terms + self.has_mean, terms + 1
        if name == "aicc":
            return self.deviance + 2 * count + 2 * full * (full + 1) / max(n + d - full - 1, 1e-9)
        each = {"aic": 2, "bic": np.log(n), "hqic": 2 * np.log(np.log(max(n, 2)))}
        return self.deviance + each[name] * count

    def forecast(self, series: Array, n_steps: int) -> tuple[Array, Array]:
        """The expected next values, and the errors of the past one-step forecasts."""
        n, p, centred = len(series), len(self.ar), series - self.mean
        band = _factor(self.ar[None], self.ma[None], n + n_steps)
        filtered = _filtered(centred[None], self.ar[None])[0, 0]
        whitened = np.append(dtbtrs(band[:, :n], filtered, uplo="L")[0], np.zeros(n_steps))
        values = centred.tolist()
        for t in range(n, n + n_steps):
            moving = sum(band[lag, t - lag] * whitened[t - lag] for lag in range(1, len(band)))
            values.append(moving + self.ar @ values[: -p - 1 : -1])
        return self.mean + np.array(values[n:]), whitened[:n] * band[0, :n]


def fit_orders(
    series: Array, orders: list[tuple[int, int]], has_mean: bool, unknown: Array | None = None
) -> list[ArmaFit]:
    """Fits of each (p, q) by maximum likelihood: one from each start, so some orders have several.

    A column of `unknown` is how a missing value enters the series.
    """
    unknown = np.zeros((len(series), 0)) if unknown is None else unknown
    begun: list[tuple[tuple[int, int], Any]] = [(order, ((), ())) for order in orders]
    for start in _OTHER_STARTS:
        begun += [(o, start) for o in orders if o[0] >= len(start[0]) and o[1] >= len(start[1])]
    orders = [order for order, _ in begun]
    columns = np.vstack([unknown.T, np.ones((int(has_mean), len(series))), series])
    likelihood = _Likelihood(columns, unknown.shape[1], max(p for p, _ in orders))
    most_q, places = max(q for _, q in orders), np.array(orders)
    free = np.hstack([np.arange(likelihood.p) < places[:, :1], np.arange(most_q) < places[:, 1:]])
    starts = np.zeros(free.shape)
    for row, (_, (partial, moving)) in zip(starts, begun):
        row[: len(partial)], row[likelihood.p :][: len(moving)] = partial, moving
    points, converged = _minimise(likelihood, starts, free)
    for point in points:
        point[likelihood.p :] = _invertible(point[likelihood.p :])
    deviances, products = likelihood.profile(points)
    fits = []
    for i, (p, q) in enumerate(orders):
        effects = np.linalg.solve(products[i, :-1, :-1], products[i, :-1, -1])
        variance = (products[i, -1, -1] - effects @ products[i, :-1, -1]) / likelihood.n
        ar, ma = _stationary(points[i : i + 1, :p])[0], points[i, likelihood.p :][:q]
        mean, corrections = effects[-1] if has_mean else 0.0, effects[: unknown.shape[1]]
        facts = deviances[i], likelihood.n, has_mean, corrections, bool(converged[i])
        fits.append(ArmaFit(ar, ma, float(mean), max(float(variance), 0.0), *facts))
    return fits


class _Likelihood:
    """The deviance at rows of coefficients, with the variance and the regressors profiled out.

    A row holds p transformed partial autocorrelations, and then the MA coefficients. The rows of
    `columns` are the regressors, starting with those of the unknown values, and then the series.
    """

    def __init__(self, columns: Array, n_unknown: int, p: int) -> None:
        self.columns, self.n_unknown, self.p = columns, n_unknown, p
        self.n = columns.shape[1] - n_unknown

    def profile(self, points: Array) -> tuple[Array, Array]:
        """The deviances, and the products of the whitened columns."""
        (count, length), ar = self.columns.shape, _stationary(points[:, : self.p])
        band = _factor(ar, points[:, self.p :], length)
        filtered = _filtered(self.columns, ar).reshape(count, -1)
        whitened = dtbtrs(band, filtered.T, uplo="L", overwrite_b=1)[0].T
        whitened = whitened.reshape(count, len(points), length).swapaxes(0, 1)
        products = whitened @ whitened.swapaxes(1, 2)
        log_determinant = 2 * np.log(band[0]).reshape(len(points), -1).sum(axis=1)
        rest = products
        for i in range(count - 1):
            if i < self.n_unknown:
                log_determinant += np.log(rest[:, 0, 0])
            rest = rest[:, 1:, 1:] - rest[:, 1:, :1] * rest[:, :1, 1:] / rest[:, :1, :1]
        variance = np.maximum(rest[:, 0, 0], 1e-300) / self.n
        return self.n * (np.log(2 * np.pi * variance) + 1) + log_determinant, products


def _stationary(partial: Array) -> Array:
    """AR coefficients from the inverse tanh of partial autocorrelations, by Durbin-Levinson."""
    ar = np.tanh(np.minimum(np.maximum(partial, -_MOST_PARTIAL), _MOST_PARTIAL))
    for k in range(1, ar.shape[1]):
        ar[:, :k] -= ar[:, k : k + 1] * ar[:, k - 1 :: -1]
    return ar


def _inverse_roots(ar: Array) -> Array:
    if len(ar) < 2:
        return ar
    companion = np.eye(len(ar), k=-1)
    companion[0] = ar
    return np.linalg.eigvals(companion)


def _invertible(ma: Array) -> Array:
    """The MA coefficients that have the same likelihood, with no inverse root beyond 1."""
    if np.abs(ma).sum() <= 1:
        return ma
    roots = _inverse_roots(-ma)
    return np.poly(roots / np.maximum(np.abs(roots), 1) ** 2)[1:].real


def _filtered(columns: Array, ar: Array) -> Array:
    """`(column, set, time)`: the columns with each AR polynomial applied, after the first p."""
    p, result = ar.shape[1], np.repeat(columns[:, None], len(ar), axis=1)
    for lag in range(1, p + 1):
        result[:, :, p:] -= ar[:, lag - 1, None] * columns[:, None, p - lag : -lag]
    return result


@cache
def _yule_walker(p: int) -> Array:
    """Takes AR coefficients to their terms in the equations of the first p + 1 covariances."""
    lags = np.arange(p + 1)
    return (np.abs(lags[:, None] - lags[1:, None, None]) == lags).reshape(p, -1).astype(float)


def _factor(ar: Array, ma: Array, length: int) -> Array:
    """The Cholesky factor of the filtered series' covariance, for sets end to end, as a band."""
    (count, p), q = ar.shape, ma.shape[1]
    theta = np.concatenate([np.ones((1, count)), ma.T])
    psi = theta.copy()
    for j in range(1, q + 1):
        for lag in range(1, min(j, p) + 1):
            psi[j] += ar[:, lag - 1] * psi[j - lag]
    band, mixed = np.zeros((count, length, max(p - 1, q) + 1)), np.zeros((count, max(p, q) + 1))
    for lag in range(q + 1):
        band[:, p : length - lag, lag] = (theta[lag:] * theta[: q + 1 - lag]).sum(axis=0)[:, None]
        mixed[:, lag] = (theta[lag:] * psi[: q + 1 - lag]).sum(axis=0)
    if p:
        equations = np.eye(p + 1) - (ar @ _yule_walker(p)).reshape(count, p + 1, p + 1)
        own = np.linalg.solve(equations, mixed[:, : p + 1, None])[..., 0]
        for t in range(p):
            band[:, t, : p - t] = own[:, : p - t]
            band[:, t, p - t : q + 1] = mixed[:, p - t : q + 1]
    factor, failed = dpbtrf(band.reshape(count * length, -1).T, lower=1, overwrite_ab=1)
    if not failed:
        return factor
    if count == 1:  # so near a unit root that rounding wins: a factor with no likelihood
        return np.full(factor.shape, 1e100) * (np.arange(len(factor)) == 0)[:, None]
    return np.hstack([_factor(ar[i : i + 1], ma[i : i + 1], length) for i in range(count)])


def _minimise(likelihood: _Likelihood, start: Array, free: Array) -> tuple[Array, Array]:
    """Newton's method in a trust region, on each row of `start` in the places that are `free`."""
    count, size = start.shape
    unit, (first, second) = np.eye(size), np.triu_indices(size, 1)
    nudges = np.vstack([np.zeros(size), unit, -unit, unit[first] + unit[second]])
    needed = ~((nudges != 0) & ~free[:, None]).any(axis=2)
    points, trials, lowest = start.copy(), start.copy(), np.full(count, np.inf)
    steps, reach, going = np.zeros(start.shape), np.full(count, _FIRST_REACH), np.ones(count, bool)
    going &= free.any(axis=1)
    for _ in range(_MOST_STEPS):
        if not len(rows := np.flatnonzero(going)):
            break
        asked, values = needed[rows], np.zeros((len(rows), len(nudges)))
        values[asked] = likelihood.profile((trials[rows, None] + _NUDGE * nudges)[asked])[0]
        centre = values[:, 0].copy()
        values = (values - centre[:, None]) * asked
        up, down = values[:, 1 : size + 1], values[:, size + 1 : 2 * size + 1]
        hessian = unit * ((up + down) / _NUDGE**2 + ~free[rows])[:, None]
        mixed = values[:, 2 * size + 1 :] - up[:, first] - up[:, second]
        hessian[:, second, first] = mixed * asked[:, 2 * size + 1 :] / _NUDGE**2
        curvature, axes = np.linalg.eigh(hessian)
        slope = ((up - down)[:, None] / (2 * _NUDGE) @ axes)[:, 0]
        move = -slope / np.maximum(np.abs(curvature), 1e-3)
        better = centre < lowest[rows]
        kept = rows[better]
        points[kept], lowest[kept] = trials[kept], centre[better]
        steps[kept] = (axes @ move[..., None])[better, :, 0] * free[kept]
        lengths = np.sqrt((steps[rows] ** 2).sum(axis=1)) + 1e-300
        shorter = np.minimum(reach[rows], lengths) / 3
        reach[rows] = np.where(better, np.minimum(1.5 * reach[rows], _LONGEST_REACH), shorter)
        trials[rows] = points[rows] + steps[rows] * np.minimum(reach[rows] / lengths, 1)[:, None]
        settled = better & (-(move * slope).sum(axis=1) < 2 * _SETTLED)
        points[rows[settled]] = trials[rows[settled]]
        going[rows] = ~settled & (reach[rows] > _NUDGE / 100)
    return points, ~going
