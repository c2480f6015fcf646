"""What the plots share."""

from __future__ import annotations

from typing import Any

from mortframe.data import Grid
from mortframe.exceptions import DataError

# Okabe and Ito's colours, which stay apart under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")


def prepare(ax: Any, xlabel: str, ylabel: str, title: str = "", log: bool = False) -> Any:
    from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.set_title(literal(title), loc="left")
    ax.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=True))
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25)
    if log:
        ax.set_yscale("log", nonpositive="mask")
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5), numticks=8))
        ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        ax.yaxis.set_minor_formatter(NullFormatter())
    return ax


def literal(name: object, longest: int = 60) -> str:
    """A name as matplotlib must be given it, lest `$` start a formula or `_` hide it."""
    text = str(name) if len(str(name)) <= longest else str(name)[: longest - 3] + "..."
    return " " * text.startswith("_") + text.replace("$", r"\$")


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def one_population(grid: Grid, population: str | None) -> str:
    names = grid.populations_named(population)
    if len(names) > 1:
        raise DataError(
            f"This plot shows one population. Say which, as in population={names[0]!r}."
        )
    return names[0]
