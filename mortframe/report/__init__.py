"""A backtest as one self-contained page."""

from mortframe.report.outputs import write_report

__all__ = ["write_report"]
