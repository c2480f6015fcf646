"""How time and memory grow with ten times the years, the populations or the paths.

python benchmarks/scaling.py
"""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import mortframe as mf
from common import Job, growth, print_markdown
from mortframe.valuation import LifeAnnuity

OVER_YEARS = ("lee-carter", "poisson-lee-carter", "cbd", "apc", "m7", "auto")
OVER_POPULATIONS = ("independent", "augmented-common-factor", "auto")


def simulated(n_years: int = 40, n_populations: int = 1) -> mf.MortalityData:
    """Poisson deaths at ages 40 to 99+, about a Lee-Carter surface that halves over the years."""
    rng, ages = np.random.default_rng(0), np.arange(40, 100)
    kt = np.linspace(0.35, -0.35, n_years) + rng.normal(0, 0.01, n_years)
    log_rates = -9.5 + 0.09 * ages + np.outer(kt, np.linspace(1.5, 0.5, len(ages)))
    exposure = np.full((n_years, len(ages), n_populations), 1e5)
    deaths = rng.poisson(exposure * np.exp(log_rates)[..., None])
    years = np.arange(2020 - n_years, 2020)
    return mf.MortalityData.from_arrays(deaths, exposure, None, years, ages, open_ended=True)


def fitting(name: str, data: mf.MortalityData) -> Job:
    return lambda: mf.get_model(name).fit(data).predict(30).rates


def by_years(name: str) -> list[Job]:
    return [fitting(name, simulated(n_years=n)) for n in (40, 400)]


def by_populations(name: str) -> list[Job]:
    return [fitting(name, simulated(n_populations=n)) for n in (4, 40)]


def by_paths(name: str, use: Callable[[mf.Projection], Any]) -> list[Job]:
    model = mf.get_model(name).fit(simulated())
    return [partial(lambda n: use(model.simulate(40, n, 0)), n) for n in (10_000, 100_000)]


def main() -> None:
    warnings.simplefilter("ignore")
    annuity = LifeAnnuity(65).transform

    def quantiles(paths: mf.Projection) -> pd.DataFrame:
        return paths.select(ages=(65, 74)).quantile([0.05, 0.95])

    cases = {
        **{("40 to 400 years", name): by_years(name) for name in OVER_YEARS},
        **{("4 to 40 populations", name): by_populations(name) for name in OVER_POPULATIONS},
        ("10,000 to 100,000 paths", "lee-carter, an annuity"): by_paths("lee-carter", annuity),
        ("10,000 to 100,000 paths", "auto, an annuity"): by_paths("auto", annuity),
        ("10,000 to 100,000 paths", "lee-carter, quantiles"): by_paths("lee-carter", quantiles),
    }
    rows = [(*case, *growth(*jobs)) for case, jobs in cases.items()]
    print_markdown(pd.DataFrame(rows, columns=["ten times", "job", "time", "peak memory"]))


if __name__ == "__main__":
    main()
