"""What the plots share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any
from weakref import WeakKeyDictionary

from mortframe.data import Grid
from mortframe.exceptions import DataError

# Okabe and Ito's colours, which stay apart under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
_USUAL = {"female": 0, "male": 1, "total": 2}
_KEY = "0.35"  # the grey of a legend's samples of lines, bands and points
_MARKS = {"line": {}, "dashes": {"linestyle": "--"}, "points": {"marker": ".", "linestyle": ""}}
_given: WeakKeyDictionary[Any, dict[str, int]] = WeakKeyDictionary()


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


def colour_of(name: str, ax: Any) -> str:
    """A population's colour, which is the same in every panel of a figure."""
    given = _given.setdefault(ax.figure.figure, {})
    if name not in given:
        choices = [_USUAL.get(name, 0), *range(len(given) + 1)]
        given[name] = next(number for number in choices if number not in given.values())
    return colour(given[name])


def key(marks: Mapping[str, str], bands: Sequence[tuple[str, float]] = ()) -> list[Any]:
    """A legend's grey samples: of "line", "dashes" or "points", and of bands of given opacity."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    styles: list[tuple[str, Any]] = [(label, _MARKS[kind]) for kind, label in marks.items()]
    lines = [Line2D([], [], color=_KEY, label=label, **style) for label, style in styles]
    return [*lines, *(Patch(color=_KEY, alpha=own, lw=0, label=label) for label, own in bands)]


def legend(ax: Any, samples: Sequence[Any] = (), **settings: Any) -> None:
    """The labelled lines, and then the samples from `key`."""
    handles = [*ax.get_legend_handles_labels()[0], *samples]
    ax.legend(handles=handles, edgecolor="none", fontsize="small", **settings)


def one_population(grid: Grid, population: str | None) -> str:
    names = grid.populations_named(population)
    if len(names) > 1:
        raise DataError(
            f"This plot shows one population. Say which, as in population={names[0]!r}."
        )
    return names[0]
