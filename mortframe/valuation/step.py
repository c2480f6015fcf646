"""The base classes of valuation steps."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from mortframe._checks import check_choice, whole_numbers
from mortframe._typing import Array
from mortframe.base import StatelessStep, one_thread
from mortframe.data import MortalityData, Projection, Surface, as_data, as_projection
from mortframe.exceptions import collect_notices, warn_by_cause
from mortframe.valuation.lives import Life, Track


class Step(StatelessStep):
    """A pipeline step that takes a `Projection` or data, and learns nothing in `fit`."""

    def _apply(self, projection: Projection) -> Any:
        raise NotImplementedError

    def transform(self, X: Any) -> Any:
        with collect_notices() as notices, one_thread():
            result = self._apply(as_projection(X))
        warn_by_cause(notices)
        return result


class RateStep(Step):
    """A step from rates to rates. Data gives rates-only data, and a horizon passes through."""

    def transform(self, X: Any) -> Any:
        if isinstance(X, Projection):
            return super().transform(X)
        if not isinstance(X, MortalityData | pd.DataFrame):
            return X
        data = as_data(X)
        result = super().transform(data)
        return MortalityData(result.grid, result.rates).derived_from(data)


def default_year(projection: Projection, basis: str) -> int:
    """The first forecast year. In data, which has none: the last year, or for a cohort the
    first.
    """
    first = projection.first_forecast_year
    if first is None:
        return int(projection.years[0 if basis == "cohort" else -1])
    later = projection.years[projection.years >= first]
    return int(later[0]) if len(later) else int(projection.years[-1])


def by_path(
    keys: list[tuple[Any, ...]], names: list[str], n_paths: int | None, columns: dict[str, Array]
) -> pd.DataFrame:
    """A table from `(key, path)` arrays, with a `path` level where there are paths."""
    index = pd.MultiIndex.from_tuples(keys, names=names)
    if n_paths is not None:
        index = pd.MultiIndex(
            levels=[*index.levels, np.arange(n_paths)],
            codes=[
                *(c.repeat(n_paths) for c in index.codes),
                np.tile(np.arange(n_paths), len(keys)),
            ],
            names=[*names, "path"],
        )
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)


class LifeStep(Step):
    """Values for lives of given ages in given years. A subclass writes `_span` and `_value`."""

    age: Any
    year: Any
    born: Any
    basis: str
    conversion: str

    def _span(self) -> int | None:
        """How many years of rates the contract needs; None for life."""
        raise NotImplementedError

    def _value(self, life: Life) -> dict[str, Array]:
        """Each quantity's value on each path."""
        raise NotImplementedError

    def _starts(self, projection: Projection) -> list[tuple[int, int]]:
        check_choice("basis", self.basis, ("cohort", "period"))
        check_choice("conversion", self.conversion, ("exponential", "midpoint"))
        ages = whole_numbers("age", self.age)
        if self.born is not None:
            if self.year is not None:
                raise ValueError("Give year or born, not both: the year is born + age.")
            return [(age, born + age) for age in ages for born in whole_numbers("born", self.born)]
        years = default_year(projection, self.basis) if self.year is None else self.year
        return [(age, year) for age in ages for year in whole_numbers("year", years)]

    def _apply(self, projection: Projection) -> pd.DataFrame:
        return self._tabulate(projection, self._value)

    def _tabulate(
        self, projection: Projection, value_of: Callable[[Life], dict[str, Array]]
    ) -> pd.DataFrame:
        grid, span = projection.grid, self._span()
        tracks = [Track.of(grid, *start, self.basis, span) for start in self._starts(projection)]
        cases = [(p, track) for p in range(len(grid.populations)) for track in tracks]
        keys = [(grid.populations[p], track.age, track.year) for p, track in cases]

        def value(block: Surface) -> list[dict[str, Array]]:
            return [value_of(t.read(block, p, self.conversion)) for p, t in cases]

        return by_path(
            keys, ["population", "age", "year"], projection.n_paths, over_blocks(projection, value)
        )


def over_blocks(
    projection: Projection, value: Callable[[Surface], list[dict[str, Array]]]
) -> dict[str, Array]:
    """Join what `value` gives for each case in each block of paths, as `(case, path)` arrays."""
    parts: dict[str, list[Array]] = {}
    for block in projection.blocks():
        cases = value(block)
        for name in cases[0]:
            parts.setdefault(name, []).append(np.array([case[name] for case in cases]))
    return {name: np.concatenate(blocks, axis=1) for name, blocks in parts.items()}
