"""Backtests over rolling origins, and choosing among their candidates."""

from mortframe.evaluation.harness import load_run
from mortframe.evaluation.result import BacktestResult
from mortframe.evaluation.splitter import RollingOrigin

__all__ = ["BacktestResult", "RollingOrigin", "load_run"]
