"""What the benchmarks share: where the data is, and how to time and print."""

import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

import mortframe as mf

DATA = Path(__file__).parents[2] / "shared" / "data"


def countries(folder: Path) -> dict[str, mf.MortalityData]:
    """Both sexes of each country in a folder of HMD downloads, from 1960, pooled at 100+."""
    files = sorted(folder.glob("*/Deaths_1x1.txt"))
    if not files:
        raise SystemExit(f"{folder} has no COUNTRY/Deaths_1x1.txt. Name a folder of HMD downloads.")
    return {
        file.parent.name: mf.read(file, file.with_name("Exposures_1x1.txt"))
        .pool_ages(100)
        .select(years=(1960, None), populations=["female", "male"])
        for file in files
    }


def best_time(run: Callable[[], object], repeats: int = 5) -> float:
    """The fastest of several runs, in seconds."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        run()
        times.append(time.perf_counter() - started)
    return min(times)


def peak_bytes(run: Callable[[], object]) -> int:
    """The most memory that Python and NumPy held at once for this call."""
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def growth(run: Callable[[Any], object], small: Any, large: Any) -> str:
    """How much more time and memory the large input takes."""
    (t0, m0), (t1, m1) = (
        (best_time(lambda x=x: run(x), 3), peak_bytes(lambda x=x: run(x))) for x in (small, large)
    )
    return f"{t1 / t0:.1f}x the time, {m1 / m0:.1f}x the memory"


def print_markdown(table: pd.DataFrame) -> None:
    for row in [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]:
        print("| " + " | ".join(map(str, row)) + " |")
