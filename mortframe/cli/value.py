"""`mortframe value`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

from typer import Context, Option

from mortframe._checks import MOST_YEARS
from mortframe.cli.flags import note_unused, typed_flags
from mortframe.cli.improvement import improved, improvement_step
from mortframe.cli.lives import Close, closing_steps, parse_ages, with_interval, years_needed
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
    from mortframe.data import Projection

_NO_MODEL = "none"
_DRAWS_A_BLOCK = 1000


@with_options(Selection)
def value(
    selection: Selection,
    context: Context,
    age: Annotated[
        list[str] | None, Option(help="Ages: 65, 60,65 or 55-60. By default 65.")
    ] = None,
    book: Annotated[Path | None, Option(help="Value this table of age, sex and amount.")] = None,
    interest: Annotated[
        str, Option(help="A rate such as 0.04, or spot rates by maturity, as in 1:0.03,10:0.04.")
    ] = "0.04",
    indexation: Annotated[float, Option(help="The yearly growth of the payments.")] = 0.0,
    frequency: Annotated[int, Option(min=1, help="Payments a year.")] = 1,
    timing: Annotated[str, Option(help="due (in advance) or immediate (in arrears).")] = "due",
    term: Annotated[int | None, Option(min=1, help="Years of payment.")] = None,
    deferral: Annotated[int, Option(min=0, help="Years before payments start.")] = 0,
    year: Annotated[
        int | None, Option(min=0, max=MOST_YEARS, help="By default the first forecast year.")
    ] = None,
    basis: Annotated[
        str, Option(help="cohort (with future improvement) or period (without).")
    ] = "cohort",
    close: Close = None,
    individual: Annotated[
        bool, Option("--individual", help="Draw each death in a book, to add idiosyncratic risk.")
    ] = False,
    model: Annotated[str, Option("--model", "-m", help=f"{MODEL_HELP} Or none.")] = DEFAULT_MODEL,
    level: Level = 0.9,
    paths: Paths = 1000,
    seed: Seed = 0,
    form: Format = None,
    output: Output = None,
    book_sheet: Annotated[
        list[str] | None, Option(help="A sheet of the book to value. Repeat it for more.")
    ] = None,
    book_ignore: Annotated[
        list[str] | None, Option(help="A column of the book to pass over. Repeat it for more.")
    ] = None,
    book_decimal: Annotated[
        str | None, Option(help="The book's decimal mark, if it is in doubt.")
    ] = None,
    scale: Annotated[
        list[str] | None,
        Option(help="Improve the table by the scale in this file, or by a rate such as 0.01."),
    ] = None,
    base_year: Annotated[
        int | None, Option(help="The year whose mortality the table gives, for --scale.")
    ] = None,
    scale_units: Annotated[str | None, Option(help="Of --scale: fraction or percent.")] = None,
    fractional: Annotated[
        str, Option(help="Within a year: constant_force, udd, woolhouse or woolhouse2.")
    ] = "constant_force",
    plot: Annotated[
        Path | None, Option(help="Draw --scale as a heat map, in this .png, .pdf or .svg file.")
    ] = None,
) -> None:
    """Value a life annuity of 1 a year, or a book of annuitants, with an interval.

    Observed years are forecast with a model. One table, or a saved or published forecast, is valued
    as it stands. With --scale, a base table is projected by an improvement scale.
    """
    from sklearn.pipeline import make_pipeline

    from mortframe.cli.inputs import fit_and_explain, parse_model
    from mortframe.cli.output import choose_format, emit
    from mortframe.data import as_projection
    from mortframe.valuation import AnnuityBook, LifeAnnuity
    from mortframe.valuation.risk.summary import RUN_OFF, note_uncalibrated

    form = choose_format(form, output, "table", [*(selection.files or []), *filter(None, [book])])
    interval_ends(level)
    improvement = improvement_step(context, scale, base_year, scale_units, plot)
    estimator = None if model == _NO_MODEL else parse_model(model)
    # The contract checks the choices among these itself.
    terms: tuple[Any, Any, Any, Any, Any] = (
        year,
        _interest(interest),
        indexation,
        frequency,
        timing,
    )
    if book is None:
        if flags := typed_flags(
            context, ("individual", "book_sheet", "book_ignore", "book_decimal")
        ):
            raise ValueError(f"{flags[0]} needs a --book.")
        contract: Any = LifeAnnuity(
            parse_ages("--age", age or [str(selection.issue_age or 65)]),
            *terms,
            term,
            deferral,
            cast(Any, basis),
        )
    elif age or term or deferral:
        raise ValueError(
            "--age, --term and --deferral do not apply to a --book, whose rows give them."
        )
    else:
        contract = AnnuityBook(
            book,
            *terms,
            cast(Any, basis),
            sheet=book_sheet,
            ignore=book_ignore or (),
            decimal=book_decimal,
        )
    if book is None:
        contract.set_params(fractional=fractional)
    elif fractional != "constant_force":
        raise ValueError("--fractional does not apply to a --book, whose force is constant.")
    data, as_it_stands = _load(selection, estimator is None or improvement is not None)
    steps = closing_steps(data, close)
    if improvement is not None:
        data, steps = improved(data, steps, improvement, year, plot), []
    pipeline = make_pipeline(*steps, contract)
    central: Projection | None
    if improvement is not None:
        central, drawn = _with_draws(data, context, paths if individual else None)
    elif as_it_stands:
        central, drawn = _given_rates(as_projection(data), context, paths if individual else None)
        if len(data.years) == 1 and not typed_flags(context, ["basis"]):
            contract.set_params(basis="period")
    else:
        fitted = fit_and_explain(estimator, data, correlated=book is not None)
        years = years_needed(fitted, year)
        central, drawn = fitted.predict(years), fitted.simulate(years, paths, seed)
    table = None if central is None else pipeline.fit_transform(central)
    if drawn is not None:
        if individual:
            contract.set_params(individual=True, random_state=seed)
        values = pipeline.fit_transform(drawn)
        note_uncalibrated(values)
        risk = RUN_OFF + ("; each life's death is drawn" if individual else "")
        table = with_interval(table, values, drawn, level, risk)
    assert table is not None
    emit(table.reset_index(), form, output)


def _load(selection: Selection, no_model: bool) -> tuple[Any, bool]:
    """The selected data or saved paths, and whether they are to be valued with no model."""
    from mortframe.cli.inputs import read_data, refuse_reading_flags, select
    from mortframe.exceptions import ForecastYearsWarning, collect_notices, warn_by_cause
    from mortframe.io.output.read_back import read_projection
    from mortframe.io.recognition.sheet_to_tables import PathsError
    from mortframe.valuation.tables.completing import is_given_table

    data: Any
    with collect_notices() as notices:
        try:
            data = read_data(selection)
        except PathsError:
            if not selection.files or len(selection.files) > 1:
                raise
            refuse_reading_flags(selection, "the file holds saved paths. Leave that out")
            data = read_projection(selection.files[0])
    given = is_given_table(data)
    warn_by_cause([n for n in notices if not (given and n.category is ForecastYearsWarning)])
    data = select(data, selection, for_a_fit=not given and not (no_model and data.exposure is None))
    return data, given or no_model or len(data.years) == 1


def _given_rates(
    rates: Projection, context: Context, n_draws: int | None
) -> tuple[Projection | None, Projection | None]:
    """The central rates and the paths, as far as there are any, of a table that is not fitted."""
    import time

    from mortframe.cli.messages import say
    from mortframe.exceptions import ValuationWarning, warn

    first = rates.first_forecast_year
    what = (
        "one table" if len(rates.years) == 1 else "a forecast already" if first else "observed data"
    )
    if typed_flags(context, ["model"]) and context.params["model"] != _NO_MODEL:
        mend = " To fit its observed years, choose them with --years." if first else ""
        raise ValueError(f"--model cannot apply: this is {what}, so leave it out.{mend}")
    say(f"No model was fitted: this is {what}, valued as it stands.")
    if (step := rates.grid.year_step) > 1 and len(rates.years) > 1:
        warn(f"Each of the table's years holds for {step} years, unchanged.", ValuationWarning)
    saved = rates.grid.provenance.model or rates.years[-1] <= time.gmtime().tm_year
    if first and not saved and context.params["year"] is None and first == rates.years[0]:
        warn(
            f"Valued from {first}, the table's first year. Use --year for another.",
            ValuationWarning,
        )
    return _with_draws(rates, context, n_draws)


def _with_draws(
    rates: Projection, context: Context, n_draws: int | None
) -> tuple[Projection | None, Projection | None]:
    """Given rates as central ones, as paths, or as both if each death is to be drawn."""
    from mortframe.data import Projection
    from mortframe.data.projection import Blocks
    from mortframe.data.surfaces import Repeated

    if rates.n_paths is not None:
        note_unused(context, ["paths"] + ["seed"] * (not n_draws), "the file has its own paths")
        return None, rates
    if n_draws is None:
        note_unused(context, ("paths", "level", "seed"), "these rates have no paths or interval")
        return rates, None
    (surface,) = rates.blocks()
    sizes = [min(_DRAWS_A_BLOCK, n_draws - start) for start in range(0, n_draws, _DRAWS_A_BLOCK)]
    blocks = Blocks(lambda number: Repeated(surface, sizes[number]), len(sizes))
    return rates, Projection(rates.grid, blocks, n_draws, rates.first_forecast_year)


def _interest(text: str) -> Any:
    from mortframe.valuation import YieldCurve
    from mortframe.valuation.interest.discount import check_rate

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
