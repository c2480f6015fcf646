"""The flags of `mortframe value --book`, and its results."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Option

from mortframe.cli.flags import typed_flags

if TYPE_CHECKING:
    import pandas as pd

    from mortframe.data import Projection
    from mortframe.valuation.books.valued_book import ValuedBook


@dataclass
class Book:
    """A member file, how to read it, and what to assume where it is silent."""

    book: Annotated[
        Path | None, Option(help="Value this file of members; or example, for generated ones.")
    ] = None
    date: Annotated[str | None, Option(help="A book's valuation date, as in 2026-09-30.")] = None
    out: Annotated[
        Path | None, Option(help="Write a book's workbook, report and basis in this folder.")
    ] = None
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the files in --out.")] = False
    by: Annotated[list[str] | None, Option(help="Split the liability by a book's column.")] = None
    individual: Annotated[
        bool, Option("--individual", help="Draw each death in a book, to add idiosyncratic risk.")
    ] = False
    one_year: Annotated[
        bool, Option("--one-year", help="Add one-year risk, by refitting the model on each path.")
    ] = False
    book_sheet: Annotated[
        list[str] | None, Option(help="A sheet of the book to value. Repeat it for more.")
    ] = None
    book_ignore: Annotated[
        list[str] | None, Option(help="A column of the book to pass over. Repeat it for more.")
    ] = None
    book_decimal: Annotated[
        str | None, Option(help="The book's decimal mark, if it is in doubt.")
    ] = None
    book_column: Annotated[
        list[str] | None, Option(help="What a book's column holds, as in amount=Rente.")
    ] = None
    dayfirst: Annotated[
        bool | None, Option("--day-first/--month-first", help="How to read 03/04/1950.")
    ] = None
    retirement_age: Annotated[
        float | None, Option(help="For members who are not pensioners and have none in the book.")
    ] = None
    spouse_fraction: Annotated[
        float | None, Option(help="The spouse's share of the pension, where the book has none.")
    ] = None
    proportion_married: Annotated[
        float | None, Option(help="The chance of a spouse, where the book does not say.")
    ] = None
    age_gap: Annotated[
        float | None, Option(help="Years by which a man is older than his wife, if not given.")
    ] = None
    increase: Annotated[
        list[str] | None, Option(help="The rate of a book's named increase, as in CPI=0.025.")
    ] = None
    increase_date: Annotated[
        str | None, Option(help="The month and day of a yearly increase, as in 04-01.")
    ] = None

    def check(self, context: Context, inputs: list[Path]) -> None:
        """Before any work starts, so that a slip costs nothing."""
        from mortframe.cli.output import check_out

        if self.book is None and (flags := typed_flags(context, [f.name for f in fields(self)])):
            mend = " For one annuity, use --year." * (flags[0] == "--date")
            raise ValueError(f"{flags[0]} needs a --book.{mend}")
        if self.out is not None:
            from mortframe.report.scheme import FILES

            check_out(self.out, FILES, self.overwrite, inputs)
        elif self.overwrite:
            raise ValueError("--overwrite needs an --out.")

    def contract(self, *terms: Any) -> Any:
        from mortframe.cli.inputs import pairs
        from mortframe.cli.messages import say
        from mortframe.datasets import load_example_members
        from mortframe.valuation import AnnuityBook

        assert self.book is not None
        if example := is_example(self.book):
            say("These members are generated, and are no real people.")
        return AnnuityBook(
            load_example_members() if example else self.book,
            *terms,
            sheet=self.book_sheet,
            ignore=self.book_ignore or (),
            decimal=self.book_decimal,
            valuation_date=self.date,
            columns=pairs("book-column", self.book_column) or None,
            dayfirst=self.dayfirst,
            retirement_age=self.retirement_age,
            spouse_fraction=self.spouse_fraction,
            proportion_married=self.proportion_married,
            age_gap=self.age_gap,
            increases={n: rate(t) for n, t in pairs("increase", self.increase).items()} or None,
            increase_date=self.increase_date,
        )


def is_example(path: Path | None) -> bool:
    return path is not None and str(path) == "example" and not path.exists()


def rate(text: str) -> float:
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise ValueError(f"{text!r} is not a rate. Write it as in 0.025 or 2.5%.") from None


def value_book(
    flags: Book,
    contract: Any,
    central: Projection | None,
    drawn: Projection | None,
    refits: Callable[[Callable[[int], None]], Projection] | None,
    level: float,
    notices: list[Any],
) -> pd.DataFrame:
    """The table for the terminal; and any folder. The rates are complete."""
    from mortframe.base import one_thread
    from mortframe.cli.lives import with_interval
    from mortframe.cli.messages import in_terms_of, say
    from mortframe.cli.options import interval_ends
    from mortframe.data.assumptions import assumptions_of, stated
    from mortframe.valuation.books.valued_book import ValuedBook
    from mortframe.valuation.risk.summary import ONE_YEAR, RUN_OFF, note_uncalibrated

    given = central or drawn
    assert given is not None
    with in_terms_of("--book-"):
        valued = ValuedBook(contract, given, flags.by or ())
    with one_thread():
        groups = valued.by_group(flags.by) if flags.by else None
        table, risks = None if central is None else valued.liability(), []
        if drawn is not None:
            with _progress(valued, "Valuing paths", drawn.n_paths, flags.out is not None):
                risks.append(valued.liability(drawn, flags.individual))
            note_uncalibrated(risks[0])
            risk = RUN_OFF + "; each life's death is drawn" * flags.individual
            table = with_interval(table, risks[0], drawn, level, risk)
        assert table is not None
        if refits is not None:
            with _progress(valued, "Refitting", len(risks[0]), True):
                report, valued.progress = valued.progress, lambda _: None
                values = valued.liability(refits(report))
            risks.append(stated(values, assumptions_of(values) | {"risk": ONE_YEAR}))
            facts = assumptions_of(table)
            table[["one_year_lower", "one_year_upper"]] = [
                values["liability"].quantile(interval_ends(level))
            ]
            table = stated(table, facts | {"risk": f"{facts['risk']}. {ONE_YEAR}"})
        if flags.out is not None:
            from mortframe.report.scheme import FILES, SchemeReport

            say("Working out the members' values and the sensitivities.")
            written = SchemeReport(valued, risks, flags.by or (), level, notices)
            written.title += ": generated members" * is_example(flags.book)
            written.write(flags.out)
            say(f"Wrote {', '.join(FILES)} in {flags.out}.")
    return table if groups is None else _with_total(groups, table)


def _with_total(groups: pd.DataFrame, total: pd.DataFrame) -> pd.DataFrame:
    """A last row for the whole book, which alone has an interval."""
    import pandas as pd

    from mortframe.data.assumptions import assumptions_of, stated

    keys = list(groups.index.names)
    whole = dict.fromkeys(keys, "all") | {n: own.sum() for n, own in groups.items()}
    whole |= total.drop(columns="liability").iloc[0].to_dict()
    table = pd.concat([groups.reset_index(), pd.DataFrame([whole])]).set_index(keys)
    return stated(table, assumptions_of(total))


@contextmanager
def _progress(valued: ValuedBook, label: str, total: Any, shown: bool) -> Iterator[None]:
    from mortframe.cli.output import progress_bar

    with progress_bar(label) if shown else nullcontext(lambda *_: None) as show:
        show(0, total)
        valued.progress = lambda done: show(done, total)
        yield
    valued.progress = lambda _: None
