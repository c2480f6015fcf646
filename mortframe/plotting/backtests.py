"""Plots of a backtest. Each shows the best few candidates."""

from __future__ import annotations

from typing import Any

from mortframe._checks import check_choice
from mortframe.evaluation import BacktestResult
from mortframe.plotting.style import colour, literal, prepare

_TITLES = {
    "horizon": "Years ahead",
    "age": "Age",
    "log_mse": "Mean squared error of log rates",
    "coverage": "Share inside the interval",
}


def _lines(
    result: BacktestResult, by: str, metric: str, top: int, ax: Any, log: bool = False
) -> Any:
    table = result.summary(by, candidates=result.ranking[:top])
    if metric == "coverage" and metric not in table:
        raise ValueError("This backtest has no sample paths. Run it with n_paths=200.")
    check_choice("metric", metric, table.columns)
    ax = prepare(ax, _TITLES[by], _TITLES.get(metric, metric), log=log)
    for i, name in enumerate(result.ranking[:top]):
        scores = table.loc[name, metric]
        marker = "o" if len(scores) <= 20 else None
        ax.plot(
            scores.index,
            scores,
            color=colour(i),
            label=literal(name),
            marker=marker,
            markersize=3,
            linewidth=2.2 if i == 0 else 1.2,
        )
    ax.legend(frameon=False, fontsize="small")
    return ax


def error_by_horizon(
    result: BacktestResult, metric: str = "log_mse", top: int = 6, ax: Any = None
) -> Any:
    """A metric by how far ahead the forecast is."""
    return _lines(result, "horizon", metric, top, ax)


def error_by_age(
    result: BacktestResult, metric: str = "log_mse", top: int = 6, ax: Any = None
) -> Any:
    """A metric by age."""
    return _lines(result, "age", metric, top, ax, log=metric in ("log_mse", "mse", "mae"))


def coverage_by_horizon(result: BacktestResult, top: int = 6, ax: Any = None) -> Any:
    """The share of observations inside their intervals, beside the share that should be."""
    ax = _lines(result, "horizon", "coverage", top, ax)
    ax.axhline(result.level, color="black", linestyle="--", linewidth=1)
    ax.set_ylim(top=1)
    return ax
