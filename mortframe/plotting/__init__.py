"""Plots, with matplotlib. Each function draws on `ax`, or on a new one, and returns it."""

from mortframe.plotting.backtests import coverage_by_horizon, error_by_age, error_by_horizon
from mortframe.plotting.experience import actual_over_expected
from mortframe.plotting.fans import fan_index, fan_life_expectancy, fan_rates, value_distribution
from mortframe.plotting.fits import observed_vs_fitted, parameters, residual_map
from mortframe.plotting.rates import improvement_map, rainbow, rates_over_time

__all__ = [
    "actual_over_expected",
    "coverage_by_horizon",
    "error_by_age",
    "error_by_horizon",
    "fan_index",
    "fan_life_expectancy",
    "fan_rates",
    "improvement_map",
    "observed_vs_fitted",
    "parameters",
    "rainbow",
    "rates_over_time",
    "residual_map",
    "value_distribution",
]
