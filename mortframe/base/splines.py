"""B-splines over age, and smoothing of each year's rates with them."""

from __future__ import annotations

import numpy as np

from mortframe._typing import Array
from mortframe.base.filling import interpolate
from mortframe.data import Grid, MortalityData

_PENALTIES = 10.0 ** np.arange(-1, 6)


def bspline_basis(points: Array, start: float, spacing: float, n_columns: int) -> Array:
    """Cubic B-splines on even knots. The columns cover `n_columns - 3` intervals from `start`."""
    distance = np.abs((points[:, None] - start) / spacing - np.arange(-1, n_columns - 1))
    return (np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6


def second_differences(size: int) -> Array:
    return np.diff(np.eye(size), 2, axis=0)


def age_basis(grid: Grid, spacing: float) -> tuple[Array, Array]:
    """A basis `(age, column)` with knots about `spacing` years apart, and its roughness matrix.

    Infancy and an open last group lie off their neighbours' curve, so each has its own column.
    """
    ages = grid.age_centres
    apart = (grid.ages == 0) | np.isinf(grid.age_widths)
    curve = ages[~apart]
    intervals = max(int(np.ceil(np.ptp(curve) / spacing)), 1) if len(curve) else 0
    if intervals + 3 >= len(curve):  # so few ages that each is its own column
        smooth = np.eye(len(ages))[:, ~apart]
    else:
        smooth = bspline_basis(ages, curve[0], np.ptp(curve) / intervals, intervals + 3)
        smooth *= ~apart[:, None]
    differences = np.pad(second_differences(smooth.shape[1]), [(0, 0), (0, int(apart.sum()))])
    return np.column_stack([smooth, np.eye(len(ages))[:, apart]]), differences.T @ differences


def implied_counts(data: MortalityData) -> tuple[Array, Array]:
    """Deaths and exposure; for rates-only data, those at which its noise would be Poisson."""
    if data.exposure is not None:
        return data.counts
    rates, known = data.rates, ~np.isnan(data.rates)
    bends = np.diff(rates, 2, axis=0) ** 2
    spread = rates[2:] + 4 * rates[1:-1] + rates[:-2]
    seen = spread > 0
    dispersion = np.where(seen, bends / np.where(seen, spread, 1), 0).sum(axis=0)
    log_size = np.log(np.where(seen.any(axis=0), seen.sum(axis=0), np.nan) / (dispersion + 1e-8))
    log_size = np.nan_to_num(interpolate(log_size), nan=np.log(1e5))
    nearness = np.exp(-0.5 * ((data.ages[:, None] - data.ages) / 3) ** 2)
    exposure = np.exp(nearness @ log_size / nearness.sum(axis=1, keepdims=True)) * known
    return np.where(known, rates, 0) * exposure, exposure


def smooth_log_rates(data: MortalityData, penalty: float | None = None) -> Array:
    """Each year's log rates smoothed over age by a Poisson P-spline; NaN for an empty year.

    By default each population's penalty is chosen by AIC. Zeros and holes need no filling.
    """
    deaths, exposure = implied_counts(data)
    basis, roughness = age_basis(data.grid, 2.5)
    smooth = np.full(data.shape, np.nan)
    for i in range(data.shape[2]):
        rows = exposure[:, :, i].sum(axis=1) > 0
        penalties = _PENALTIES if penalty is None else np.array([penalty])
        smooth[rows, :, i] = _smooth(
            deaths[rows, :, i], exposure[rows, :, i], basis, roughness, penalties, data.ages
        )
    return smooth


def rough_log_rates(deaths: Array, exposure: Array, ages: Array) -> Array:
    """A `(year, age)` first guess: an age's rate, helped by its neighbours, times a year's."""
    nearness = np.exp(-2.0 * np.minimum(np.abs(ages[:, None] - ages), 100))
    by_age = (nearness @ (deaths.sum(axis=0) + 1e-3)) / (nearness @ (exposure.sum(axis=0) + 1e-2))
    by_year = (deaths.sum(axis=1) + 1) / (exposure @ by_age + 1)
    return np.log(by_year[:, None] * by_age)


def _smooth(
    deaths: Array, exposure: Array, basis: Array, roughness: Array, penalties: Array, ages: Array
) -> Array:
    size = basis.shape[1]
    pairs = (basis[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)
    # A twentieth of a death at the rough rate keeps a run of empty cells from running away.
    rough = np.exp(rough_log_rates(deaths, exposure, ages))
    deaths, exposure = deaths + 0.05, exposure + 0.05 / rough

    def step(fit: Array, penalty: float) -> tuple[Array, Array, Array]:
        weights = exposure * np.exp(fit)
        normal = (weights @ pairs).reshape(-1, size, size)
        stiff = normal + penalty * roughness + 1e-9 * np.eye(size)
        target = (weights * fit + np.minimum(deaths - weights, 3 * weights)) @ basis
        return np.linalg.solve(stiff, target[..., None])[..., 0] @ basis.T, normal, stiff

    def aic(fit: Array, penalty: float) -> float:
        fit, normal, stiff = step(fit, penalty)
        sample = slice(None, None, max(len(fit) // 8, 1))
        freedom = np.einsum("tii->t", np.linalg.solve(stiff[sample], normal[sample])).mean()
        return float(np.sum(exposure * np.exp(fit) - deaths * fit) + freedom * len(fit))

    fit = np.log((deaths + 0.5) / (exposure + 0.5 * exposure.sum(0) / deaths.sum(0)))
    penalty = penalties[len(penalties) // 3]
    for number in range(50):
        if number == 2 and len(penalties) > 1:
            penalty = penalties[np.argmin([aic(fit, candidate) for candidate in penalties])]
        before, fit = fit, step(fit, penalty)[0]
        if number > 2 and np.abs(fit - before).max() < 1e-4:
            break
    return fit
