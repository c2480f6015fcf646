"""A backtest's outcome, in words and as a table for a paper."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mortframe._words import brief_list, count_of
from mortframe.data.assumptions import assumptions_of, stated
from mortframe.evaluation.comparison import selection
from mortframe.io.output.typeset import styled
from mortframe.registry import registry

if TYPE_CHECKING:
    from mortframe.evaluation.result import BacktestResult

TITLES = {
    "log_mse": "MSE of log rates",
    "mape": "MAPE, %",
    "expectancy_mae": "Life expectancy error, years",
    "cohort_annuity_mape": "Cohort annuity error, %",
    "coverage": "Coverage of rates",
    "cohort_annuity_coverage": "Coverage of annuities",
}
_OTHER_TITLES = {
    "mse": "MSE",
    "mae": "MAE",
    "me": "Mean error",
    "mpe": "Mean error, %",
    "annuity_mape": "Period annuity error, %",
    "cohort_expectancy_mae": "Cohort life expectancy error, years",
    "expectancy_coverage": "Coverage of life expectancy",
    "cohort_expectancy_coverage": "Coverage of cohort life expectancy",
    "crps": "CRPS",
    "p_value": "p-value",
}
_TIE = 1e-6  # scores that differ by less than this share are both marked


def p_in_words(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"


def verdict(result: BacktestResult) -> str:
    best, scores = result.best, result.summary(scores=["log_mse"])["log_mse"]
    if np.isnan(scores[best]):
        return "No candidate could be scored at every origin, so there is no winner."
    tests = result.diebold_mariano()
    twins = [f"{name} gives the same forecasts as {other}." for name, other in result.twins.items()]
    notes = [*twins, *_left_out(result)]
    rivals = tests.drop([name for name in result.twins if name in tests.index])
    if rivals.empty:
        alone = f"{best} is the only {'distinct ' * bool(twins)}candidate with a score"
        return " ".join([f"{alone}, so there is nothing to compare it with.", *notes])
    second, first = rivals.index[0], rivals.iloc[0]
    lead = 100 * (1 - scores[best] / scores[second]) if scores[second] else 0
    opening = (
        f"{best} forecast best up to {count_of(first['horizon'], 'year')} ahead, with a mean "
        f"squared error of log rates {lead:.1f}% below that of {second}."
    )
    if first["reading"] == selection.UNTESTED:
        return " ".join([opening, _untested(result, first), *notes])

    def listed(reading: str) -> str:
        rows = rivals[rivals["reading"] == reading]
        ratios = scores[rows.index] / max(scores[best], 1e-300)
        return brief_list(
            [
                f"{name} ({ratio:.3g} times the error{_typically(ratio, typical)}, {p_in_words(p)})"
                for name, ratio, typical, p in zip(
                    rows.index, ratios, rows["typical_ratio"], rows["p_value"]
                )
            ]
        )

    groups = {
        "Significantly worse, at the 10% level: {}.": listed(selection.WORSE),
        "The gap could be chance for: {}.": listed(selection.CHANCE),
        "Worse overall, but better at most origins and places: {}.": listed(selection.MIXED),
    }
    found = [text.format(names) for text, names in groups.items() if names]
    return " ".join([opening, *found, *notes])


def _typically(ratio: float, typical: float) -> str:
    """The test is of the typical ratio, so that is given too where it tells another story."""
    return f", but typically {typical:.3g}" * bool(
        typical - 1 < (ratio - 1) / 2 and ratio - typical > 0.05
    )


def _left_out(result: BacktestResult) -> list[str]:
    comparison, notes = selection.Comparison(result.losses(), None), []
    if failed := result.failures["candidate"].unique().tolist():
        notes.append(f"Not ranked, as some fits failed: {brief_list(failed)}.")
    if comparison.unscored:
        notes.append(f"Not scored, for lack of test years: {brief_list(comparison.unscored)}.")
    if not comparison.is_whole:
        origins, places = comparison.relative.shape[1:]
        notes.append(
            f"As some years are missing, tests use {count_of(origins, 'origin')} in "
            f"{count_of(places, 'place')}."
        )
    return notes


def _untested(result: BacktestResult, test: pd.Series) -> str:
    """Why there is no test, and what would give one."""
    gaps = np.diff(result.origins)
    spacing = count_of(int(np.median(gaps)) if len(gaps) else result.data.grid.year_step, "year")
    return (
        f"No gap can be tested, as {count_of(test['n_origins'], 'origin')} in "
        f"{count_of(test['n_places'], 'place')} cannot show what chance does over so long. It "
        f"would take {test['origins_needed']} origins, {spacing} apart; or more countries, or a "
        "shorter horizon."
    )


def marked(result: BacktestResult, table: pd.DataFrame, by: str | None = None) -> pd.DataFrame:
    """A table with a row for each candidate, styled: titles, and the best of each score marked."""
    metrics, best = registry.entries("metric"), {}
    for name in table.columns.intersection(list(metrics)):
        metric = metrics[name].target
        aimed = name.endswith("coverage")
        merit = -(table[name] - result.level).abs() if aimed else metric.merit(table[name])
        top = merit.groupby(table[by] if by else np.zeros(len(table))).transform("max")
        best[name] = (top - merit) <= _TIE * top.abs()
    return styled(table, TITLES | _OTHER_TITLES, best)


def leaderboard(result: BacktestResult, scores: list[str] | None, by: str | None) -> pd.DataFrame:
    summary = result.summary(by, scores=["log_mse", *(TITLES if scores is None else scores)])
    if scores is None:
        scores = [name for name in TITLES if name in summary and summary[name].notna().any()]
    for name in scores:
        if name not in summary:
            raise ValueError(f"There is no {name}: it needs all the ages, or n_paths=200.")
    table = pd.DataFrame(summary[list(dict.fromkeys(["log_mse", *scores]))])
    if by is None and table["log_mse"].notna().sum() > 1:
        tests = result.diebold_mariano()
        p_values = tests.loc[tests["reading"] != selection.IDENTICAL, "p_value"]
        table = table.assign(p_value=p_values) if p_values.notna().any() else table
    notes = {name: f"same forecasts as {other}" for name, other in result.twins.items()}
    notes |= {
        name: f"{count_of(n, 'fit')} failed"
        for name, n in result.failures["candidate"].value_counts().items()
    }
    if notes:
        table["note"] = [notes.get(name, "") for name in table.index.get_level_values(0)]
    facts = assumptions_of(summary)
    facts["result"] = "a backtest, ranked by the first score" + (
        "; each p-value tests that score against the winner's" * ("p_value" in table)
    )
    return marked(result, stated(table.reset_index(), facts), by)
