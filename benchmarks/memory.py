"""The peak memory of a whole process that values many paths or many lives.

python benchmarks/memory.py
"""

import subprocess
import sys
import time

import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline

import mortframe as mf
from common import print_markdown, process_peak, took
from mortframe.valuation import AnnuityBook, CloseTable, LifeAnnuity

CASES = ("annuity, 100,000 paths", "book, 100,000 lives, 1,000 paths", "the book, each death drawn")


def run(case: int, model: str, closed: bool) -> None:
    data = mf.datasets.load_denmark().select(ages=(55, 89) if closed else (55, None))
    rng = np.random.default_rng(0)
    lives = pd.DataFrame(
        {
            "age": rng.integers(55, 99, 100_000),
            "sex": rng.choice(["F", "M"], 100_000),
            "amount": rng.lognormal(9, 0.6, 100_000),
        }
    )
    step = AnnuityBook(lives, individual=case == 2, random_state=0) if case else LifeAnnuity(65)
    paths = mf.Simulate(mf.get_model("independent", model=model), 1000 if case else 100_000, 0)
    started = time.perf_counter()
    make_pipeline(paths, *[CloseTable()] * closed, step).fit_transform(data)
    print(took(time.perf_counter() - started), process_peak(), sep="\n")


def main() -> None:
    rows = []
    for case, name in enumerate(CASES):
        for model, closed in (
            ("poisson-lee-carter", ""),
            ("poisson-lee-carter", "yes"),
            ("m7", "yes"),
        ):
            said = subprocess.check_output(
                [sys.executable, __file__, str(case), model, closed], text=True
            )
            rows.append((name, model, closed or "no", *said.splitlines()))
    print_markdown(
        pd.DataFrame(rows, columns=["case", "model", "closing step", "time", "peak memory"])
    )


if __name__ == "__main__":
    run(int(sys.argv[1]), sys.argv[2], bool(sys.argv[3])) if len(sys.argv) > 1 else main()
