"""Split a million lives, beside R's Epi; and count how often intervals hold a known ratio.

python benchmarks/experience.py [speed | coverage]

The comparison needs Rscript, with the package Epi.
"""

import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import mortframe as mf
from common import print_markdown, process_peak, took

END, RATIO, N_PORTFOLIOS = "2012-12-31", 0.8, 400
_DEATHS_A_LIFE = 0.256
_EPI = """
library(Epi)
all <- read.csv(commandArgs(TRUE)[1])
cells <- NULL
# In batches: all at once, it takes over 20 GB.
seconds <- system.time(for (d in split(all, seq_len(nrow(all)) %/% 20000)) {
  lives <- Lexis(entry = list(per = entry, age = entry - birth), exit = list(per = exit),
                 exit.status = died, data = d, notes = FALSE)
  cut <- splitLexis(splitLexis(lives, 2003:2013, "per"), 0:120, "age")
  cell <- (timeBand(cut, "per", "left") * 200 + timeBand(cut, "age", "left")) * 2 + cut$male
  cells <- rbind(cells, rowsum(cbind(cut$lex.Xst, cut$lex.dur), cell))
})[["elapsed"]]
cat(seconds, sum(cells[, 1]), sum(cells[, 2]))
"""


def job(path: str) -> None:
    """In a process of its own, so that the peak of memory is this job's."""
    read, given = mf.read_records, pd.read_pickle(path) if path.endswith(".pickle") else path
    started = time.perf_counter()
    read(given, end=END).to_data()
    print(time.perf_counter() - started, process_peak())


def timed(path: Path) -> tuple[float, str]:
    runs = [
        subprocess.check_output([sys.executable, __file__, "--job", path], text=True)
        for _ in range(2)
    ]
    return min(float(run.split()[0]) for run in runs), runs[0].strip().partition(" ")[2]


def speed(folder: Path) -> None:
    rows = []
    for n in (100_000, 1_000_000):
        lives = mf.datasets.load_example_records(n)
        own = mf.read_records(lives, end=END).spells
        plain = own[["birth", "entry", "exit"]].assign(
            died=own["died"] * 1, male=(own["population"] == "male") * 1
        )
        lives.to_csv(folder / "dates.csv", index=False)
        lives.to_pickle(folder / "dates.pickle")
        plain.to_csv(folder / "years.csv", index=False)
        plain.rename(columns={"male": "sex"}).replace({"sex": {0: "F", 1: "M"}}).to_pickle(
            folder / "years.pickle"
        )
        for name in ("dates.csv", "dates.pickle", "years.csv", "years.pickle"):
            seconds, peak = timed(folder / name)
            rows.append([f"{n:,}", name, took(seconds), peak])
    print_markdown(pd.DataFrame(rows, columns=["lives", "input", "time", "the process's peak"]))
    epi = subprocess.check_output(["Rscript", "-e", _EPI, folder / "years.csv"], text=True)
    print(f"Epi's seconds, deaths and exposure, from a data frame of decimal years: {epi}")
    print(f"Ours: {own['died'].sum()} and {(own['exit'] - own['entry']).sum():.0f}.")


def coverage() -> None:
    """With the trend's risk, the true annuity is on one more path of the reference."""
    nation, annuity = (
        mf.datasets.load_denmark().select(ages=(50, None)),
        mf.valuation.LifeAnnuity(65),
    )
    model, rows = mf.get_model("joint-k").fit(nation), []
    lighter = mf.valuation.ShockMortality(1 - RATIO)
    futures = annuity.transform(lighter.transform(model.simulate(60, N_PORTFOLIOS, 10**6)))
    steady = model.predict((2003, 2012 + 60))
    fixed = mf.Projection.from_arrays(
        np.concatenate([nation.rates[-10:], steady.rates[10:]]),
        steady.years,
        steady.ages,
        steady.populations,
        True,
    )
    truth = annuity.transform(lighter.transform(model.predict(60))).loc["male"].iloc[0, 0]
    for deaths in (200, 2000, 20_000):
        held = []
        for seed in range(N_PORTFOLIOS):
            lives = mf.datasets.load_example_records(
                round(2 * deaths / _DEATHS_A_LIFE), RATIO, seed
            )
            men = mf.read_records(lives[lives["Sex"] == "M"], end=END)
            ends = [
                mf.actual_expected(men, nation, weight=w).iloc[0][["lower", "upper"]]
                for w in ("lives", "amounts")
            ]
            for reference, method in (
                (fixed, "ratio"),
                (fixed, "log-linear"),
                (fixed, "brass"),
                (model, "ratio"),
            ):
                own = mf.get_model("relational", reference=reference, method=method, all_ages=True)
                paths = own.fit(men.to_data()).simulate(60, 500, seed)
                ends.append(annuity.transform(paths)["annuity"].quantile([0.05, 0.95]))
            true = [RATIO, RATIO, truth, truth, truth, futures.loc["male"].iloc[seed, 0]]
            held.append([low < value < high for (low, high), value in zip(ends, true)])
        rows.append([f"{deaths:,}", *(f"{share:.0%}" for share in np.mean(held, axis=0))])
    names = [
        "ratio, by lives",
        "ratio, by amounts",
        "annuity: ratio",
        "log-linear",
        "Brass",
        "ratio, with the trend's risk",
    ]
    print_markdown(pd.DataFrame(rows, columns=["deaths", *names]))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:2] == ["--job"]:
        job(sys.argv[2])
    else:
        if sys.argv[1:] != ["coverage"]:
            with tempfile.TemporaryDirectory() as scratch:
                speed(Path(scratch))
        if sys.argv[1:] != ["speed"]:
            coverage()
