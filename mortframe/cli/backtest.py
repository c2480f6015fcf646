"""`mortframe backtest`."""

from typing import Annotated

from typer import Option

from mortframe.cli.options import MODEL_HELP, Format, Output, Seed, Selection, with_options

LEADERBOARD = ["candidate", "log_mse", "mse", "mape", "me", "explanation_ratio"]


@with_options(Selection)
def backtest(
    selection: Selection,
    models: Annotated[
        list[str] | None,
        Option("--models", "--model", "-m", help=f"{MODEL_HELP} Repeat it for more."),
    ] = None,
    horizon: Annotated[int | None, Option(min=1, help="Years to forecast. By default 10.")] = None,
    origins: Annotated[int | None, Option(min=1, help="How many origins. By default 5.")] = None,
    step: Annotated[int, Option(min=1, help="Years between origins.")] = 1,
    window: Annotated[int | None, Option(min=1, help="Train on only this many years.")] = None,
    by: Annotated[str | None, Option(help="Split by horizon, origin, age or population.")] = None,
    seed: Seed = 0,
    jobs: Annotated[int, Option("--jobs", "--n-jobs", "-j", help="Workers; -1 for all cores.")] = 1,
    form: Format = None,
    output: Output = None,
) -> None:
    """Compare models by their forecasts from past origins, and print a leaderboard."""
    from mortframe import evaluation
    from mortframe._checks import check_choice, spans
    from mortframe.cli.inputs import load_data, parse_models
    from mortframe.cli.messages import say
    from mortframe.cli.output import choose_format, emit, progress_bar
    from mortframe.evaluation.defaults import default_models
    from mortframe.evaluation.result import GROUPINGS

    form = choose_format(form, output, "table", selection.files)
    check_choice("by", by, (None, *GROUPINGS))
    chosen = parse_models(models or [])
    data = load_data(selection)
    cv = evaluation.RollingOrigin.suited_to(data, horizon)
    cv = evaluation.RollingOrigin(cv.horizon, origins or cv.n_origins, step, window=window)
    say(
        f"Testing {cv.horizon} years ahead from "
        f"{spans(data.years[t[-1]] for t, _ in cv.split(data))}."
    )
    with progress_bar("Backtesting") as progress:
        result = evaluation.backtest(
            chosen or default_models(data), data, cv, n_jobs=jobs, progress=progress
        )
    best = result.best
    shown = [LEADERBOARD[0], *filter(None, [by]), *LEADERBOARD[1:]]
    emit(result.summary(by).reset_index(), form, output, shown)
    say(f"Best by log_mse: {best}.")
