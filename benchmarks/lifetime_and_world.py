"""Auto and the main classical models over a lifetime, and on the UN's rates for 101 countries.

python benchmarks/lifetime_and_world.py [DATA_FOLDER]
"""

import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import mortframe as mf
import trials
from common import DATA, countries, print_markdown
from mortframe.base import without_warnings
from mortframe.models import Auto
from mortframe.valuation import LifeAnnuity
from trials import Trial

FROM_RATES = ["auto", "lee-carter", "augmented-common-factor", "product-ratio", "functional"]
FROM_COUNTS = ["poisson-lee-carter", "apc", "plat"]
OLD_AGES = ["cbd", "m7"]
START_YEARS = (1960, 1980, 2000)


def without_hindsight(every: list[Trial], origin: int) -> Auto:
    """Auto with the typical trend that these countries had shown up to the origin.

    At each age of that trend it is the mean, over populations, of the fitted slope of the log death
    rate in the ages within five years. The last point, no improvement at 103, stays.
    """
    *points, last = Auto.constants.typical_trend

    def slopes(past: mf.MortalityData, age: float) -> np.ndarray:
        near = np.abs(past.ages - age) <= (5 if age else 0)
        deaths, exposure = (own[:, near].sum(axis=1) for own in past.counts)
        return np.polyfit(past.years, np.log((deaths + 0.5) / exposure), 1)[0]

    known = [trial.past for trial in every if trial.past.years[-1] == origin]
    trend = [(age, -np.mean([slopes(past, age) for past in known])) for age, _ in points]
    constants = replace(Auto.constants, typical_trend=(*trend, last))
    return type("Auto", (Auto,), {"constants": constants})()


def outcomes(measure: Callable, every: list[Trial], choose: Callable[[Trial], Any]) -> pd.DataFrame:
    return pd.concat(Parallel(-1)(delayed(measure)(trial, choose(trial)) for trial in every))


def show(results: dict[str, pd.DataFrame], score: Callable[[pd.DataFrame], pd.Series]) -> None:
    auto = results["auto"]
    rows = {"auto": auto, "auto, on countries left out of its tuning": auto[~auto["tuned_on"]]}
    scores = {name: score(own.drop(columns="tuned_on")) for name, own in (rows | results).items()}
    print_markdown(pd.DataFrame(scores).T.map("{:.2f}".format).reset_index(names="model"))


def lifetime(folder: Path) -> None:
    every, measure = trials.lifetime_trials(folder), trials.lifetime_outcome
    blind = {origin: without_hindsight(every, origin) for origin in trials.LIFETIME_ORIGINS}
    old = [replace(trial, past=trial.past.select(ages=(55, None))) for trial in every]
    results = {
        "auto, without hindsight": outcomes(measure, every, lambda t: blind[t.past.years[-1]])
    }
    for name in FROM_RATES + FROM_COUNTS + OLD_AGES:
        own, label = (old, f"{name}, ages 55-89") if name in OLD_AGES else (every, name)
        results[label] = outcomes(measure, own, lambda _, name=name: mf.get_model(name))
    show(results, pd.DataFrame.mean)


def world(folder: Path) -> None:
    every = trials.world_trials(folder)
    models = {name: mf.get_model(name) for name in [*FROM_RATES, "naive"]}
    models["lee-carter, from observed rates"] = mf.get_model("lee-carter", jump_off="observed")
    results = {
        name: outcomes(trials.world_outcome, every, lambda _, model=model: model)
        for name, model in models.items()
    }
    show(results, trials.world_scores)


def start_years(folder: Path) -> None:
    """How far the first year of the data moves an annuity at 65, at 2%."""
    moved = {}
    for code, data in countries(folder / "hmd").items():
        with without_warnings():
            rates = [Auto().fit_transform(data.select(years=(year, None))) for year in START_YEARS]
        values = np.array([LifeAnnuity(65, interest=0.02).transform(own) for own in rates])
        moved[code] = float((values.max(axis=0) / values.min(axis=0)).max() - 1)
    worst = max(moved, key=moved.get)
    print(f"The start year moves the annuity by at most {moved[worst]:.2%}, in {worst}.")


if __name__ == "__main__":
    for part in (lifetime, world, start_years):
        part(Path(sys.argv[1]) if len(sys.argv) > 1 else DATA)
