"""The chance that each year is an ordinary one, and not part of a passing shock.

In ordinary years the index is a random walk with drift. In a run of shock years it lies above that
walk by a Cauchy amount. The chances of all the ways to divide the years into runs are summed.
"""

from __future__ import annotations

import numpy as np
from scipy.special import log_ndtr, ndtri

from mortframe.base import Array
from mortframe_auto.ages import along
from mortframe_auto.constants import Constants
from mortframe_auto.evidence import Index

_MEDIAN_SIZE = ndtri(0.75)  # of a standard normal


def ordinary_chances(index: Index, c: Constants) -> Array:
    """For each point of the index, the chance that it is ordinary."""
    n = len(index.values)
    if n <= 1:
        return np.ones(n)
    drift, variance = _usual_change(index, c)
    # links[i, j]: the log chance that i and j are ordinary, and every point between is a shock.
    # Points are counted from 1 here. 0 stands for the time before the data, and n + 1 for after it.
    links, at = np.full((n + 2, n + 2), -np.inf), np.arange(n)
    onward = backward = np.zeros(n)
    for length in range(min(c.longest_shock + 1, n)):
        prior = np.log(c.shock_chance * c.shock_persistence ** (length - 1) if length else 1)
        ended = np.log(1 - c.shock_persistence if length else 1)
        later, earlier = np.minimum(at + length + 1, n - 1), np.maximum(at - length - 1, 0)
        ordinary, shock = _densities(index, at, later, drift, variance, c)
        inner = at[: n - length - 1]
        links[inner + 1, inner + length + 2] = (prior + onward + ended + ordinary)[inner]
        links[n - length, n + 1] = prior + onward[n - length - 1]
        # The data may start anywhere within a run, so that run's end has no chance of its own.
        links[0, length + 1] = prior + backward[length]
        onward = onward + shock
        backward = backward + _densities(index, at, earlier, drift, variance, c)[1]
    before, after = np.zeros(n + 2), np.zeros(n + 2)
    for i in range(1, n + 2):
        before[i] = np.logaddexp.reduce(before[:i] + links[:i, i])
        after[-1 - i] = np.logaddexp.reduce(links[-1 - i, -i:] + after[-i:])
    return np.exp(before + after - before[-1])[1:-1]


def sudden_fall(index: Index, weights: Array, c: Constants) -> float:
    """By what share the last point is below its expected value, if that is beyond belief."""
    ordinary = np.flatnonzero(weights[index.rows[:-1]] > 1 / 2)
    if not len(ordinary) or not weights[index.rows[-1]]:
        return 0.0
    start = ordinary[-1:]
    drift, variance = (own[start] for own in _usual_change(index, c))
    excess, spread = _excess(index, start, -1, drift, variance, c)
    return -np.expm1(excess.item()) * (excess.item() < -c.sudden_fall * np.sqrt(spread.item()))


def _excess(
    index: Index, start: Array, end: Array | int, drift: Array, variance: Array, c: Constants
) -> tuple[Array, Array]:
    """The height of a point above its expected value, seen from another, and its usual variance."""
    gap = index.years[end] - index.years[start]
    spread = variance * (1 + c.index_lasting * (np.abs(gap) - 1)) + (c.drift_doubt * gap) ** 2
    return index.values[end] - index.values[start] - drift * gap, spread


def _densities(
    index: Index, start: Array, end: Array, drift: Array, variance: Array, c: Constants
) -> tuple[Array, Array]:
    """From an ordinary point, the log density of another: if it is ordinary, and if a shock."""
    excess, spread = _excess(index, start, end, drift, variance, c)
    normal = -(excess**2 / spread + np.log(2 * np.pi * spread)) / 2
    cauchy = -np.log(np.pi * c.shock_size * (1 + (excess / c.shock_size) ** 2))
    needed = c.shock_onset * (end == start + 1)
    shock = cauchy + np.log(2) + log_ndtr(excess / np.sqrt(spread) - needed)
    return np.logaddexp(normal, np.log(c.shift_chance) + cauchy), shock


def _usual_change(index: Index, c: Constants) -> tuple[Array, Array]:
    """At each point, the mean and variance of the changes before it, or of the first ones."""
    gaps, width = np.diff(index.years), min(c.index_window, len(index.years) - 1)
    first = np.maximum(np.arange(len(index.years)) - width, 0)
    window = first[:, None] + np.arange(width)
    changes, gaps = np.diff(index.values)[window], gaps[window]
    prior = c.index_noise**2 + 2 * index.poisson_variance

    def pooled(total: Array, count: Array | int, assumed: Array | float) -> Array:
        return (total + c.index_prior * assumed) / (count + c.index_prior)

    # In a short series most changes may be a shock's, so it cannot claim to be unusually rough.
    sizes = np.abs(changes + c.index_drift * gaps) / np.sqrt(gaps)
    rough = pooled(np.median(sizes, axis=1) / _MEDIAN_SIZE * width, width, np.sqrt(prior))
    rough = np.minimum(rough, np.sqrt(prior) * along(c.index_roughest, width))
    kept = sizes < c.index_outlier * rough[:, None]
    drift = pooled((changes * kept).sum(axis=1), (gaps * kept).sum(axis=1), -c.index_drift)
    squares = (changes - drift[:, None] * gaps) ** 2 / gaps
    return drift, pooled((squares * kept).sum(axis=1), kept.sum(axis=1), prior)
