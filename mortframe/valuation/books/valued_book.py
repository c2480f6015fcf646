"""One book on one basis: the file is read once, and each result follows from it."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from mortframe._checks import MOST_YEARS, check_choice, check_whole
from mortframe._typing import Array
from mortframe._words import suggest
from mortframe.base import entropy, stream
from mortframe.base.estimator import in_brief
from mortframe.data import Projection
from mortframe.data.assumptions import stated
from mortframe.data.labels import UNDATED, sex_part
from mortframe.exceptions import DataError, collect_notices
from mortframe.io.recognition.headings import words_of
from mortframe.io.records.dates import day_of, one_date
from mortframe.valuation.basis_in_words import assumptions_behind, percent
from mortframe.valuation.books import sensitivities
from mortframe.valuation.books.drawn_deaths import drawn_flows
from mortframe.valuation.books.many_paths import ManyPaths
from mortframe.valuation.books.members import read_members
from mortframe.valuation.books.payments import Payments
from mortframe.valuation.books.schedule import Schedule
from mortframe.valuation.interest.discount import Discount
from mortframe.valuation.present_values import MOST_PAYMENTS
from mortframe.valuation.results import by_path
from mortframe.valuation.step import note_independent_paths, start_years

FEW_KINDS, MOST_EXACT_CELLS = 200, 5e7
"""A book is valued exactly on every path if it has so few kinds of member, or so few payments."""
_USUAL_YEARS = 50
_LIVES_STREAM = 2**31  # apart from the streams of the model's paths, which may have the same seed
_GROUPED = "in this large book, a path's effect is read at each half year of age and time"


class ValuedBook:
    """`book` is an `AnnuityBook`. The `kept` columns of its file are passed on as labels."""

    def __init__(self, book: Any, rates: Projection, kept: Sequence[str] = ()) -> None:
        check_choice("timing", book.timing, ("due", "immediate"))
        check_choice("dayfirst", book.dayfirst, (None, True, False))
        self.book, self.rates, self.discount = book, rates, Discount.of(book.interest)
        year = None if book.year is None else check_whole("year", book.year, 0, MOST_YEARS)
        now: float | None = year
        if book.valuation_date is not None:
            if year is not None:
                raise ValueError("Give year or valuation_date, not both.")
            year = math.floor(now := one_date("valuation_date", book.valuation_date))
        year = start_years(rates, year, book.basis)[0]
        frequency = check_whole("frequency", book.frequency, 1, MOST_PAYMENTS)
        elapsed, arrears = (now or 0) % 1, book.timing == "immediate"
        self.schedule = Schedule(
            year, elapsed, frequency, arrears, _increase_at(book.increase_date, now or 2001)
        )
        self.members = read_members(book, rates.grid, now, list(kept))
        self.progress: Callable[[int], None] = lambda _: None

    def _payments(
        self, rates: Projection, basis: str, terms: pd.DataFrame, discount: Discount
    ) -> Payments:
        # One table serves any valuation date, whatever year it is of.
        alone = len(rates.years) == 1 and self.book.valuation_date is not None
        year = int(rates.years[0]) if alone else self.schedule.year
        return Payments(terms, self.schedule, rates.grid, year, basis, discount)

    def _facts(self, rates: Projection) -> dict[str, str]:
        book, terms, year = self.book, self.members.terms, self.schedule.year
        facts = assumptions_behind(pd.DataFrame(), book, rates)
        rising = terms[["escalation", "revaluation"]].to_numpy()
        if (rising != book.indexation).any():
            spread = " to ".join(dict.fromkeys(map(percent, (rising.min(), rising.max()))))
            facts["payments"] = (
                f"{facts['payments'].rpartition(', ')[0]}, growing by {spread} a year"
            )
        if book.increase_date:
            facts["payments"] += f", in one step each {book.increase_date}"
        when = (
            str(year)
            if book.valuation_date is None
            else str(book.valuation_date).removesuffix(" 00:00:00")
        )
        when = "none: the table is undated" if year == UNDATED else when
        return facts | {"result": in_brief(book), "year": when, "spouses": self.members.assumed}

    def _yearly(
        self, rates: Projection, discount: Discount, individual: bool
    ) -> tuple[Array, dict[str, str]]:
        """The present values of each year's payments `(year, path)`, and their assumptions."""
        book, facts = self.book, self._facts(rates)
        if individual and rates.n_paths is None:
            raise ValueError(
                "individual=True needs sample paths. Put Simulate(model) before this step."
            )
        payments = self._payments(rates, book.basis, self.members.terms, discount)
        note_independent_paths(
            rates, payments.populations, "the spread of the book's value is too small"
        )
        cells = len(payments) * (rates.n_paths or 0) * book.frequency * _USUAL_YEARS
        large = len(payments) > FEW_KINDS and cells > MOST_EXACT_CELLS and not individual
        if large:
            facts["paths"] += f"; {_GROUPED}"
        blocks = []
        engine = self._grouped if large else partial(self._exact, individual=individual)
        for block in engine(rates, payments, discount):
            blocks.append(block)
            self.progress(sum(map(len, blocks)))
        longest = max(block.shape[1] for block in blocks)
        return np.concatenate(
            [np.pad(b, [(0, 0), (0, longest - b.shape[1])]) for b in blocks]
        ).T, facts

    def _exact(
        self, rates: Projection, payments: Payments, discount: Discount, individual: bool
    ) -> Iterator[Array]:
        seed = entropy(self.book.random_state)
        for number, block in enumerate(rates.blocks()):
            forces, rng = payments.forces(block), stream(seed, _LIVES_STREAM, number)
            flows = drawn_flows(payments, forces, rng) if individual else payments.flows(forces)
            yield (flows * discount(self.schedule.times(flows.shape[2]))).sum(axis=1)

    def _grouped(
        self, rates: Projection, payments: Payments, discount: Discount
    ) -> Iterator[Array]:
        weights: ManyPaths | None = None
        for block in rates.blocks():
            forces = payments.forces(block, weights.n_years if weights else None)
            del block
            weights = weights or ManyPaths(payments, forces, discount)
            yield weights.by_year(forces)

    def _table(self, rates: Projection, column: str, values: Array) -> pd.DataFrame:
        """From `(year, path)` values that start in the valuation year."""
        years = [(self.schedule.year + t,) for t in range(len(values))]
        table = by_path(years, ["year"], rates.n_paths, {column: values})
        return table if rates.n_paths else table.set_axis(table.index.get_level_values(0))

    def liability(self, rates: Projection | None = None, individual: bool = False) -> pd.DataFrame:
        """On the book's own rates, or on others for the same populations and ages."""
        rates = self.rates if rates is None else rates
        yearly, facts = self._yearly(rates, self.discount, individual)
        return stated(self._table(rates, "liability", yearly.sum(axis=0)[None]), facts)

    def cash_flows(self, rates: Projection | None = None, individual: bool = False) -> pd.DataFrame:
        rates = self.rates if rates is None else rates
        yearly, facts = self._yearly(rates, Discount.of(0.0), individual)
        count = 1 + np.flatnonzero(yearly.max(axis=1) >= 1e-9 * yearly.max())[-1]
        table = self._table(rates, "cash_flow", yearly[:count])
        return stated(table, facts | {"interest": "none: not discounted"})

    @cached_property
    def central(self) -> Projection:
        return self.rates if self.rates.n_paths is None else self.rates.mean()

    def _expected(self, rates: Projection, basis: str, terms: pd.DataFrame) -> tuple[Array, Array]:
        """The times of the payments on central rates, and their present values."""
        payments = self._payments(rates, basis, terms, self.discount)
        flows = payments.flows(payments.forces(next(rates.blocks())))[0]
        times = self.schedule.times(flows.shape[1])
        return times, flows * self.discount(times)

    @cached_property
    def _dated(self) -> tuple[Array, Array, Array]:
        """The times, present values and spot rates of the payments."""
        times, values = self._expected(self.central, self.book.basis, self.members.terms)
        return times, values, sensitivities.spot_rates(self.discount(times), times)

    def summary(self) -> pd.DataFrame:
        (times, values, spot), terms = self._dated, self.members.terms
        shares = values / (values.sum() or 1)
        row = {
            "members": int(terms["count"].sum()),
            "amount": terms["amount"] @ terms["count"],
            "liability": values.sum(),
            "duration": np.vdot(shares, times),
            "modified_duration": np.vdot(shares, times / (1 + spot)),
            "convexity": np.vdot(shares, times * (times + 1) / (1 + spot) ** 2),
        }
        index = pd.Index([self.schedule.year], name="year")
        return stated(pd.DataFrame(row, index), self._facts(self.central))

    @cached_property
    def _by_member(self) -> pd.DataFrame:
        terms, rates = self.members.terms, self.central
        payments = self._payments(rates, self.book.basis, terms, self.discount)
        own, spouse = payments.values(payments.forces(next(rates.blocks())), self.discount)
        table = terms[["id", "row", "population", "age", "count", "amount", "deferral"]]
        return table.assign(
            population=np.array(rates.populations)[terms["population"]],
            count=terms["count"].astype(int),
            spouse_liability=spouse,
            liability=own + spouse,
        )

    def by_member(self) -> pd.DataFrame:
        table, labels = self._by_member, self.members.labels
        named = (table["id"] != "").any()
        table = pd.concat([labels.drop(columns=table.columns, errors="ignore"), table], axis=1)
        table = table.set_index("id") if named else table.drop(columns="id").set_index("row")
        return stated(table, self._facts(self.central))

    def by_group(self, names: list[str]) -> pd.DataFrame:
        table = self._by_member
        known = {
            "population": table["population"],
            "sex": table["population"].map(sex_part),
        }
        known = {words_of(name): own for name, own in self.members.labels.items()} | known
        if unknown := [name for name in names if words_of(name) not in known]:
            raise DataError(f"The book has no column {unknown[0]!r}. {suggest(unknown[0], known)}")
        totals = table[["count", "amount", "spouse_liability", "liability"]].rename(
            columns={"count": "members"}
        )
        totals = totals.assign(amount=table["amount"] * table["count"])
        groups = totals.groupby([known[words_of(name)].rename(name) for name in names]).sum()
        return stated(groups, self._facts(self.central))

    def sensitivities(self) -> pd.DataFrame:
        (times, values, spot), terms, rates = self._dated, self.members.terms, self.central
        cases = {("none", "the basis"): values.sum()}
        for shift in (sensitivities.INTEREST, -sensitivities.INTEREST):
            cases["interest", f"{shift:+.1%} a year"] = np.vdot(
                values, (1 + shift / (1 + spot)) ** -times
            )
        with collect_notices():  # they would only repeat those of the basis itself
            for shift in (sensitivities.INCREASES, -sensitivities.INCREASES):
                moved = terms.assign(
                    **{name: terms[name] + shift for name in ("escalation", "revaluation")}
                )
                cases["increases", f"{shift:+.1%} a year"] = self._expected(
                    rates, self.book.basis, moved
                )[1].sum()
            fixed = self.book.basis == "period" or len(rates.years) == 1
            for case, other in sensitivities.changed_rates(
                rates, self.schedule.year, fixed
            ).items():
                cases[case] = self._expected(other, "cohort", terms)[1].sum()
        table = pd.Series(cases).rename_axis(["assumption", "move"]).to_frame("liability")
        table["change"] = table["liability"] - values.sum()
        table["percent"] = 100 * table["change"] / (values.sum() or 1)
        return stated(table, self._facts(rates))


def _increase_at(given: str | None, now: float) -> float | None:
    """The part of each year at which pensions rise, in the equal months that payments keep to."""
    if given is None:
        return None
    if not isinstance(given, str) or not re.fullmatch(r"\d\d-\d\d", given):
        raise ValueError(f"increase_date is a month and a day, as in '04-01'; got {given!r}.")
    rise, today = day_of(one_date("increase_date", f"2000-{given}")), day_of(now)
    return (now + (rise.month - today.month + (rise.day - today.day) / 31) / 12) % 1
