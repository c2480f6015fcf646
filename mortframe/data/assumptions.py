"""Tables of results that say what they are."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from html import escape
from typing import Any

import pandas as pd

NAMES = (
    "result",
    "applies_to",
    "model",
    "data",
    "adjustments",
    "conversion",
    "origins",
    "year",
    "basis",
    "interest",
    "payments",
    "spouses",
    "closing",
    "paths",
    "interval",
    "risk",
)
"""What a result may state, in the order in which it is shown."""


class ResultTable(pd.DataFrame):
    """A DataFrame that prints its assumptions, which are in `attrs["assumptions"]`."""

    @property
    def _constructor(self) -> type[ResultTable]:
        return ResultTable

    def __repr__(self) -> str:
        # A narrow terminal wraps the columns, where pandas would hide the middle ones.
        with pd.option_context("display.max_columns", pd.get_option("display.max_columns") or 20):
            table = super().__repr__()
        return "\n\n".join(filter(None, (table, as_lines(assumptions_of(self)))))

    def _repr_html_(self) -> str | None:
        table, lines = super()._repr_html_(), escape(as_lines(assumptions_of(self)))
        return table and f"{table}<small>{'<br>'.join(lines.splitlines())}</small>"


def _keeping_what_both_assume(name: str) -> Callable[..., Any]:
    """pandas would give a cohort value less a period one the assumptions of just one of them."""

    def operate(self: ResultTable, other: Any, *more: Any, **named: Any) -> Any:
        result = getattr(pd.DataFrame, name)(self, other, *more, **named)
        if isinstance(other, pd.DataFrame | pd.Series) and isinstance(result, pd.DataFrame):
            mine, theirs = (part.attrs.get("assumptions", {}) for part in (self, other))
            shared = {key: fact for key, fact in mine.items() if theirs.get(key, fact) == fact}
            result.attrs = {**self.attrs, "assumptions": shared}
        return result

    return operate


for _operator in ("add", "sub", "mul", "truediv"):
    for _name in (_operator, f"r{_operator}", f"__{_operator}__", f"__r{_operator}__"):
        setattr(ResultTable, _name, _keeping_what_both_assume(_name))
for _name in ("subtract", "multiply", "div", "divide", "rdiv"):
    setattr(ResultTable, _name, _keeping_what_both_assume(_name))


def stated(table: pd.DataFrame, assumptions: Mapping[str, str]) -> pd.DataFrame:
    """The table with these assumptions. With none, it stays as it is."""
    if not (known := {name: assumptions[name] for name in NAMES if assumptions.get(name)}):
        return table
    result = ResultTable(table)
    labels = [str(name) for name in table.index.names]
    result.attrs = {"assumptions": known, "values": list(map(str, table)), "labels": labels}
    return result


def assumptions_of(table: pd.DataFrame | pd.Series) -> dict[str, str]:
    """What a table states. Columns that were added to it later are not spoken for."""
    if not isinstance(table, ResultTable | pd.Series) or "assumptions" not in table.attrs:
        return {}
    present = list(map(str, table if table.ndim == 2 else [table.name]))
    if not (own := [name for name in present if name in table.attrs["values"]]):
        return {}
    added = set(present) - {*own, *table.attrs["labels"]}
    scope = {"applies_to": f"the columns {', '.join(own)}"} if added else {}
    return scope | table.attrs["assumptions"]


def title_of(name: str) -> str:
    return name.replace("_", " ").capitalize()


def as_lines(assumptions: Mapping[str, str]) -> str:
    return "\n".join(f"{title_of(name)}: {fact}" for name, fact in assumptions.items())
