"""`mortframe value`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from mortframe.cli.options import (
    DEFAULT_MODEL,
    MODEL_HELP,
    Format,
    Level,
    Output,
    Paths,
    Seed,
    Selection,
    interval_ends,
    with_options,
)

if TYPE_CHECKING:
    from mortframe.data import MortalityData


@with_options(Selection)
def value(
    selection: Selection,
    age: Annotated[
        list[str] | None, Option(help="Ages: 65, 60,65 or 55-60. By default 65.")
    ] = None,
    book: Annotated[Path | None, Option(help="Value this table of age, sex and amount.")] = None,
    interest: Annotated[
        str, Option(help="0.04, or spot rates by maturity: 1:0.03,10:0.04.")
    ] = "0.04",
    indexation: Annotated[float, Option(help="The payments' yearly growth.")] = 0.0,
    frequency: Annotated[int, Option(min=1, help="Payments a year.")] = 1,
    timing: Annotated[str, Option(help="due or immediate.")] = "due",
    term: Annotated[int | None, Option(min=1, help="Years of payment.")] = None,
    deferral: Annotated[int, Option(min=0, help="Years before payments start.")] = 0,
    year: Annotated[int | None, Option(help="By default the first forecast year.")] = None,
    basis: Annotated[str, Option(help="cohort or period.")] = "cohort",
    close: Annotated[
        str | None,
        Option(
            help="kannisto (the default, where needed), gompertz, coale-kisker, linear or none."
        ),
    ] = None,
    individual: Annotated[bool, Option("--individual", help="Draw each death in a book.")] = False,
    model: Annotated[str, Option("--model", "-m", help=MODEL_HELP)] = DEFAULT_MODEL,
    level: Level = 0.9,
    paths: Paths = 1000,
    seed: Seed = 0,
    form: Format = None,
    output: Output = None,
) -> None:
    """Value a life annuity of 1 a year, or a book of annuitants, with an interval."""
    from sklearn.pipeline import make_pipeline

    from mortframe.cli.inputs import fit_and_explain, load_data, parse_model
    from mortframe.cli.messages import say
    from mortframe.cli.output import choose_format, emit
    from mortframe.valuation import AnnuityBook, LifeAnnuity
    from mortframe.valuation.results import over_paths

    form = choose_format(form, output, "table", [*(selection.files or []), *filter(None, [book])])
    ends, estimator = interval_ends(level), parse_model(model)
    terms = (year, _interest(interest), indexation, frequency, timing)
    if book is not None and (age or term or deferral):
        raise ValueError(
            "--age, --term and --deferral do not apply to a --book, whose rows give them."
        )
    if book is None and individual:
        raise ValueError("--individual needs a --book.")
    contract = (
        LifeAnnuity(_ages(age), *terms, term, deferral, basis)
        if book is None
        else AnnuityBook(book, *terms, basis)
    )
    data = load_data(selection)
    pipeline = make_pipeline(*_completing_steps(data, close), contract)
    if len(data) == 1:
        say("One table and no trend: valued as it stands, with no interval.")
        emit(pipeline.fit_transform(data).reset_index(), form, output)
        return
    fitted = fit_and_explain(estimator, data)
    years = _years_needed(fitted, year)
    table = pipeline.fit_transform(fitted.predict(years))
    if book is not None:
        contract.set_params(individual=individual, random_state=seed)
    drawn = pipeline.fit_transform(fitted.simulate(years, paths, seed))
    spread = over_paths(drawn.iloc[:, 0])
    table["mean"] = spread.mean(axis=1).to_numpy()
    table[["lower", "upper"]] = spread.quantile(ends, axis=1).T.to_numpy()
    say(f"Model: {model}. Interest: {interest}. Intervals: {100 * level:g}%, from {paths:,} paths.")
    emit(table.reset_index(), form, output)


def _years_needed(model: Any, start: int | None) -> list[int]:
    """The usual valuation years, and as many more as a later start needs."""
    years, step = model.valuation_years().tolist(), model.grid_.year_step
    later = 0 if start is None else start - model.first_forecast_year_
    return [*years, *range(years[-1] + step, years[-1] + later + step, step)]


def _ages(given: list[str] | None) -> list[int]:
    from mortframe.cli.inputs import split_list
    from mortframe.evaluation.defaults import parse_range

    ages: list[int] = []
    for text in split_list(given) or ["65"]:
        first, last, _ = parse_range("--age", text)
        if first is None or last is None:
            raise ValueError(f"--age needs both ends of a range, as in 55-60; got {text!r}.")
        ages += range(first, last + 1)
    return ages


def _interest(text: str) -> Any:
    from mortframe.valuation import YieldCurve
    from mortframe.valuation.discount import check_rate

    try:
        quotes = [
            [float(x[:-1]) / 100 if x.endswith("%") else float(x) for x in q.split(":")]
            for q in text.split(",")
        ]
    except ValueError:
        quotes = []
    if quotes and all(len(quote) == 2 for quote in quotes):
        return YieldCurve([quote[0] for quote in quotes], [quote[1] for quote in quotes])
    if [len(quote) for quote in quotes] != [1]:
        raise ValueError(
            f"--interest is a rate such as 0.04, or a curve such as 1:0.03,10:0.04; got {text!r}."
        )
    return check_rate("interest", quotes[0][0])


def _completing_steps(data: MortalityData, close: str | None) -> list[Any]:
    from mortframe.cli.messages import say
    from mortframe.valuation import CloseTable, ExpandAges, completing_steps

    steps = completing_steps(data, close)
    if any(isinstance(step, ExpandAges) for step in steps):
        say("Expanded the age groups to single ages, by Heligman-Pollard.")
    if close is None and any(isinstance(step, CloseTable) for step in steps):
        say("Closed the table by Kannisto's law; --close changes that.")
    return steps
