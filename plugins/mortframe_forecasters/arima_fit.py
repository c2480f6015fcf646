"""Maximum-likelihood ARIMA fits of one series, kept as plain numbers."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from mortframe.base import Array, interpolate, without_warnings
from mortframe_forecasters.arma_likelihood import fit_orders

_LARGEST_AR = 0.999


class Search(NamedTuple):
    """The settings of an order search."""

    d: int | None
    max_p: int
    max_q: int
    criterion: str
    engine: str = "pmdarima"


@dataclass(frozen=True)
class ArimaFit:
    """A fitted series. `head` holds the first forecasts, from which the recursion gives the rest.

    `drift` is the mean of the differenced series. `residuals` has NaN where there is none.
    """

    order: tuple[int, int, int]
    ar: Array
    ma: Array
    drift: float
    sigma: float
    head: Array
    residuals: Array
    converged: bool = True

    def _extend(self, start: list[float], forcing: list[float], n_steps: int) -> Array:
        polynomial = np.append(1.0, -self.ar)
        for _ in range(self.order[1]):
            polynomial = np.convolve(polynomial, [1.0, -1.0])
        weights, values = (-polynomial[1:]).tolist(), list(start)
        for step in range(len(start), n_steps):
            values.append(forcing[step] + sum(w * v for w, v in zip(weights, reversed(values))))
        return np.array(values[:n_steps])

    def mean(self, n_steps: int) -> Array:
        intercept = self.drift * (1 - float(self.ar.sum()))
        return self._extend(self.head.tolist(), [intercept] * n_steps, n_steps)

    def response(self, n_steps: int) -> Array:
        """The effect of a unit shock after 0, 1, 2 ... steps."""
        return self._extend([], [1.0, *self.ma.tolist(), *[0.0] * n_steps], n_steps)


def fit_series(series: Array, order: tuple[int, int, int] | Search, drift: bool) -> ArimaFit:
    """Fit a series that may have gaps. Results are cached, since a search takes a while."""
    return fit_cached(np.ascontiguousarray(series, dtype=float).tobytes(), order, drift)


@lru_cache(maxsize=4096)
def fit_cached(buffer: bytes, order: tuple[int, int, int] | Search, drift: bool) -> ArimaFit:
    series = np.frombuffer(buffer)
    d = order.d if isinstance(order, Search) else order[1]
    steps = np.diff(interpolate(series))
    scale, noise = float(steps.std()), 1e-10 * max(float(np.abs(steps).max()), np.abs(series).max())
    if scale <= noise:
        slope = float(steps.mean()) if (drift and d != 0) or (d or 0) > 1 else 0.0
        if abs(steps.mean()) <= noise or d != 0:
            nothing, head = np.zeros(0), series[-1:] + slope
            return ArimaFit((0, 1, 0), nothing, nothing, slope, 0.0, head, series * np.nan)
        scale = float(np.abs(steps).max())
    # The optimisers, and the stand-in for a diffuse start, expect numbers of about 1.
    shift = 0.0 if d in (0, None) and not drift else float(series[0] if d else np.nanmean(series))
    scaled = (series - shift) / scale
    if order == (1, 1, 0) and drift and not np.isnan(series).any():
        fit = _fit_differenced_ar1(scaled)
    elif isinstance(order, Search) and order.engine == "native":
        fit = _search_natively(scaled, order, drift)
    else:
        fit = _fit_with_pmdarima(scaled, order, drift)
    return replace(
        fit,
        drift=fit.drift * scale + (shift if fit.order[1] == 0 else 0),
        sigma=fit.sigma * scale,
        head=fit.head * scale + shift,
    )


def _fit_differenced_ar1(series: Array) -> ArimaFit:
    """ARIMA(1,1,0) with drift by its exact profile likelihood: every cohort model fits one."""
    x = np.diff(series)
    n, first, before, after = len(x), float(x[0]), x[:-1], x[1:]
    sums = [
        float(v)
        for v in (before.sum(), after.sum(), before @ before, before @ after, after @ after)
    ]

    def profile(phi: float) -> tuple[float, float]:
        start, level = 1 - phi**2, 1 - phi
        cross = start * first + level * (sums[1] - phi * sums[0])
        mean = cross / (start + (n - 1) * level**2)
        squares = start * first**2 + sums[4] - 2 * phi * sums[3] + phi**2 * sums[2]
        return mean, max(squares - mean * cross, 1e-300)

    def slope(phi: float) -> float:
        """Of the deviance, times a positive factor. The mean is at its best, so has no part."""
        mean, squares = profile(phi)
        lagged = sums[2] - 2 * mean * sums[0] + (n - 1) * mean**2 - (first - mean) ** 2
        cross = sums[3] - mean * (sums[0] + sums[1]) + (n - 1) * mean**2
        return n * (phi * lagged - cross) * (1 - phi**2) + phi * squares

    ends = -_LARGEST_AR, _LARGEST_AR
    beyond = [end for end in ends if slope(end) * end <= 0]
    phi = beyond[-1] if beyond else brentq(slope, *ends, xtol=1e-10)
    mean, squares = profile(phi)
    steps = mean + (x[-1] - mean) * phi ** np.arange(1, 3)
    residuals = np.concatenate([[np.nan, np.nan], after - mean - phi * (before - mean)])
    head, sigma = series[-1] + steps.cumsum(), (squares / (n - 2)) ** 0.5
    return ArimaFit((1, 1, 0), np.array([phi]), np.zeros(0), mean, sigma, head, residuals)


def _fit_with_pmdarima(
    series: Array, order: tuple[int, int, int] | Search, drift: bool
) -> ArimaFit:
    with without_warnings():  # importing it adds filters that would show some of them again
        import pmdarima

    with without_warnings():
        if isinstance(order, Search):
            order = _search(series, order, drift)
        intercept = drift and order[1] < 2
        model = pmdarima.ARIMA(
            order, with_intercept=intercept, maxiter=200, suppress_warnings=False
        )
        model.fit(series)
        p, d, q = model.order
        head = np.asarray(model.predict(max(p + d, q, 1)))
    named = dict(zip(model.arima_res_.param_names, np.asarray(model.params())))
    ar, ma = (
        np.array([named[f"{k}.L{i + 1}"] for i in range(n)]) for k, n in (("ar", p), ("ma", q))
    )
    residuals = np.array(model.resid(), dtype=float)
    residuals[:d] = np.nan  # they only measure the distance from the arbitrary start
    count = np.count_nonzero(~np.isnan(series)) - d
    sigma = (named["sigma2"] * count / max(count - len(named) + 1, 1)) ** 0.5
    # The intercept is the drift times (1 - sum of the AR terms).
    mean = named.get("intercept", 0.0) / (1 - ar.sum())
    outcome = model.arima_res_.mle_retvals
    converged = outcome["converged"] or np.abs(outcome["gopt"]).max() < 1e-3
    return ArimaFit((p, d, q), ar, ma, mean, sigma, head, residuals, bool(converged))


def _scope(series: Array, search: Search) -> tuple[Array, int, int]:
    """The series with its gaps bridged, as a search needs it; d; and the most that p + q may be."""
    bridged, d = interpolate(series), search.d
    if d is None:
        with without_warnings():
            import pmdarima

        with without_warnings():
            d = pmdarima.arima.ndiffs(bridged)
    return bridged, d, max((int(np.count_nonzero(~np.isnan(series))) - d - 4) // 2, 0)


def _search_natively(series: Array, search: Search, drift: bool) -> ArimaFit:
    bridged, d, room = _scope(series, search)
    orders = [
        (p, q) for p in range(search.max_p + 1) for q in range(search.max_q + 1) if p + q <= room
    ]
    differenced, constant = np.diff(bridged, d), drift and d < 2
    fits = fit_orders(differenced, orders, constant)
    best = min(fits, key=lambda fit: fit.criterion(search.criterion, d))
    p, q, gaps = len(best.ar), len(best.ma), np.isnan(series)
    if gaps.any():
        unknown = np.diff(np.eye(len(series))[:, gaps], d, axis=0)
        fits = fit_orders(differenced, [(p, q)], constant, unknown)
        best = min(fits, key=lambda fit: (fit.criterion("aic", d), fit.deviance))
        bridged[gaps] -= best.corrections
    head, shocks = best.forecast(np.diff(bridged, d), max(p + d, q, 1))
    for order in reversed(range(d)):
        head = np.diff(bridged, order)[-1] + head.cumsum()
    residuals = np.where(gaps, np.nan, np.concatenate([np.full(d, np.nan), shocks]))
    count = len(differenced) - gaps.sum()
    sigma = (best.variance * count / max(count - p - q - constant, 1)) ** 0.5
    return ArimaFit((p, d, q), best.ar, best.ma, best.mean, sigma, head, residuals, best.converged)


def _search(series: Array, search: Search, drift: bool) -> tuple[int, int, int]:
    import pmdarima

    bridged, d, room = _scope(series, search)
    if room == 0 or search.max_p == search.max_q == 0:
        return 0, d, 0
    # The stepwise search would drop the drift whenever it liked, so every order is tried.
    return pmdarima.auto_arima(
        bridged,
        d=d,
        start_p=0,
        start_q=0,
        max_p=search.max_p,
        max_q=search.max_q,
        max_order=room,
        seasonal=False,
        stepwise=False,
        with_intercept=drift and d < 2,
        information_criterion=search.criterion,
        maxiter=200,
        error_action="ignore",
        suppress_warnings=False,  # it would do so for every thread
    ).order
