"""Tune Auto's constants on some of the countries, and report on the others.

python benchmarks/tune_auto.py errors | intervals [DATA_FOLDER]
python benchmarks/tune_auto.py table

Each search starts from the present constants. Copy its last line into mortframe_auto/constants.py,
first for `errors` and then for `intervals`. `table` prints the constants for the manual.
"""

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import fields, replace
from functools import cache, partial
from itertools import chain, groupby
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares, minimize
from scipy.special import ndtr

import mortframe as mf
import trials
from common import DATA, print_markdown
from mortframe.base import Array, one_thread
from mortframe_auto.coherence import combine
from mortframe_auto.constants import Constants
from mortframe_auto.evidence import adapted, counts_of
from mortframe_auto.population import Population
from trials import DECADE, Trial

Scores = dict[str, float]
Forecast = Callable[[Trial], Array]
STEP, PULL, N_PATHS = 0.02, 0.02, 100
ROUNDS, MOST_STEPS = {"maxiter": 3, "maxls": 3}, 6
# What a unit of each score costs. The ratios count by their logs.
COSTS = {
    "ratio": 2,
    "ratio at 60-89": 1,
    "ratio fitted to 60-89": 0.5,
    "ratio in groups": 0.5,
    "annuity": 2,
    "world ratio": 1,
    "world e0": 0.5,
}
MISSED_COVERAGE, LEAST_LOG_SCORE = 200, -5
HALF_WIDTH = 1.63  # of a 90% interval of the paths, in their standard deviations


@cache
def by_country(folder: Path, tuned_on: bool) -> dict[str, list[list[Trial]]]:
    makers = {"decade": trials.decade_trials, "lifetime": trials.lifetime_trials}
    return {
        test: [
            list(own)
            for (_, half), own in groupby(make(folder), lambda t: (t.country, t.tuned_on))
            if half == tuned_on
        ]
        for test, make in (makers | {"world": trials.world_trials}).items()
    }


def in_groups(data: mf.MortalityData) -> mf.MortalityData:
    ages = [0, 1, *range(5, 90, 5)]
    deaths, exposure = (np.add.reduceat(own, ages, axis=1) for own in data.counts)
    labels = {"years": data.years, "ages": ages, "populations": data.populations}
    return mf.MortalityData.from_arrays(deaths=deaths, exposure=exposure, **labels)


def in_each_form(every: list[Trial], prepare: Callable[[mf.MortalityData], Forecast]) -> Array:
    """Squared errors of log rates by sex, summed over a country's origins, for the four ratios."""
    sums = []
    for form in (lambda data: data, lambda data: data.select(ages=(60, 89)), in_groups):
        own = [trial.changed(form) for trial in every]
        forecast, seen = prepare(own[-1].past), np.array([trial.future.rates for trial in own])
        errors = np.log(np.where(seen > 0, seen / [forecast(trial) for trial in own], 1))
        sums.append((errors**2).sum(axis=(0, 1)))
    return np.array([own.sum(axis=0) for own in (sums[0], sums[0][60:], *sums[1:])])


@cache
def baselines(folder: Path, tuned_on: bool) -> tuple[Array, Array]:
    def lee_carter(trial: Trial) -> Array:
        return trial.fit(mf.get_model("lee-carter")).predict(DECADE).rates

    tests = by_country(folder, tuned_on)
    return (
        np.array([in_each_form(own, lambda _: lee_carter) for own in tests["decade"]]),
        np.array([sum(map(trials.world_baseline, own)) for own in tests["world"]]),
    )


def forecaster(data: mf.MortalityData, c: Constants) -> Forecast:
    """One pass of the filter serves every origin, so this is much quicker than a fit for each."""
    counts = np.moveaxis(np.array(counts_of(data, c)), -1, 0)
    sexes, step = [Population(data.grid, own, None, c) for own in counts], data.grid.year_step

    def forecast(trial: Trial) -> Array:
        row, n_years = np.searchsorted(data.years, trial.past.years[-1:]), len(trial.future) * step
        own = np.stack([sex.ahead(row, n_years)[0] for sex in sexes], axis=-1)
        return np.exp(combine(own, data.populations, np.zeros(2), None, c)[step - 1 :: step])

    return forecast


def error_scores(c: Constants, folder: Path, tuned_on: bool) -> tuple[Array, Scores]:
    tests, decade, annuity, world = by_country(folder, tuned_on), [], [], []
    for short, long in zip(tests["decade"], tests["lifetime"]):
        decade.append(in_each_form(short, lambda own: forecaster(own, c)))
        forecast = forecaster(long[-1].past, c)
        for trial in long:
            values = trials.annuity(trials.cohort(np.array([forecast(trial), trial.future.rates])))
            annuity.append(100 * np.abs(values[0] / values[1] - 1))
    for own in tests["world"]:
        forecast = forecaster(own[-1].past, c)
        world.append(np.mean([trials.world_errors(t, forecast(t)) for t in own], axis=0))
    lee_carter, lee_miller = baselines(folder, tuned_on)
    squares, years = np.moveaxis(world, 1, 0)
    found = [*np.log(decade / lee_carter).mean(axis=(0, 2)), np.mean(annuity)]
    found += [np.log(squares * len(trials.WORLD_ORIGINS) / lee_miller).mean(), years.mean()]
    scores = {name: np.exp(own) if "ratio" in name else own for name, own in zip(COSTS, found)}
    return np.multiply(found, list(COSTS.values())), scores


@cache
def fits(folder: Path, tuned_on: bool) -> list[tuple[str, Trial, mf.MortalityModel]]:
    tests = {test: list(chain(*own)) for test, own in by_country(folder, tuned_on).items()}
    tests["groups"] = [trial.changed(in_groups) for trial in tests["decade"]]
    auto = mf.get_model("auto")
    return [(test, trial, trial.fit(auto)) for test, own in tests.items() for trial in own]


def outcomes(test: str, trial: Trial, model: mf.MortalityModel) -> dict[str, tuple[Array, Array]]:
    """For each measure, the log of its forecast on each path, and what was observed."""
    future = trial.future
    if test == "lifetime":
        drawn = trials.drawn_annuities(trial, model, 2 * N_PATHS, trial.seed)
        return {"annuity": (np.log(drawn), np.log(trials.annuity(trials.cohort(future.rates))))}
    paths = model.simulate(future, N_PATHS, trial.seed).rates
    if test == "world":
        young = future.ages < trials.SCORED_BELOW
        drawn, seen = (trials.life_expectancy(r, future.age_widths) for r in (paths, future.rates))
        rates = np.log(paths[:, :, young]), np.log(future.rates[:, young])
        return {"world rates": rates, "world e0": (np.log(drawn), np.log(seen))}
    # Poisson noise is added as a normal one, on the scale of square roots, to keep the cost smooth.
    noise = np.random.default_rng(0).normal(0, 0.5, paths.shape)
    drawn = np.sqrt(paths) + noise / np.sqrt(future.exposure)
    seen = np.sqrt((future.deaths + 0.25) / future.exposure)
    drawn, seen = (own / np.sqrt(model.predict(future).rates) for own in (drawn, seen))
    if test == "groups":
        return {"rates in groups": (drawn, seen)}
    return {"rates": (drawn, seen), "rates 60-89": (drawn[:, :, 60:], seen[:, 60:])}


def interval_scores(c: Constants, folder: Path, tuned_on: bool) -> tuple[Array, Scores]:
    """Roots of the costs: each measure's log interval score, and its coverage other than 90%."""
    rows = []
    for test, trial, model in fits(folder, tuned_on):
        for population in model._populations:  # The filter's results stay, and the paths change.
            population.model.c = adapted(c, population.steadiness)
            vars(population).pop("spread", None)
        for measure, (drawn, seen) in outcomes(test, trial, model).items():
            half, miss = HALF_WIDTH * drawn.std(axis=0), np.abs(seen - drawn.mean(axis=0))
            score = 2 * half + 20 * np.maximum(miss - half, 0)
            rows.append((measure, score.mean(), ndtr(20 * (1 - miss / half)).mean()))
    means = pd.DataFrame(rows, columns=["measure", "score", "held"]).groupby("measure").mean()
    scores = np.log(means["score"]) - LEAST_LOG_SCORE
    costs = [*np.sqrt(scores), *(np.sqrt(MISSED_COVERAGE) * (means["held"] - 0.9))]
    return np.array(costs), means["held"].to_dict()


def evaluate(
    stage: str, folder: Path, values: Scores, tuned_on: bool = True
) -> tuple[Array, Scores]:
    score = error_scores if stage == "errors" else interval_scores
    with one_thread():
        return score(replace(Constants(), **values), folder, tuned_on)


def search(stage: str, folder: Path) -> None:
    free = [own for own in fields(Constants) if own.metadata["origin"] == f"tuned on {stage}"]
    start = np.log([own.default for own in free])
    scored = partial(evaluate, stage, folder)

    def named(logs: Array) -> Scores:
        return {own.name: float(value) for own, value in zip(free, np.exp(logs))}

    def slopes(logs: Array) -> tuple[Array, Array]:
        tried = logs + STEP * np.vstack([np.zeros(len(logs)), np.eye(len(logs))])
        costs = np.array([own for own, _ in workers.map(scored, map(named, tried))])
        return costs[0], (costs[1:] - costs[0]).T / STEP

    # A weak pull towards the start keeps the constants that matter little from wandering.
    def total(logs: Array) -> tuple[float, Array]:
        (costs, gradients), moved = slopes(logs), logs - start
        return costs.sum() + PULL * moved @ moved, gradients.sum(axis=0) + 2 * PULL * moved

    def roots(moved: Array) -> Array:
        return np.append(report(start + moved), np.sqrt(PULL) * moved)

    def jacobian(moved: Array) -> Array:
        return np.vstack([slopes(start + moved)[1], np.sqrt(PULL) * np.eye(len(moved))])

    def report(logs: Array) -> Array:
        halves = list(workers.map(scored, [named(logs)] * 2, (True, False)))
        for label, (_, scores) in zip(("tuned on", "left out"), halves):
            print(f"{label}:", ", ".join(f"{name} {own:.3f}" for name, own in scores.items()))
        print({name: float(f"{value:.2g}") for name, value in named(logs).items()}, flush=True)
        return halves[0][0]

    with ProcessPoolExecutor() as workers:
        if stage == "errors":
            report(start)
            minimize(total, start, jac=True, method="L-BFGS-B", callback=report, options=ROUNDS)
        else:
            found = least_squares(roots, np.zeros(len(start)), jacobian, max_nfev=MOST_STEPS)
            report(start + found.x)


def table() -> pd.DataFrame:
    def shown(value: float | tuple) -> str:
        pairs = isinstance(value, tuple)
        return ", ".join(f"{at:g}: {own:g}" for at, own in value) if pairs else f"{value:g}"

    return pd.DataFrame(
        {"constant": f"`{own.name}`", "value": shown(own.default), **own.metadata}
        for own in fields(Constants)
    )


if __name__ == "__main__":
    if sys.argv[1:] == ["table"]:
        print_markdown(table())
    elif sys.argv[1:2] in (["errors"], ["intervals"]):
        search(sys.argv[1], Path(sys.argv[2]) if len(sys.argv) > 2 else DATA)
    else:
        raise SystemExit(__doc__)
