"""What the commands share that follow lives to the end of the table."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from mortframe._checks import whole_numbers
from mortframe.cli.options import interval_ends

if TYPE_CHECKING:
    import pandas as pd

    from mortframe.data import Projection

Close = Annotated[
    str | None,
    Option(help="kannisto (the default, where needed), gompertz, coale-kisker, linear or none."),
]


def parse_ages(flag: str, given: list[str], exact: bool = False) -> list[Any]:
    from mortframe.cli.inputs import split_list
    from mortframe.evaluation.defaults import parse_range

    ages: list[Any] = []
    for text in split_list(given):
        if exact and re.fullmatch(r"\d+\.\d+", text):
            ages.append(float(text))
            continue
        first, last, open_ended = parse_range(flag, text)
        if first is None or last is None or open_ended:
            raise ValueError(f"{flag} needs both ends of a range, as in 55-60; got {text!r}.")
        ages += whole_numbers(flag, (first, last))
    return ages


def years_needed(model: Any, start: int | None) -> list[int]:
    """The usual valuation years, and as many more as a later start needs."""
    years, step = model.valuation_years().tolist(), model.grid_.year_step
    later = 0 if start is None else start - model.first_forecast_year_
    return [*years, *range(years[-1] + step, years[-1] + later + step, step)]


def closing_steps(data: Any, close: Any) -> list[Any]:
    from mortframe.cli.messages import say
    from mortframe.valuation import CloseTable, ExpandAges, completing_steps

    steps = completing_steps(data, close)
    if any(isinstance(step, ExpandAges) for step in steps):
        say("Expanded the age groups to single ages, by Heligman-Pollard.")
    if close is None and any(isinstance(step, CloseTable) for step in steps):
        say("Closed the table by Kannisto's law. Use --close to choose another method.")
    return steps


def with_interval(
    central: pd.DataFrame | None,
    values: pd.DataFrame,
    paths: Projection,
    level: float,
    risk: str = "",
) -> pd.DataFrame:
    from mortframe.data.assumptions import assumptions_of, stated
    from mortframe.data.projection import interval_of
    from mortframe.valuation.results import over_paths

    spread, facts = over_paths(values.iloc[:, 0]), assumptions_of(values)
    table = spread.mean(axis=1).to_frame(values.columns[0]) if central is None else central.copy()
    table["mean"] = spread.mean(axis=1).to_numpy()
    table[["lower", "upper"]] = spread.quantile(interval_ends(level), axis=1).T.to_numpy()
    if central is None:
        facts["result"] += ", as the mean over the saved paths"
    facts["risk"] = risk
    drawn_apart = paths.grid.assumptions().get("paths", "")
    return stated(table, facts | {"paths": drawn_apart, "interval": interval_of(level, paths)})
