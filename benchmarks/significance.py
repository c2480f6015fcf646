"""How often a backtest calls two models different, when they are equal and when they are not.

python benchmarks/significance.py [N_WORLDS]

Log rates at four ages are random walks. Each model knows their level and drift but for errors of
its own, which last from one origin to the next. The sexes of a place share 80% of every variance.
"""

import json
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pandas as pd

import mortframe as mf
import release
from common import print_markdown

N_AGES, LEVEL, BETWEEN_SEXES = 4, 0.1, 0.8
SHOCK, LEVEL_ERROR, DRIFT_ERROR = 0.015, 0.015, 0.003  # standard deviations, of log rates
WORSE = 2.5  # times the other's own errors, which about triples the mean squared error


@dataclass(frozen=True)
class Design:
    """`together` is the correlation between places."""

    n_origins: int
    horizon: int
    n_places: int
    together: float = 0.5

    def noise(self, rng: np.random.Generator, *shape: int) -> np.ndarray:
        """Standard normals `(*shape, age, population)`."""
        every, place, own = (
            rng.normal(size=(*shape, N_AGES, *parts))
            for parts in ((1, 1), (self.n_places, 1), (self.n_places, 2))
        )
        local = np.sqrt(BETWEEN_SEXES) * place + np.sqrt(1 - BETWEEN_SEXES) * own
        mixed = np.sqrt(self.together) * every + np.sqrt(1 - self.together) * local
        return mixed.reshape(*shape, N_AGES, -1)

    def backtest(self, rng: np.random.Generator, lasting: float, worse: float) -> mf.BacktestResult:
        """`lasting` is the correlation of a model's own errors from one origin to the next.

        With 1, the errors are instead a fixed bias in the drift, of opposite signs in the models.
        """
        n, ahead = self.n_origins, np.arange(1, self.horizon + 1)
        truth = SHOCK * self.noise(rng, n + self.horizon).cumsum(axis=0) - 4
        names = [f"{place}/{sex}" for place in range(self.n_places) for sex in ("female", "male")]
        data = mf.MortalityData.from_arrays(
            None, None, np.exp(truth), 1950 + np.arange(len(truth)), np.arange(N_AGES), names
        )
        errors = self.noise(rng, n, 2, 2)  # (origin, model, level or drift, ...)
        for row in range(1, n):
            errors[row] = lasting * errors[row - 1] + np.sqrt(1 - lasting**2) * errors[row]
        if lasting == 1:
            errors[:] = np.reshape([[0, 1], [0, -1]], (2, 2, 1, 1))
        errors[:, 1] *= worse
        level, drift = np.moveaxis(errors, (2, 1), (0, 1))[:, :, :, None]
        off = LEVEL_ERROR * level + DRIFT_ERROR * ahead[:, None, None] * drift
        splits = [(np.arange(row + 1), row + ahead) for row in range(n)]
        events = pd.DataFrame(columns=["candidate", "kind", "category", "message"])
        arrays = {"predicted": np.exp(truth[:n, None] + off)}
        return mf.BacktestResult(data, ["a", "b"], splits, arrays, events, np.zeros(2), {})

    def called_different(self, n_worlds: int, lasting: float, worse: float = 1.0) -> float:
        rng = np.random.default_rng(0)
        tests = (self.backtest(rng, lasting, worse).diebold_mariano("a") for _ in range(n_worlds))
        return float(np.mean([test["p_value"].item() < LEVEL for test in tests]))


DESIGNS = [
    Design(*shape)
    for shape in ((10, 10, 2), (10, 10, 6), (15, 10, 1), (30, 10, 2), (10, 5, 1), (20, 1, 2))
]
CASES = {
    "equal; errors last briefly": (0.3, 1.0),
    "equal; for years": (0.8, 1.0),
    "equal; for decades": (0.95, 1.0),
    "equal; opposite biases": (1.0, 1.0),
    "one has about three times the error": (0.8, WORSE),
}


def shares(n_worlds: int) -> list[list[float]]:
    return [[own.called_different(n_worlds, *case) for case in CASES.values()] for own in DESIGNS]


def main(n_worlds: int) -> None:
    with ThreadPoolExecutor() as pool:
        now, before = pool.map(
            lambda old: release.job(__file__, n_worlds, released=old), (False, True)
        )
    rows = [
        [own.n_origins, own.horizon, own.n_places, *map("{:.0%} ({:.0%})".format, new, old)]
        for own, new, old in zip(DESIGNS, now, before)
    ]
    print_markdown(pd.DataFrame(rows, columns=["origins", "horizon", "places", *CASES]))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--job"]:
        print(json.dumps(shares(int(sys.argv[2]))))
    else:
        main(int(sys.argv[1]) if len(sys.argv) > 1 else 300)
