"""Central rates and central exposure from the other quantities that files hold."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace

import numpy as np

from mortframe.data.labels import Band
from mortframe.exceptions import DataError, DataWarning, Notice
from mortframe.io.table import Table, cell_label
from mortframe.io.vocabulary import COUNTS

END_RATE = 20.0
"""The rate that stands for q = 1: it is finite, and leaves 2 in a billion alive."""
_ROUNDING = 1e-3  # how far above 1 a published q may be
_HIGHEST_LOG_RATE = 5  # a rate of 148 a year


def central_rates(table: Table) -> Table:
    """Rates from log rates, probabilities or survivors. m = -ln(1 - q) / width gives q back."""
    if table.quantity == "log_rates":
        if (table.values > _HIGHEST_LOG_RATE).any():
            raise DataError(
                f"{table.source}: values above {_HIGHEST_LOG_RATE} are no log rates. "
                "Check quantity=."
            )
        return replace(table, quantity="rates", values=np.exp(table.values))
    if table.quantity == "lx":
        table = _probabilities(table)
    if table.quantity != "qx":
        return table
    q = table.values
    if len(over := np.argwhere(q > 1 + _ROUNDING)):
        t, x, p = over[0]
        cell = cell_label(table.years[t], table.ages[x], table.populations[p])
        raise DataError(
            f"{table.source}: the probability of death for {cell} is {q[t, x, p]:g}, above 1. "
            "Correct it, or give the unit, as in units='per 1000'."
        )
    certain = q >= 1 - math.exp(-END_RATE)
    widths = np.array([band.width if band.width < math.inf else 1 for band in table.ages])
    rates = np.where(certain, END_RATE, -np.log1p(-np.where(certain, 0, q)) / widths[:, None])
    # Empty rows after a certain death are the end of the table too.
    rates[np.logical_or.accumulate(certain, axis=1) & np.isnan(q)] = END_RATE
    ages = list(table.ages)
    last = rates[:, -1]
    if (last == END_RATE).any() and ((last == END_RATE) | np.isnan(last)).all():
        ages[-1] = Band(ages[-1].start, math.inf)
    return replace(table, quantity="rates", ages=ages, values=rates)


def _probabilities(table: Table) -> Table:
    alive, ages = table.values, table.ages
    if len(ages) < 2 or any(a.start + a.width != b.start for a, b in itertools.pairwise(ages)):
        raise DataError(f"{table.source}: survivors need two or more ages, with no gaps.")
    if len(rising := np.argwhere(np.diff(alive, axis=1) > 0)):
        raise DataError(
            f"{table.source}: survivors rise after age {ages[rising[0][1]].start}. "
            "Correct the cell, or check quantity=."
        )
    start = alive[:, :-1]
    q = 1 - np.divide(alive[:, 1:], start, out=np.zeros(start.shape), where=start != 0)
    return replace(table, quantity="qx", ages=ages[:-1], values=q)


def mean_of_year_ends(opening: Table | None, closing: Table | None) -> Table:
    """Central exposure from the populations on 1 January and on 31 December.

    Either stands in for the other of the neighbouring year. Both matter where a border moved.
    """
    model = opening or closing
    assert model is not None
    years = sorted({year for table in (opening, closing) if table for year in table.years})

    def values(table: Table | None, shift: int) -> np.ndarray:
        if table is None:
            return np.array(np.nan)
        shifted = [Band(year.start + shift, year.width) for year in years]
        return table.on_axes(shifted, model.ages, model.populations)

    first, last = values(opening, 0), values(closing, 0)
    first = np.where(np.isnan(first), values(closing, -1), first)
    last = np.where(np.isnan(last), values(opening, 1), last)
    table = replace(model, quantity="exposure", years=years, values=(first + last) / 2)
    return table.keep_years(table.held(0))


def period_length(table: Table) -> float:
    return max(year.width for year in table.years)


def into_periods(table: Table, model: Table, notes: list[Notice]) -> Table:
    """Sum counts by single years into another table's periods, where it has all their years."""
    if period_length(table) > 1 or period_length(model) == 1 or table.quantity not in COUNTS:
        return table
    row_of = {year.start: row for row, year in enumerate(table.years)}
    members = {p: [row_of.get(p.start + i) for i in range(int(p.width))] for p in model.years}
    whole = {period: rows for period, rows in members.items() if None not in rows}
    if not whole:
        return table
    message = f"{table.source}: {table.quantity} pooled into the periods of {model.source}."
    notes.append(Notice(message, DataWarning))
    sums = np.array([table.values[np.array(rows)].sum(axis=0) for rows in whole.values()])
    return replace(table, years=list(whole), values=sums)
