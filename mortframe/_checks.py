"""Checks of arguments, with messages that name the mend."""

import difflib
import importlib
import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any, SupportsInt

from mortframe.exceptions import MissingExtraError


def suggest(name: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    names = {str(item).lower(): str(item) for item in known}
    if close := difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.6):
        return f"Did you mean {names[close[0]]!r}?"
    shown = ", ".join(list(names.values())[:30])
    return f"Choose from: {shown}{', ...' if len(names) > 30 else ''}."


def check_choice(name: str, value: Any, choices: Iterable[Any]) -> None:
    options = list(choices)
    if value not in options:
        raise ValueError(f"{name}={value!r} is not known. {suggest(value, options)}")


def check_whole(name: str, value: Any, minimum: int = 1) -> int:
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or value < minimum:
        raise ValueError(f"{name} must be a whole number, {minimum} or more; got {value!r}.")
    return int(value)


def check_number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not (math.isfinite(number) and low <= number <= high):
        raise ValueError(f"{name} must be a number from {low:g} to {high:g}; got {value!r}.")
    return number


def spans(numbers: Iterable[int]) -> str:
    """Whole numbers in brief: 1950-1959, 1961."""
    runs: list[list[int]] = []
    for number in sorted({int(n) for n in numbers}):
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    parts = [str(first) if first == last else f"{first}-{last}" for first, last in runs]
    return ", ".join(parts if len(parts) <= 8 else [*parts[:5], "...", parts[-1]])


def count_of(number: SupportsInt, noun: str) -> str:
    """A number with its noun: 1 cell, 2 cells."""
    return f"{number} {noun}{'' if int(number) == 1 else 's'}"


def whole_numbers(name: str, given: Any) -> list[int]:
    """One number, a list of them, or an inclusive range as a tuple."""
    if isinstance(given, tuple) and len(given) == 2:
        given = range(check_whole(name, given[0], 0), check_whole(name, given[1], 0) + 1)
    listed = isinstance(given, Iterable) and not isinstance(given, str)
    numbers = [check_whole(name, value, 0) for value in (given if listed else [given])]
    if not numbers:
        raise ValueError(f"{name} is empty. Give at least one.")
    return list(dict.fromkeys(numbers))


def require(module: str, extra: str) -> Any:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise MissingExtraError(
            f"This needs {module.partition('.')[0]}. Install the extra: "
            f"pip install 'mortframe[{extra}]'"
        ) from None


def brief(value: object) -> str:
    """A table's cell: numbers to four figures, and a dash for NaN."""
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return "-"
    return f"{value:,.0f}" if abs(value) >= 1e3 else f"{value:#.4g}"
