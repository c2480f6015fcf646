"""What the user may tell `Auto`: the shock years, and the long-term rate."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mortframe import DataError, MortalityData
from mortframe.base import Array, check_number, spans, whole_numbers
from mortframe.exceptions import UnusedArgumentWarning, warn
from mortframe_auto.ages import along
from mortframe_auto.constants import Constants

_LARGEST_RATE = 0.1  # a long-term rate beyond this is most likely in percent
_OLDEST = 150  # an age beyond this is most likely a calendar year


def _years(given: Any) -> list[int]:
    if isinstance(given, Mapping):
        raise ValueError("shock_years takes years, and no weights. Give a list of years.")
    if isinstance(given, str) and (ends := re.fullmatch(r"\s*(\d+)\s*-\s*(\d+)\s*", given)):
        given = tuple(map(int, ends.groups()))
    is_range = isinstance(given, tuple) and len(given) == 2 and not any(map(_several, given))
    if _several(given) and not is_range and not isinstance(given, str):
        return [year for part in given for year in _years(part)]
    if is_range and given[0] > given[1]:
        raise ValueError(f"shock_years has the range {given}. Give its first year first.")
    return whole_numbers("shock_years", given)


def _several(given: Any) -> bool:
    return isinstance(given, Iterable)


def shock_rows(given: Any, data: MortalityData) -> Array | None:
    """Whether each row holds one of the user's shock years, if the user gave any."""
    if given is None:
        return None
    years = np.array(_years(given), dtype=int)
    rows = data.grid.rows_holding(years)
    if (rows < 0).any():
        warn(
            f"shock_years has {spans(years[rows < 0])}, which the data lacks. That is to be "
            "expected only after the origin of a backtest. All years not named count in full.",
            UnusedArgumentWarning,
        )
    named = np.isin(np.arange(len(data)), rows)
    if not (data.rates[~named] >= 0).any(axis=(0, 1)).all():
        raise DataError("shock_years leaves a population with no data. Name fewer years.")
    return named


def long_term_changes(given: Any, ages: Array, c: Constants) -> Array | None:
    """The yearly change of log rates, by age, that the user's long-term rate stands for."""

    def rate(value: Any) -> float:
        name = "long_term_rate (0.015 for 1.5%, or a dict of such rates by age)"
        return check_number(name, value, -_LARGEST_RATE, _LARGEST_RATE)

    def age(key: Any) -> float:
        number = int(key) if str(key).isdigit() else key  # The keys of a TOML table are text.
        return check_number("A key of long_term_rate is an age, and", number, 0, _OLDEST)

    if given is None:
        return None
    if not isinstance(given, Mapping | pd.Series):
        return np.log1p(-rate(given) * along(c.rate_taper, ages))
    if not (points := sorted((age(key), rate(value)) for key, value in given.items())):
        raise ValueError("long_term_rate is empty. Give a rate for at least one age.")
    return np.log1p(-along(tuple(points), ages))
