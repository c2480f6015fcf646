"""A setting that is one number, or numbers at some ages."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mortframe._checks import check_number
from mortframe._typing import Array
from mortframe._words import brief_list
from mortframe.data.labels import OLDEST_AGE
from mortframe.valuation.basis_in_words import percent


class ByAge:
    """Points are joined by straight lines, and the first and the last hold beyond them."""

    def __init__(self, name: str, given: Any, check: Callable[[str, Any], float]) -> None:
        def age(key: Any) -> float:
            number = int(key) if str(key).isdigit() else key  # The keys of a TOML table are text.
            return check_number(f"A key of {name} is an age, and", number, 0, OLDEST_AGE)

        self.varies = isinstance(given, Mapping | pd.Series)
        pairs = given.items() if self.varies else [(0, given)]
        self.points = sorted((age(key), check(name, value)) for key, value in pairs)
        if not self.points:
            raise ValueError(f"{name} is empty. Give a value for at least one age.")

    def at(self, ages: Array) -> Array:
        return np.asarray(np.interp(ages, *np.transpose(self.points)))

    def __str__(self) -> str:
        if not self.varies:
            return percent(self.points[0][1])
        return brief_list([f"{percent(value)} at {age:g}" for age, value in self.points])
