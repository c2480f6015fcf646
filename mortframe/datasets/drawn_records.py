"""Records of lives, drawn at random from known rates."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mortframe._typing import Array
from mortframe.data import MortalityData

if TYPE_CHECKING:
    import pandas as pd

_ENTRY_AGES, _AT_THE_START, _LEAVING = (55, 65, 95), 0.6, 0.01


def drawn_records(
    table: MortalityData, n: int, ratio: float, rng: np.random.Generator
) -> pd.DataFrame:
    """Lives over all the table's years, at its rates times `ratio`. It starts at age 0."""
    import pandas as pd

    first, after = int(table.years[0]), int(table.years[-1]) + 1
    entry = np.where(rng.random(n) < _AT_THE_START, first, rng.uniform(first, after - 0.01, n))
    birth, sex = entry - rng.triangular(*_ENTRY_AGES, n), rng.integers(2, size=n)
    left, death = rng.standard_exponential(n), np.full(n, np.inf)
    for year in range(first, after):
        birthday, age = year + birth % 1, year - np.floor(birth).astype(int)
        for start, end, own in ((year, birthday, age - 1), (birthday, year + 1, age)):
            rate = ratio * table.rates[year - first, np.clip(own, 0, table.ages[-1]), sex]
            since = np.maximum(entry, start)
            used = rate * np.maximum(end - since, 0)
            dying = (left > 0) & (left <= used)
            death[dying], left = since[dying] + left[dying] / rate[dying], left - used
    leaving = np.minimum(death, entry + rng.exponential(1 / _LEAVING, n))
    gone = np.maximum(_days(np.minimum(leaving, after)), _days(entry) + 1)
    status = np.where(leaving >= after, 0, np.where(leaving == death, 1, 2))
    return pd.DataFrame(
        {
            "Policy number": [f"GENERATED-{i + 1}" for i in range(n)],
            "Product": rng.choice(["Individual", "Group"], n),
            "Sex": np.array(["F", "M"])[sex],
            "Date of birth": _days(birth),
            "Entry date": _days(entry),
            "Exit date": np.where(status > 0, gone, np.datetime64("NaT")),
            "Status": np.array(["In force", "Died", "Transferred"])[status],
            "Annual pension": rng.lognormal(8.8, 0.7, n).round(2),
        }
    )


def _days(times: Array) -> Array:
    years = (np.floor(times).astype(int) - 1970).astype("datetime64[Y]")
    first, following = (own.astype("datetime64[D]") for own in (years, years + 1))
    return first + (times % 1 * (following - first).astype(int)).astype(int)
