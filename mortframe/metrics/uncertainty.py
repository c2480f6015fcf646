"""Scores of sample paths: do the intervals hold, and how sharp are they?"""

from __future__ import annotations

from functools import partial

import numpy as np

from mortframe._typing import Array
from mortframe.data import MortalityData, Projection
from mortframe.metrics.metric import Cells, Metric

LEVEL, N_PATHS = 0.9, 200


def spread_of(
    paths: Projection, observed: MortalityData, level: float, rng: np.random.Generator
) -> dict[str, Array]:
    """Each cell's `covered`, `interval_score` and `crps`.

    Where there is exposure, each path also draws its deaths, and scores are of
    ln((deaths + 1/2) / exposure). Otherwise they are of log rates.
    """
    parts = []
    for i in range(len(observed.populations)):
        rates = paths.take(slice(None), slice(None), [i]).rates[..., 0]
        seen = observed.rates[..., i]
        if observed.exposure is None:
            draws, truth = np.log(rates), np.log(np.where(seen > 0, seen, np.nan))
        else:
            deaths, exposure = (counts[..., i] for counts in observed.counts)
            draws = np.log(rng.poisson(np.minimum(rates * exposure, 1e15)) + 0.5)
            truth = np.where(np.isnan(seen), np.nan, np.log(np.round(deaths) + 0.5))
        parts.append(_score(np.sort(np.moveaxis(draws, 0, -1)), truth[..., None], 1 - level))
    return {
        key: np.stack([part[key] for part in parts], axis=-1).astype(np.float32) for key in parts[0]
    }


def _score(draws: Array, truth: Array, alpha: float) -> dict[str, Array]:
    n, value = draws.shape[-1], truth[..., 0]
    # The truth's rank is spread evenly over its ties, so that small counts are not over-covered.
    low, high = (draws < truth).sum(-1) / (n + 1), ((draws <= truth).sum(-1) + 1) / (n + 1)
    overlap = np.minimum(high, 1 - alpha / 2) - np.maximum(low, alpha / 2)
    covered = np.maximum(overlap, 0) / (high - low)
    lower, upper = (
        draws[..., int(np.clip(round(q * (n + 1)) - 1, 0, n - 1))]
        for q in (alpha / 2, 1 - alpha / 2)
    )
    missed = np.maximum(lower - value, 0) + np.maximum(value - upper, 0)
    half_gap = draws @ (2 * np.arange(n) - n + 1) / (n * (n - 1))
    return {
        "covered": np.where(np.isnan(value), np.nan, covered),
        "interval_score": upper - lower + 2 / alpha * missed,
        "crps": np.abs(draws - truth).mean(-1) - half_gap,
    }


def _stored(key: str, cells: Cells) -> Array:
    assert cells.spread is not None
    return cells.spread[key].astype(float)


coverage = Metric(partial(_stored, "covered"), best=LEVEL, needs="paths")
"""The share of cells inside their intervals. As a scorer, it is best at 0.9."""
interval_score = Metric(partial(_stored, "interval_score"), needs="paths")
"""The interval's width, plus a penalty for each miss (Gneiting and Raftery)."""
crps = Metric(partial(_stored, "crps"), needs="paths")
"""The continuous ranked probability score."""
