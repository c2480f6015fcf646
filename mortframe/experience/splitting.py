"""Cut spells at birthdays and at 1 January, and add up the pieces."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from mortframe._typing import Array

ROUNDING = 1e-9  # years
_DENSE_CELLS = 4_000_000


def split(spells: pd.DataFrame, groups: Array, weights: dict[str, Array]) -> pd.DataFrame:
    """A row for each group, year and age with time at risk.

    For each weight w, `deaths{w}` and `exposure{w}` are the sums of w over deaths and over time.
    """
    birth, entry, leaving = (spells[name].to_numpy() for name in ("birth", "entry", "exit"))
    died, n_ages = spells["died"].to_numpy(), int((leaving - birth).max()) + 2
    parts = []
    for year in range(math.floor(entry.min()), math.ceil(leaving.max())):
        for rows, ages, time, last in _pieces(birth, entry, leaving, year):
            keys, places = _places(groups[rows] * n_ages + ages)
            dying = last & died[rows]
            sums: dict[str, Array] = {"year": np.full(len(keys), year), "key": keys}
            for name, own in weights.items():
                sums[f"deaths{name}"] = np.bincount(places[dying], own[rows[dying]], len(keys))
                sums[f"exposure{name}"] = np.bincount(places, own[rows] * time, len(keys))
            parts.append(pd.DataFrame(sums)[sums["exposure"] > 0])
    cells = pd.concat(parts).groupby(["key", "year"], as_index=False).sum()
    cells["group"], cells["age"] = np.divmod(cells.pop("key").to_numpy(), n_ages)
    return cells


def _pieces(
    birth: Array, entry: Array, leaving: Array, year: int
) -> Iterator[tuple[Array, Array, Array, Array]]:
    """Before the year's birthday and then after it: rows, ages, times, and which end a spell."""
    rows = np.flatnonzero((entry < year + 1) & (leaving > year))
    born = np.floor(birth[rows])
    birthday, ages = year + (birth[rows] - born), (year - born).astype(int)
    entry, leaving = entry[rows], leaving[rows]
    for start, end, age in ((year, birthday, ages - 1), (birthday, year + 1, ages)):
        time = np.minimum(leaving, end) - np.maximum(entry, start)
        kept = time > ROUNDING
        yield rows[kept], age[kept], time[kept], (leaving <= end + ROUNDING)[kept]


def _places(keys: Array) -> tuple[Array, Array]:
    if (top := int(keys.max(initial=0))) < _DENSE_CELLS:
        return np.arange(top + 1), keys
    return np.unique(keys, return_inverse=True)
