"""The assumptions behind a value, in words."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from mortframe._words import brief_list, spans
from mortframe.data import Projection
from mortframe.data.labels import END_AGE, UNDATED, ends_life
from mortframe.data.provenance import NO_MODEL

_FRACTIONAL = {
    "udd": "uniform deaths within each year",
    "woolhouse": "Woolhouse's three terms",
    "woolhouse2": "Woolhouse's two terms",
}


def assumptions_behind(table: pd.DataFrame, terms: Any, projection: Projection) -> dict[str, str]:
    """`terms` is the step whose `basis`, `interest` and so on the values were worked out with."""
    facts = {"model": NO_MODEL, "closing": _closing(projection), **projection.assumptions()}
    if "year" in table.index.names:
        years = table.index.unique("year")
        facts["year"] = "none: the table is undated" if years.max() == UNDATED else spans(years)
    if hasattr(terms, "basis"):
        facts["basis"] = _basis(terms.basis, projection)
    if getattr(terms, "interest", None) is not None:
        facts["interest"] = _interest(terms.interest)
    if hasattr(terms, "frequency"):
        when = "in advance" if terms.timing == "due" else "in arrears"
        growth = f"growing by {percent(terms.indexation)} a year" if terms.indexation else "level"
        facts["payments"] = f"{terms.frequency} a year, {when}, {growth}"
        if terms.frequency > 1 and (rule := _FRACTIONAL.get(getattr(terms, "fractional", ""))):
            facts["payments"] += f", by {rule}"
    return facts


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def _basis(basis: str, projection: Projection) -> str:
    if len(projection.years) == 1:
        return "period: one table, held fixed, with no improvement"
    if basis == "period":
        return "period: the valuation year's rates, held fixed, with no improvement"
    if (step := projection.grid.year_step) > 1:
        return f"cohort: each later {step}-year period's own rates, level within the period"
    return "cohort: each later year's own rates"


def _interest(interest: Any) -> str:
    if not hasattr(interest, "discount"):
        return f"{percent(interest)} a year"
    if not hasattr(interest, "maturities"):
        return repr(interest)
    quotes = [f"{percent(r)} at {t:g}" for t, r in zip(interest.maturities, interest.rates)]
    return (
        f"spot rates of {brief_list(quotes)} years, with {interest.compounding} compounding, "
        f"then a {interest.extrapolation.replace('_', ' ')} rate"
    )


def _closing(projection: Projection) -> str:
    grid = projection.grid
    if grid.provenance.closing:
        return grid.provenance.closing
    last = grid.age_labels[-1]
    if not grid.open_ended:
        ending = ", and nobody lives longer" if grid.age_ends[-1] >= END_AGE else ""
        return f"none: the rates stop at age {last}{ending}"
    corner = np.array([len(grid.years) - 1]), np.array([[len(grid.ages) - 1]])
    if ends_life(next(projection.blocks()).cells(*corner, 0)).all():
        return f"none: the table ends with q = 1 at age {grid.ages[-1]}"
    return f"none: the rate of the open group {last} holds for life"
