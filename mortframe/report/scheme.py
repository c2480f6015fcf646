"""A scheme's valuation as a workbook, a page and its basis."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from mortframe import plotting
from mortframe._checks import check_number
from mortframe._words import count_of
from mortframe.data import Projection, as_projection
from mortframe.data.assumptions import assumptions_of, stated
from mortframe.data.labels import UNDATED
from mortframe.exceptions import Notice, ValuationWarning, collect_notices, warn, warn_by_cause
from mortframe.io.atomic import check_folder, write_folder
from mortframe.io.output.workbook import write_workbook
from mortframe.io.output.write import write
from mortframe.io.saved_assumptions import SHEET_NAME, assumption_rows
from mortframe.plotting.style import prepare
from mortframe.report.markup import document, figure, table, tag
from mortframe.valuation.basis_in_words import percent
from mortframe.valuation.books.valued_book import ValuedBook
from mortframe.valuation.risk.summary import kind_of_risk, note_uncalibrated

FILES = ("valuation.xlsx", "report.html", "basis.xlsx")
_SOLVENCY, _ENOUGH_PATHS = 0.995, 1000
_SHOWN_FLOWS = 0.001  # of the largest year's
_TITLES = {
    "amount": "Pension a year",
    "spouse_liability": "Spouses' part of liability",
    "percent": "Change, %",
}
_TITLES |= {"deferral": "Years to pension", "row": "Row in the file", "count": "Lives"}


def write_valuation(
    book: Any,
    rates: Any,
    out: str | os.PathLike[str],
    risks: Sequence[pd.DataFrame] = (),
    by: str | Sequence[str] = (),
    level: float = 0.9,
    overwrite: bool = False,
) -> None:
    """Write a book's valuation in a folder: `valuation.xlsx`, `report.html` and `basis.xlsx`.

    The workbook lists the members. The page holds no personal data. The basis is the rates that
    were used, so that a later valuation can use the same ones.

    Parameters
    ----------
    book : AnnuityBook
    rates : Projection or data
        The best estimate, to the end of life. Of sample paths, the mean rates are used.
    out : path
        The folder.
    risks : list of DataFrame
        The book's liability on sample paths, from `OneYearRisk`, or both.
    by : str or list of str
        Columns of the member file by which to split the liability in the workbook.
    level : float
        The probability of the intervals.
    overwrite : bool
        Whether to replace those three files.

    Examples
    --------
    >>> write_valuation(book, rates, "valuation", [book.transform(paths)])  # doctest: +SKIP
    """
    check_folder(out, FILES, overwrite)
    names = [by] if isinstance(by, str) else list(by)
    risks = [risks] if isinstance(risks, pd.DataFrame) else risks
    with collect_notices() as notices:
        valued = ValuedBook(book, as_projection(rates), names)
        SchemeReport(valued, risks, names, level, notices).write(out)
    warn_by_cause(notices)


@dataclass
class SchemeReport:
    """`notices` is the list in which warnings are being collected."""

    valued: ValuedBook
    risks: Sequence[pd.DataFrame]
    by: Sequence[str]
    level: float
    notices: list[Notice]
    title: str = "Valuation of a pension scheme"

    def write(self, out: str | os.PathLike[str]) -> None:
        check_number("level", self.level, 1e-9, 1 - 1e-9)
        for values in self.risks:
            if "liability" not in values or "path" not in values.index.names:
                raise ValueError("Each of risks must be the book's liability on sample paths.")
            note_uncalibrated(values)
            if len(values) < _ENOUGH_PATHS:
                message = f"A 99.5th percentile of {len(values)} paths is rough. Use 1,000 or more."
                warn(message, ValuationWarning)
        sheets, page = self._sheets(), self._page()
        writers = (
            partial(write_workbook, sheets, {}),
            partial(Path.write_text, data=page, encoding="utf-8"),
            partial(write, self._basis(), layout="wide"),
        )
        write_folder(out, dict(zip(FILES, writers)))

    def _basis(self) -> Projection:
        rates, year = self.valued.central, self.valued.schedule.year
        if len(rates.years) == 1:
            return rates
        first = rates.years[rates.years <= year][-1]
        return rates.select(years=(int(first), None))

    @cached_property
    def _summary(self) -> pd.DataFrame:
        return self.valued.summary()

    @cached_property
    def _flows(self) -> pd.Series:
        return self.valued.cash_flows(self.valued.central)["cash_flow"]

    @cached_property
    def _sensitivities(self) -> pd.DataFrame:
        return self.valued.sensitivities().reset_index()

    @cached_property
    def _figures(self) -> dict[str, Any]:
        own = self._summary.iloc[0]
        money, years = _money(own["liability"]), partial(_Shown, decimals=2)
        figures = {
            "Members": int(own["members"]),
            "Pensions a year": money(own["amount"]),
            "Liability, best estimate": money(own["liability"]),
            "Duration, years": years(own["duration"]),
            "Modified duration": years(own["modified_duration"]),
            "Convexity": years(own["convexity"]),
        }
        for values in self.risks:
            kind, drawn = _kind(values), values["liability"]
            ends = drawn.quantile([(1 - self.level) / 2, (1 + self.level) / 2, _SOLVENCY])
            figures |= {
                f"{kind}: mean of {len(drawn):,} paths": money(drawn.mean()),
                f"{kind}: {percent(self.level)} interval, from": money(ends.iloc[0]),
                f"{kind}: {percent(self.level)} interval, to": money(ends.iloc[1]),
                f"{kind}: 99.5th percentile": money(ends.iloc[2]),
            }
        return figures

    @cached_property
    def _assumptions(self) -> dict[str, str]:
        facts = assumptions_of(self._summary)
        for values in self.risks:
            said = assumptions_of(values)
            words = "; ".join(filter(None, (kind_of_risk(values), said.get("paths"))))
            facts["risk"] = ". ".join(filter(None, (facts.get("risk"), words)))
        return facts

    def _sheets(self) -> dict[str, pd.DataFrame]:
        figures, places = self._figures, _money(self._summary["liability"].iloc[0])(0).decimals
        summary = pd.DataFrame({"Figure": figures.keys(), "Value": map(float, figures.values())})
        summary.attrs = {
            "decimals": {"Value": [getattr(v, "decimals", 0) for v in figures.values()]}
        }
        sheets = {
            "summary": summary,
            SHEET_NAME: assumption_rows(self._assumptions),
            "cash flows": _titled(self._flows.reset_index(), places),
            "sensitivities": _titled(self._sensitivities, places),
            "groups": _titled(
                self.valued.by_group(list(self.by) or ["population"]).reset_index(), places
            ),
            "members": _titled(self.valued.by_member().reset_index(), 2),
        }
        return sheets | {"warnings": warning_rows(self.notices)}

    def _page(self) -> str:
        facts, figures = self._assumptions, self._figures
        liability = figures["Liability, best estimate"]
        when = "" if self.valued.schedule.year == UNDATED else f" ({facts['year']})"
        headline = (
            f"The liability for {count_of(figures['Members'], 'member')} is {liability}{when}, "
            f"with a duration of {figures['Duration, years']:.1f} years."
        )
        unit = _unit_for(liability)
        panels = [partial(_draw_flows, self._flows)]
        panels += [partial(_draw_risk, values, unit, liability) for values in self.risks]
        moves = self._sensitivities[1:]
        moves = moves[["assumption", "move"]].assign(
            percent=moves["percent"].map("{:+.1f}%".format)
        )
        shown = {
            name: f"{value:,}" if type(value) is int else str(value)
            for name, value in figures.items()
        }
        left = pd.DataFrame({"Figure": shown.keys(), "Value": shown.values()})
        parts = [
            tag("p", headline, "verdict"),
            figure("The yearly cash flows, and the liability's distribution", panels),
            "<div class=beside>",
            table(left, numbers=["Value"]),
            table(moves.set_axis(["Assumption", "Move", "Change"], axis=1), numbers=["Change"]),
            "</div>",
        ]
        if not self.risks:
            parts.append(tag("p", "These rates have no sample paths, so no risk is shown.", "note"))
        # What the book itself is called may name a person, and so may a warning.
        public = assumption_rows({k: v for k, v in facts.items() if k != "result" and v})
        words = " ".join(f"{name}: {fact}." for name, fact in public.itertuples(index=False))
        parts.append(tag("p", words, "note"))
        if self.notices:
            parts.append(tag("p", "There were warnings. Read them in the workbook.", "note"))
        return document(self.title, parts)


def warning_rows(notices: list[Notice]) -> pd.DataFrame:
    lines = [line for notice in notices for line in notice.message.splitlines()]
    return pd.DataFrame({"Warning": [*dict.fromkeys(lines)] or ["None."]})


_UNITS = {10**9: ", billions", 10**6: ", millions", 10**3: ", thousands"}


def _unit_for(largest: float) -> int:
    return next((unit for unit in _UNITS if largest >= 2 * unit), 1)


class _Shown(float):
    """An exact number, with the decimals to show of it."""

    decimals: int

    def __new__(cls, value: float, decimals: int) -> _Shown:
        shown = super().__new__(cls, value)
        shown.decimals = decimals
        return shown

    def __str__(self) -> str:
        return f"{float(self):,.{self.decimals}f}"


def _money(total: float) -> partial[_Shown]:
    return partial(_Shown, decimals=0 if total >= 10**4 else 2)


def _kind(values: pd.DataFrame) -> str:
    return f"{kind_of_risk(values).partition(':')[0].capitalize()} risk"


def _titled(frame: pd.DataFrame, places: int) -> pd.DataFrame:
    """Our own columns get titles. A member file's keep their names, and hold only text."""
    ours = [name for name, own in frame.items() if own.dtype.kind in "iuf"]
    ours += [name for name in ("assumption", "move", "population", "id") if name in frame]
    titles = {name: _TITLES.get(name, name.replace("_", " ").capitalize()) for name in ours}
    titled = frame.rename(columns=titles)
    exact = {"age": 2, "deferral": 2, "percent": 2}
    decimals = {titles[n]: exact.get(n, places) for n in ours if frame[n].dtype.kind == "f"}
    titled.attrs = {"decimals": decimals}
    return titled


def _draw_flows(flows: pd.Series, ax: Any) -> None:
    unit = _unit_for(flows.max())
    shown = flows.loc[: flows.index[flows >= _SHOWN_FLOWS * flows.max()][-1]]
    prepare(ax, "Calendar year", f"Expected payments{_UNITS.get(unit, '')}")
    ax.bar(shown.index, shown / unit, width=1, color="#0072b2", edgecolor="white", linewidth=0.3)
    ax.set_title("Cash flows, not discounted", loc="left")


def _draw_risk(values: pd.DataFrame, unit: int, liability: float, ax: Any) -> None:
    with collect_notices():  # `write` has given them
        plotting.value_distribution(stated(values / unit, {}), _SOLVENCY, ax)
    lines = [ax.lines[0], ax.axvline(liability / unit, color="black", linewidth=1)]
    for line in lines:
        line.set_ydata([0, 0.87])
    ax.legend(
        lines,
        ["99.5th percentile", "Best estimate"],
        frameon=False,
        ncols=2,
        loc="upper left",
        fontsize="small",
        columnspacing=1,
    )
    ax.set_xlabel(f"Liability{_UNITS.get(unit, '')}")
    ax.set_title(_kind(values), loc="left")
    ax.locator_params(axis="x", nbins=5)
