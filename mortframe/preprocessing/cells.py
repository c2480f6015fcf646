"""Steps that change the cells."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mortframe._checks import check_number, check_whole
from mortframe._typing import Array
from mortframe.base import fill_holes, smooth_log_rates
from mortframe.base.filling import zero_fills
from mortframe.data import MortalityData
from mortframe.preprocessing.step import DataStep


@dataclass(repr=False, eq=False)
class PoolAges(DataStep):
    """Sum `age` and over into one open group. In scores, its rate stands for each age within it.

    Parameters
    ----------
    age : int
    """

    age: int = 100

    def _apply(self, data: MortalityData) -> MortalityData:
        return data.pool_ages(check_whole("age", self.age, 0))


@dataclass(repr=False, eq=False)
class FillZeros(DataStep):
    """Give cells with no deaths a positive rate. Missing cells stay missing.

    Parameters
    ----------
    deaths : float or "neighbours"
        The deaths to give each; in rates-only data, this share of the age's lowest rate. Or the
        rate of the same age in the neighbouring years.
    """

    deaths: float | str = 0.5

    def _apply(self, data: MortalityData) -> MortalityData:
        zero = data.rates == 0
        fills = np.array(np.nan)
        if self.deaths != "neighbours":
            fills = zero_fills(data, check_number("deaths", self.deaths, 1e-9))
        filled = np.exp(fill_holes(np.log(np.where(zero, fills, data.rates)), data))
        return _with_rates(data, np.where(zero & (filled > 0), filled, data.rates))


@dataclass(repr=False, eq=False)
class SmoothAges(DataStep):
    """Smooth each year's rates over age with a Poisson P-spline. Missing cells stay missing.

    Parameters
    ----------
    penalty : float, optional
        Larger is smoother. By default it is chosen for each population by AIC.
    """

    penalty: float | None = None

    def _apply(self, data: MortalityData) -> MortalityData:
        penalty = None if self.penalty is None else check_number("penalty", self.penalty, 1e-6)
        rates = np.exp(smooth_log_rates(data, penalty))
        return _with_rates(data, np.where(np.isnan(data.rates), np.nan, rates))


def _with_rates(data: MortalityData, rates: Array) -> MortalityData:
    return MortalityData.on_grid(data.grid, exposure=data.exposure, rates=rates)
