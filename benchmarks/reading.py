"""Reading speed beside bare pandas, and how it grows with the rows.

python benchmarks/reading.py [HMD_FOLDER]
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import mortframe as mf
from common import DATA, best_time, growth, print_markdown


def tidy_file(folder: Path, n_populations: int) -> Path:
    rng, shape = np.random.default_rng(0), (50, 100, n_populations)
    exposure = rng.uniform(1e4, 1e5, shape).round(2)
    deaths = rng.poisson(exposure * 1e-4 * np.exp(0.08 * np.arange(100))[:, None])
    data = mf.MortalityData.from_arrays(
        deaths,
        exposure,
        years=range(1970, 2020),
        ages=range(100),
        populations=[f"region {i}" for i in range(n_populations)],
    )
    path = folder / f"{n_populations}.csv"
    data.to_frame().drop(columns="rate").to_csv(path, index=False)
    return path


def main(folder: Path) -> None:
    files = sorted(folder.glob("*/*_1x1.txt"))
    ours = best_time(lambda: mf.read(folder))
    bare = best_time(lambda: [pd.read_csv(f, sep=r"\s+", skiprows=2, na_values=".") for f in files])
    rows = [
        (
            f"{len(files)} HMD files, against pandas.read_csv",
            f"{ours:.2f} s against {bare:.2f} s: {ours / bare:.2f}x",
        )
    ]
    with tempfile.TemporaryDirectory() as scratch:
        reads = [partial(mf.read, tidy_file(Path(scratch), n)) for n in (10, 100)]
        rows.append(("a tidy CSV, 50,000 to 500,000 rows", "; ".join(growth(*reads))))
    print_markdown(pd.DataFrame(rows, columns=["case", "result"]))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else DATA / "hmd")
