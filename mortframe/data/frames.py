"""Arrays on a grid as tidy DataFrames."""

from typing import Any

import numpy as np
import pandas as pd

from mortframe._typing import Array
from mortframe.data.grid import Grid


def tidy_frame(grid: Grid, arrays: dict[Any, Array], widths: bool = False) -> pd.DataFrame:
    """A row a cell. With `widths`, add the widths that the lower bounds would not give back."""
    shape = next(iter(arrays.values())).shape
    *path, year, age, population = np.indices(shape).reshape(len(shape), -1)
    columns: dict[Any, Any] = {"path": path[0]} if path else {}
    columns["year"], columns["age"] = grid.years[year], grid.ages[age]
    columns["population"] = np.array(grid.populations, dtype=object)[population]
    columns |= {name: array.ravel() for name, array in arrays.items()}
    if widths:
        inferred = Grid.build(grid.years, grid.ages, ["total"])
        if (grid.age_widths != 1).any() or not grid.same_ages(inferred):
            columns["age_width"] = grid.age_widths[age]
        if (grid.year_widths != 1).any() or (inferred.year_widths != 1).any():
            columns["year_width"] = grid.year_widths[year]
    return pd.DataFrame(columns)
