"""`backtest`: fit every candidate at every origin, and gather the forecasts."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.exceptions import ConvergenceWarning, FitFailedWarning

from mortframe._typing import Array
from mortframe.data import MortalityData, as_data
from mortframe.evaluation.candidates import expand
from mortframe.evaluation.result import EVENT_COLUMNS, BacktestResult
from mortframe.evaluation.splitter import RollingOrigin
from mortframe.evaluation.tasks import Outcome, Plan, run_task
from mortframe.exceptions import DataError, MortframeWarning, warn


def backtest(
    models: Any,
    data: Any,
    cv: Any = None,
    param_grid: Any = None,
    n_jobs: int | None = None,
    *,
    progress: Callable[[int, int], None] | None = None,
) -> BacktestResult:
    """Compare models by their forecasts from past origins.

    Parameters
    ----------
    models : list or dict
        Estimators, pipelines or registered names. A single-population model is fitted to each
        population in turn.
    data : MortalityData or DataFrame
    cv : splitter, optional
        By default ten years from five origins, or less for short data.
    param_grid : dict or list of dict, optional
        As in scikit-learn; each model takes the parameters that it has. Or a grid for each model,
        under its name.
    n_jobs : int, optional
        Worker processes; -1 for one a core. Results do not depend on it.
    progress : callable, optional
        Called with the numbers of tasks done and in all.

    Examples
    --------
    >>> import mortframe as mf
    >>> old = mf.datasets.load_denmark().select(ages=(60, 89))
    >>> backtest(["naive", "lee-carter"], old, cv=RollingOrigin(10, n_origins=3)).best
    'lee-carter'
    """
    data = as_data(data)
    plan = Plan(data, expand(models, param_grid), splits_of(cv, data))
    tasks = plan.tasks()
    workers = Parallel(n_jobs, return_as="generator_unordered")
    result = gather(
        plan, workers(delayed(run_task)(plan, task) for task in tasks), len(tasks), progress
    )
    _report(result)
    return result


def splits_of(cv: Any, data: MortalityData) -> list[tuple[Array, Array]]:
    cv = RollingOrigin.suited_to(data) if cv is None else cv
    if not hasattr(cv, "split"):
        raise ValueError(f"cv must be a splitter, such as RollingOrigin(horizon=10); got {cv!r}.")
    splits = [(np.sort(train), np.sort(test)) for train, test in cv.split(data)]
    if not splits or any(not len(a) or not len(b) or a[-1] >= b[0] for a, b in splits):
        raise DataError("Each split must train on years before those it tests. Use RollingOrigin.")
    return splits


def gather(
    plan: Plan, outcomes: Iterable[Outcome], count: int, progress: Callable[[int, int], None] | None
) -> BacktestResult:
    """Put outcomes, which may come in any order, in their places."""
    data, names = plan.data, list(plan.candidates)
    lead = (len(names), len(plan.splits), max(len(test) for _, test in plan.splits))
    arrays = {"predicted": np.full((*lead, *data.shape[1:]), np.nan)}
    events: list[tuple[Any, ...]] = []
    seconds = np.zeros(len(names))
    for done, outcome in enumerate(outcomes, start=1):
        task, members = outcome.task, list(outcome.task.members)
        for key, values in outcome.arrays.items():
            if key not in arrays:
                arrays[key] = np.full((*lead, values.shape[2], data.shape[2]), np.nan, values.dtype)
            arrays[key][:, task.split, : values.shape[1], :, task.populations][members] = values
        seconds[members] += outcome.seconds
        origin = int(data.years[plan.splits[task.split][0][-1]])
        fitted = data.populations[task.populations]
        population = fitted[0] if len(fitted) == 1 else "all"
        events += [(member, origin, population, *rest) for member, *rest in outcome.events]
        if progress is not None:
            progress(done, count)
    table = pd.DataFrame([(names[i], *rest) for i, *rest in sorted(events)], columns=EVENT_COLUMNS)
    return BacktestResult(data, names, plan.splits, arrays, table, seconds, plan.candidates)


def _report(result: BacktestResult) -> None:
    """One warning for each cause, however many fits met it."""
    if len(failures := result.failures):
        first = failures.iloc[0]
        warn(
            f"{len(failures)} fits failed; see result.failures. The first, {first['candidate']} "
            f"at {first['origin']}: {first['message']}",
            FitFailedWarning,
        )
    for category, rows in result.warnings.groupby("category"):
        first = rows.iloc[0]
        warn(
            f"{len(rows)} fits gave a {category}; see result.warnings. The first, "
            f"{first['candidate']} at {first['origin']}: {first['message'].splitlines()[0]}",
            ConvergenceWarning if category == "ConvergenceWarning" else MortframeWarning,
        )
