"""What `Auto` reads from the data before it filters: the counts, an index, and its steadiness."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from mortframe import MortalityData
from mortframe.base import Array, implied_counts
from mortframe_auto.ages import along, smoother
from mortframe_auto.constants import Constants

# A second difference of independent errors has 1 + 4 + 1 times their variance.
_BEND_VARIANCE = 6
_MEDIAN_SQUARE = ndtri(0.75) ** 2  # of a standard normal
_HALF_A_DEATH = 0.5
# A rise is reported from this many years, standard errors, and log rate a year beyond those.
_FEWEST_FOR_A_SLOPE, _CLEAR_SLOPE, _LEAST_SLOPE = 5, 2.5, 1e-4
_NOISES = ("level_noise", "fine_noise", "passing_noise", "recent_noise", "cohort_spread")
_PATH_NOISES = ("path_level", "path_recent")


def counts_of(data: MortalityData, c: Constants) -> tuple[Array, Array]:
    """Deaths and exposure. For rates alone, those whose Poisson noise is the rates' own noise.

    Only the roughness that neighbouring ages do not share is noise. The rest is real change.
    """
    deaths, exposure = implied_counts(data)
    if data.exposure is not None or min(data.shape[:2]) <= 2:
        return deaths, exposure
    variance = data.rates[2:] + (_BEND_VARIANCE - 2) * data.rates[1:-1] + data.rates[:-2]
    bends = np.diff(data.rates, 2, axis=0) * np.sqrt(
        exposure[1:-1] / np.where(variance > 0, variance, np.nan)
    )
    unshared = np.ma.masked_invalid(np.diff(bends, 2, axis=1) ** 2 / _BEND_VARIANCE)
    share = np.ma.median(unshared, axis=0).filled(_MEDIAN_SQUARE) / _MEDIAN_SQUARE
    logs = np.log(np.maximum(share, c.least_noise_share))
    logs = np.concatenate([logs[:1], logs, logs[-1:]])
    share = np.exp(np.minimum(smoother(data.grid.age_centres, c.noise_length) @ logs, 0))
    exposure = exposure / share
    # Among a few lives, a rate above 1 means that they died early in the year, not that more died.
    rates, few = np.nan_to_num(data.rates), (exposure > 0) & (exposure < c.few_lives)
    exposure = np.where(few, np.maximum(exposure, 1) / np.maximum(rates, 1), exposure)
    return rates * exposure, exposure


@dataclass(frozen=True)
class Index:
    """The log of a chained, age-standardised death rate, in the rows that have deaths."""

    rows: Array
    years: Array
    values: Array
    poisson_variance: Array

    @classmethod
    def of(cls, deaths: Array, exposure: Array, years: Array) -> Index:
        rows = np.flatnonzero(deaths.any(axis=1))
        rates = np.divide(deaths, exposure, out=np.zeros(deaths.shape), where=exposure > 0)[rows]
        weights = np.minimum(exposure[rows[1:]], exposure[rows[:-1]])
        after, before = ((weights * r).sum(axis=1) + _HALF_A_DEATH for r in (rates[1:], rates[:-1]))
        values = np.append(0, np.log(after / before).cumsum())[: len(rows)]
        return cls(rows, years[rows], values, 1 / deaths[rows].sum(axis=1))


def recent_rise(index: Index, weights: Array, n_years: int) -> float:
    """The yearly rise of the index in its last ordinary years, if that is beyond chance."""
    kept = (weights[index.rows] > 1 / 2) & (index.years >= -n_years)
    if kept.sum() < _FEWEST_FOR_A_SLOPE:
        return 0.0
    years, values = index.years[kept], index.values[kept]
    (slope, _), covariance = np.polyfit(years, values, 1, cov=True)
    return float(slope * (slope > _CLEAR_SLOPE * np.sqrt(covariance[0, 0]) + _LEAST_SLOPE))


def steadiness(index: Index, weights: Array, c: Constants) -> float:
    """Near 1 for rates that keep to their trend far more closely than real ones do, or else 0."""
    kept = weights[index.rows] > 1 / 2
    if not (most := float(along(c.steady_periods, kept.sum()))):
        return 0.0
    years, values, count = index.years[kept], index.values[kept], kept.sum()
    gaps, poisson = np.diff(years), index.poisson_variance[kept].mean()
    bends = np.mean((np.diff(np.diff(values) / gaps) * gaps.min()) ** 2) / _BEND_VARIANCE
    off_line = np.var(values - np.polyval(np.polyfit(years, values, 1), years), ddof=2)
    # A standard error is added, so that a small population's noise is no sign of steadiness.
    bends = max(bends - poisson, 0) + min(bends, poisson) * 2 / np.sqrt(count)
    off_line = max(off_line - poisson, 0) + min(off_line, poisson) * np.sqrt(2 / count)
    variance = min(bends, off_line * c.steady_line / count)
    # Over longer periods, smoothness is more often the compiler's, and so it counts for less.
    roughness = np.sqrt(variance * gaps.min()) / c.steady_roughness
    return round(float(most / (1 + roughness**c.steady_sharpness)), c.weight_decimals)


def adapted(c: Constants, steady: float) -> Constants:
    """The constants for a population of this steadiness. A steady one keeps its own trend."""
    quiet, usual = c.steady_noise**steady, 1 - steady
    return replace(
        c,
        long_spread=c.long_spread**usual * c.steady_spread**steady,
        long_fade=c.long_fade * (usual * (c.long_spread / c.steady_spread) ** steady) ** 2,
        trend_taper=c.trend_taper * usual,
        recovery=c.recovery * usual,
        **{name: getattr(c, name) * quiet for name in (*_NOISES, *_PATH_NOISES)},
    )
