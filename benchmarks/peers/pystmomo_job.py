"""Run one job in pystmomo's own environment, which has no mortframe.

python pystmomo_job.py JOB SEED CELLS.csv RESULT.csv SETTINGS

It prints the seconds and the peak bytes, and writes the job's answer.
"""

import json
import re
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pystmomo

MODELS = {"poisson-lee-carter": "lc", "apc": "apc", "cbd": "cbd", "m7": "m7"}
LONGEST_TRACED = 10
"""Seconds. A slower job's memory is taken as the growth of the process."""
Job = tuple[Callable[[], Any], Callable[[Any], np.ndarray]]
"""What is timed, and what takes the answer from its result."""


def fitting(model: str, cells: pd.DataFrame) -> Job:
    deaths, exposure, weights = (
        cells.pivot(index="age", columns="year", values=name).to_numpy(dtype=float)
        for name in ("deaths", "exposure", "weight")
    )
    labels = {"ages": np.unique(cells["age"]), "years": np.unique(cells["year"])}
    fit = partial(getattr(pystmomo, MODELS[model])().fit, deaths, exposure, wxt=weights, **labels)
    return fit, lambda result: (result.fitted_rates * exposure).T.ravel()


def bootstrapping(fit: Any, seed: int, n_refits: int) -> Job:
    run = partial(pystmomo.semiparametric_bootstrap, fit, n_refits, seed=seed)
    return run, lambda result: np.array([np.ptp(refit.kt[0, [0, -1]]) for refit in result.fits])


def simulating(fit: Any, seed: int, n_paths: int, age: int, term: int, interest: float) -> Job:
    def annuities(result: Any) -> np.ndarray:
        ahead = np.arange(term)
        rates = result.rates[np.searchsorted(result.ages, age) + ahead, ahead]
        return (1 + interest) ** -(ahead + 1.0) @ np.exp(-rates.cumsum(axis=0))

    return partial(pystmomo.simulate, fit, n_paths, term, seed=seed), annuities


def resident_peak() -> float:
    """From Linux's own record, as getrusage would give the parent's peak if that is higher."""
    status = Path("/proc/self/status")
    found = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return 1024 * float(found[1]) if found else np.nan


def main(job: str, seed: str, source: str, target: str, settings: str) -> None:
    warnings.simplefilter("ignore")
    cells = pd.read_csv(source)
    if job in MODELS:
        run, answer = fitting(job, cells)
    else:
        fit = fitting("poisson-lee-carter", cells)[0]()
        prepare = {"bootstrap": bootstrapping, "annuity": simulating}[job]
        run, answer = prepare(fit, int(seed), **json.loads(settings))
    before, seconds = resident_peak(), []
    while sum(seconds) < 1:
        started = time.perf_counter()
        result = run()
        seconds.append(time.perf_counter() - started)
    np.savetxt(target, answer(result))
    peak = resident_peak() - before
    if min(seconds) < LONGEST_TRACED:
        del result
        tracemalloc.start()  # it slows the job several times, so this run is not timed
        run()
        peak = tracemalloc.get_traced_memory()[1]
    print(min(seconds), peak)


if __name__ == "__main__":
    main(*sys.argv[1:])
