"""The checks of an index forecaster. Each one's docstring is the mend that its failure shows."""

from __future__ import annotations

import pickle
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from mortframe.testing import common
from mortframe.testing.common import expect


def _indexes() -> pd.DataFrame:
    steps = np.random.default_rng(0).normal([-1, 0], 1, (30, 2))
    return pd.DataFrame(steps.cumsum(axis=0), range(1981, 2011), ["k1", "k2"])


def check_conventions(forecaster: Any) -> None:
    """Let __init__ only store its arguments, and let _fit set only attributes that end in _."""
    common.conventions(forecaster, _indexes())


def check_shapes(forecaster: Any) -> None:
    """Give (step, index) from _predict and (path, step, index) from _simulate."""
    for table in (_indexes(), _indexes()[["k1"]]):
        fitted = clone(forecaster).fit(table)
        expect(
            np.isfinite(fitted.simulate(4, 3, 0) + fitted.predict(4).to_numpy()).all(), "not finite"
        )


def check_seeding(forecaster: Any) -> None:
    """Draw every random number in _simulate from its rng."""
    common.seeding(*(clone(forecaster).fit(_indexes()).simulate(3, 9, seed) for seed in (1, 1, 2)))


def check_paths_agree(forecaster: Any) -> None:
    """Make _simulate scatter about what _predict gives."""
    fitted = clone(forecaster).fit(_indexes())
    common.agreement(fitted.simulate(10, 1000, 0), fitted.predict(10).to_numpy())


def check_gaps_and_constants(forecaster: Any) -> None:
    """Set handles_gaps only if _fit takes rows of NaN, and never divide by a variance of 0."""
    holed = clone(forecaster).fit(_indexes().drop([1990, 2000, 2001]))
    expect(np.isfinite(holed.simulate(3, 5, 0)).all(), "gaps gave paths that are not finite")
    expect(np.allclose(clone(forecaster).fit(_indexes() * 0 + 3).predict(5), 3), "a constant moved")


def check_pickling(forecaster: Any) -> None:
    """Keep no lambda, local function or open file in an attribute."""
    fitted = clone(forecaster).fit(_indexes())
    expect(pickle.loads(pickle.dumps(fitted)).predict(3).equals(fitted.predict(3)), "it changed")


CHECKS = [
    check_conventions,
    check_shapes,
    check_seeding,
    check_paths_agree,
    check_gaps_and_constants,
    check_pickling,
]
