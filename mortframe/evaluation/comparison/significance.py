"""A test of equal accuracy, for forecasts that overlap in time and places that move together.

    gap = mean + a slow swing, partly common to the places + noise

A few origins cannot say how long the swings last or how common they are. So Student's t is worked
out under each of many such patterns, and the patterns are weighed by their likelihood.
"""

from __future__ import annotations

from itertools import count, product

import numpy as np
from scipy.special import ndtri, softmax, stdtr

from mortframe._typing import Array

# Years. Fits at nearby origins share their training data, so a gap outlasts the horizon.
_MEMORY = 2
_LENGTHS = (0.25, 0.5, 1.0, 2.0)  # of a swing, in horizons with that memory
_NOISE_SHARES = (0.003, 0.03, 0.3, 0.8)
_CORRELATIONS = (0.0, 0.3, 0.6, 0.9)  # of the swings, between places
# Only the slowest cosine waves over the origins are read: quick ones say little about a mean.
_WAVES, _WAVES_A_STRETCH = 7, 0.5
_FEWEST_ORIGINS, _FEWEST_STRETCHES = 4, 1.5
_PLACE_WORTH = 0.5  # each further place counts as this share of the first


def stretches(origins: Array, horizon: int, n_places: int) -> float:
    """Roughly how many independent forecasts the origins and places amount to."""
    gaps = np.minimum(np.diff(origins), horizon)
    return gaps.mean() * len(origins) / horizon * (1 + _PLACE_WORTH * (n_places - 1))


def can_test(origins: Array, horizon: int, n_places: int) -> bool:
    enough = len(origins) >= _FEWEST_ORIGINS
    return enough and stretches(origins, horizon, n_places) >= _FEWEST_STRETCHES


def origins_needed(spacing: int, horizon: int, n_places: int) -> int:
    """The fewest origins, so many years apart, that would support a test."""
    return next(n for n in count(1) if can_test(spacing * np.arange(n), horizon, n_places))


def equal_accuracy(gaps: Array, origins: Array, horizon: int) -> tuple[Array, Array]:
    """A normal score and a two-sided p-value, for each case of gaps `(case, origin, place)`."""
    _, n, n_places = gaps.shape
    if not can_test(origins, horizon, n_places):
        return np.full(len(gaps), np.nan), np.full(len(gaps), np.nan)
    n_waves = min(n - 1, max(_WAVES, int(_WAVES_A_STRETCH * stretches(origins, horizon, 1))))
    waves = np.cos(np.pi * np.outer(np.arange(n_waves + 1), np.arange(n) + 0.5) / n)
    waves /= np.linalg.norm(waves, axis=1, keepdims=True)
    freedom, others, weights, scores = len(waves) * n_places - 1, n_places - 1, [], []
    for length in _LENGTHS:
        apart = 4 * np.abs(origins[:, None] - origins) / (length * (horizon + _MEMORY))
        sizes, axes = np.linalg.eigh(waves @ ((1 + apart) * np.exp(-apart)) @ waves.T)
        parts, constant = axes.T @ waves @ gaps, axes.T @ waves.sum(axis=1)
        common, between = parts.mean(axis=2), parts.var(axis=2) * n_places
        for noise, together in product(_NOISE_SHARES, _CORRELATIONS if others else [0.0]):
            of_common = ((1 - noise) * (1 + others * together) * sizes + noise) / n_places
            of_between = (1 - noise) * (1 - together) * sizes + noise
            precision = constant**2 @ (1 / of_common)
            mean = common @ (constant / of_common) / precision
            squares = (common - mean[:, None] * constant) ** 2 @ (1 / of_common)
            squares = np.maximum(squares + between @ (1 / of_between), 1e-200)
            volume = np.log(of_common * of_between**others).sum() + np.log(precision)
            weights.append(-(volume + freedom * np.log(squares)) / 2)
            scores.append(mean * np.sqrt(precision * freedom / squares))
    chances, t = softmax(weights, axis=0), np.array(scores)
    below, above = ((chances * stdtr(freedom, side * t)).sum(axis=0) for side in (-1, 1))
    tail = np.clip(np.minimum(below, above), 1e-300, 0.5)
    return np.sign(below - above) * ndtri(tail) + 0.0, 2 * tail
