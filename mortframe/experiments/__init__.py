"""Whole experiments: a backtest with its run folder and report, from Python or from a file."""

from mortframe.experiments.experiment_file import run_experiment
from mortframe.experiments.running import backtest

__all__ = ["backtest", "run_experiment"]
