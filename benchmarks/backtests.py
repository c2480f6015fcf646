"""A large backtest: its memory, its overhead, two workers, and ten times the tasks.

python benchmarks/backtests.py [HMD_FOLDER]
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.base import clone

import mortframe as mf
from common import DATA, best_time, countries, print_markdown, process_peak
from mortframe.base import one_thread

# No two of these share a fit, so that sharing cannot hide the overhead.
CANDIDATES = [
    *(
        mf.get_model("lee-carter", n_factors=n, adjust=a)
        for n in (1, 2, 3, 4, 5)
        for a in ("none", "deaths", "poisson")
    ),
    *(mf.get_model("poisson-lee-carter", clip_cohorts=clip) for clip in range(5)),
]


def bare(data: mf.MortalityData, cv: mf.RollingOrigin) -> None:
    models = clone(CANDIDATES)
    with one_thread():
        for name in data.populations:
            own = data.select(populations=name)
            for train in (own[rows] for rows, _ in cv.split(own)):
                for model in models:
                    assert model.fit(train).predict(cv.horizon).rates.size


def main(folder: Path) -> None:
    warnings.simplefilter("ignore")
    data = mf.MortalityData.concat(countries(folder)).select(years=(1960, 2019), ages=(0, 89))
    cv = mf.RollingOrigin(10, 20)
    # A machine's speed drifts over a long run, so the overhead is taken on short runs, in turns.
    few = mf.RollingOrigin(10, 2, step=19)
    runs = (lambda: mf.backtest(CANDIDATES, data, few).summary(), lambda: bare(data, few))
    small, alone = np.median([[best_time(run, 1) for run in runs] for _ in range(5)], axis=0)
    one = best_time(lambda: mf.backtest(CANDIDATES, data, cv).summary(), 1)
    peak = process_peak()
    two = best_time(lambda: mf.backtest(CANDIDATES, data, cv, n_jobs=2).summary(), 1)
    rows = [
        (
            f"{len(data.populations)} populations x 20 candidates x 20 origins, with the summary",
            f"{one:.1f} s, {peak}",
        ),
        ("over the bare fits and predictions, at 2 origins", f"{small / alone - 1:+.0%}"),
        ("two workers, started cold, against one", f"{one / two:.2f}x as fast"),
        ("ten times the tasks", f"{one / small:.1f}x the time"),
    ]
    print_markdown(pd.DataFrame(rows, columns=["case", "result"]))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else DATA / "hmd")
