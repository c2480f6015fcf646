"""Pipeline steps from data to data. A horizon or a list of years passes through them."""

from mortframe.preprocessing.cells import FillZeros, PoolAges, SmoothAges
from mortframe.preprocessing.graduation import Graduate
from mortframe.preprocessing.step import DataStep
from mortframe.preprocessing.years import ExcludeYears, FitWindow

__all__ = [
    "DataStep",
    "ExcludeYears",
    "FillZeros",
    "FitWindow",
    "Graduate",
    "PoolAges",
    "SmoothAges",
]
