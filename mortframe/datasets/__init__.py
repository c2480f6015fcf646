"""Data that ships with mortframe: real deaths, and generated lives."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING

import numpy as np

from mortframe._checks import check_number, check_whole
from mortframe.data import MortalityData
from mortframe.datasets.drawn_records import drawn_records

if TYPE_CHECKING:
    import pandas as pd


@cache
def load_denmark() -> MortalityData:
    """Deaths and person-years in Denmark by sex, at ages 0 to 99+, from 1974 to 2012.

    The figures are Statistics Denmark's, as the table `M.dk` of the R package Epi gives them.

    Examples
    --------
    >>> load_denmark().populations
    ('female', 'male')
    """
    import pandas as pd

    with files(__name__).joinpath("denmark.csv").open("rb") as file:
        data = MortalityData.from_frame(pd.read_csv(file, comment="#"))
    return replace(data, grid=data.grid.noting(source="the bundled Danish data"))


def load_example_members() -> pd.DataFrame:
    """A member file for `AnnuityBook`, as at 30 September 2026.

    The 300 records are generated at random, and are of no real people.

    Examples
    --------
    >>> load_example_members().shape
    (300, 12)
    """
    import pandas as pd

    with files(__name__).joinpath("generated_members.csv").open("rb") as file:
        return pd.read_csv(file, comment="#")


def load_example_records(
    n: int = 10_000, ratio: float = 0.8, random_state: int = 0
) -> pd.DataFrame:
    """Annuitants from 2003 to 2012, for `read_records`. They are generated, and no real people.

    Parameters
    ----------
    n : int
        The number of lives.
    ratio : float
        Their mortality, as a multiple of Denmark's.
    random_state : int
        The seed.

    Examples
    --------
    >>> load_example_records(100).shape
    (100, 8)
    """
    table, rng = load_denmark().select(years=(2003, 2012)), np.random.default_rng(random_state)
    return drawn_records(table, check_whole("n", n), check_number("ratio", ratio, 1e-9), rng)
