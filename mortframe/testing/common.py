"""What the checks of every kind of estimator share."""

from __future__ import annotations

from typing import Any

import joblib
import numpy as np
from sklearn.base import clone

from mortframe._typing import Array
from mortframe.data import MortalityData
from mortframe.datasets import load_denmark


def expect(condition: Any, fault: str) -> None:
    if not condition:
        raise AssertionError(fault)


def sample_data(populations: Any = None) -> MortalityData:
    """A private copy, so that a step which forces a write cannot harm the bundled data."""
    data = load_denmark().select(years=(1983, 2012), ages=(60, None), populations=populations)
    return with_counts(data, *data.counts)


def with_counts(data: MortalityData, deaths: Array, exposure: Array) -> MortalityData:
    return MortalityData.on_grid(data.grid, deaths.copy(), exposure.copy())


def conventions(estimator: Any, X: Any) -> None:
    fresh = clone(estimator)
    params, before = joblib.hash(fresh.get_params()), set(vars(fresh))
    expect(not [n for n in before if n.endswith("_")], "__init__ sets a fitted attribute")
    expect(fresh.fit(X) is fresh, "fit does not return self")
    expect(joblib.hash(fresh.get_params()) == params, "fit changed a parameter")
    odd = [n for n in set(vars(fresh)) - before if not n.startswith("_") and not n.endswith("_")]
    expect(not odd, f"fit set {odd}, which do not end in an underscore")


def seeding(first: Array, again: Array, other: Array) -> None:
    expect(np.array_equal(first, again), "the same seed gave different paths")
    expect(not np.array_equal(first, other), "different seeds gave the same paths")


def agreement(paths: Array, central: Array) -> None:
    low, high = np.quantile(paths, [0.25, 0.75], axis=0)
    outside = np.mean((central < low - 1e-9) | (central > high + 1e-9))
    expect(
        outside < 0.1,
        f"the central forecast is outside the paths' quartiles in {outside:.0%} of cells",
    )
