"""Results for people to read: a backtest's page, and a scheme's workbook and page."""

from mortframe.report.outputs import write_report
from mortframe.report.scheme import write_valuation

__all__ = ["write_report", "write_valuation"]
