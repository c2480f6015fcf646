"""The speed of a model selection experiment, beside the last release, pmdarima and R.

python benchmarks/selection_speed.py [HMD_FOLDER]
"""

import json
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import mortframe as mf
import release
from common import DATA, best_time, countries, in_turns, print_markdown, took
from peers import ONE_THREAD

R_SEARCH = """suppressMessages(library(forecast))
every <- lapply(strsplit(readLines(commandArgs(TRUE)[1]), ","), as.numeric)
invisible(auto.arima(every[[1]]))
cat(system.time(for (k in every) auto.arima(k, d = 1, max.p = 2, max.q = 2))[3] / length(every))"""


def timed_job(name: str, country: Path) -> float:
    """Seconds, on both sexes from 1950 to 2019."""
    data = mf.read(country / "Deaths_1x1.txt", country / "Exposures_1x1.txt").pool_ages(100)
    data = data.select(years=(1950, 2019), populations=["female", "male"])
    run = partial(mf.backtest, [name], data, mf.RollingOrigin(10, 20))
    if name == "auto":
        return best_time(partial(run, n_paths=200), 1)
    with_paths, without = in_turns([partial(run, n_paths=200), run], 4)
    return with_paths - without


def row(case: str, before: float, now: float, target: float) -> list[str]:
    outcome = "met" if before >= target * now else "MISSED"
    return [case, f"{took(now)}; {took(before)}", f"{before / now:.1f}x", f"{target}x: {outcome}"]


def beside_release(country: Path) -> Iterator[list[str]]:
    cases = {"auto": "Auto, two sexes, 20 origins, 200 paths"}
    cases["lee-carter"] = "drawing and scoring 200 paths of Lee-Carter, at those origins"
    for name, case in cases.items():
        turns = [
            [release.job(__file__, name, country, released=old) for old in (True, False)]
            for _ in range(3)
        ]
        yield row(case, *np.min(turns, axis=0), 3)
    command = "-m", "mortframe", "backtest", "--out", "run"
    runs = [partial(release.python, *command, released=old) for old in (True, False)]
    yield row("`mortframe backtest --out run`", *in_turns(runs, 4), 2)


def real_indexes(folder: Path) -> list[np.ndarray]:
    """For each population: Lee-Carter's index, over two spans, and the slope index of CBD."""
    fits = ("lee-carter", 1950, 2019, 0), ("lee-carter", 1970, 2009, 60), ("cbd", 1960, 2019, 60)
    return [
        mf.get_model(name).fit(own).kt_.iloc[:, -1].to_numpy()
        for data in countries(folder, 1950).values()
        for sex in data.populations
        for name, first, last, age in fits
        for own in [data.select((first, last), (age, 89 if age else None), sex)]
    ]


def searches(folder: Path) -> Iterator[list[str]]:
    import pmdarima

    from mortframe_forecasters import arima_fit

    indexes, seconds, same, no_worse = real_indexes(folder), [], 0, 0
    for index in indexes:
        fits = [mf.get_forecaster("auto-arima", engine=e) for e in ("pmdarima", "native")]
        seconds.append([best_time(partial(fit.fit, index), 1) for fit in fits])
        arima_fit.fit_cached.cache_clear()
        theirs, ours = (fit.orders_[0] for fit in fits)
        same += ours == theirs
        if ours != theirs:  # pmdarima judges both, and starts ours from our own estimates
            own, scale = fits[1].fits_[0], np.diff(index).std()
            start = [
                own.drift * (1 - own.ar.sum()) / scale,
                *own.ar,
                *own.ma,
                own.sigma**2 / scale**2,
            ]
            models = pmdarima.ARIMA(theirs, maxiter=200), pmdarima.ARIMA(ours, start_params=start)
            criteria = [model.fit((index - index[0]) / scale).aicc() for model in models]
            no_worse += criteria[1] <= criteria[0] + 1e-3
    slow, fast = np.mean(seconds, axis=0)
    print(
        f"Of {len(indexes)} indexes, {same} get pmdarima's order; {no_worse} more, a lower AICc.\n"
    )
    yield row("an auto-ARIMA search, against pmdarima", slow, fast, 30)
    with tempfile.NamedTemporaryFile("w") as file:
        print(*(",".join(map(str, index)) for index in indexes), sep="\n", file=file, flush=True)
        command = ["env", *map("=".join, ONE_THREAD.items()), "Rscript", "-e", R_SEARCH, file.name]
        done = shutil.which("Rscript") and subprocess.run(command, capture_output=True, text=True)
    if done and not done.returncode:
        yield row("the same, against R's stepwise `auto.arima`", float(done.stdout), fast, 1)
    else:
        print("R is left out. On Debian, install r-cran-forecast.", file=sys.stderr)


def main(folder: Path) -> None:
    country = max(folder.glob("*/Deaths_1x1.txt")).parent.resolve()
    rows = [*searches(folder), *beside_release(country)]
    print_markdown(pd.DataFrame(rows, columns=["case", "time", "faster by", "target"]))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:2] == ["--job"]:
        print(json.dumps(timed_job(sys.argv[2], Path(sys.argv[3]))))
    else:
        main(Path(sys.argv[1]) if len(sys.argv) > 1 else DATA / "hmd")
