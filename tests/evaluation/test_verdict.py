"""The verdict tests what is ranked, and its table is fit for a paper."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import mortframe as mf
from helpers import denmark, old_men, rebuilt, sexes
from mortframe.cli.inputs import parse_model
from mortframe.evaluation import harness
from mortframe.evaluation.comparison.significance import equal_accuracy, origins_needed
from mortframe.exceptions import SlowRunWarning
from mortframe.experiments.experiment_file import Experiment
from mortframe.io.output import typeset
from mortframe.metrics.uncertainty import poisson_draws
from mortframe.valuation import LifeAnnuity, LifeExpectancy
from significance import WORSE, Design

MODELS = {"one": "lee-carter", "same": "independent", "a_&_b|c": "naive", "cbd": "cbd"}


@pytest.fixture(scope="module")
def result():
    return mf.backtest(MODELS, denmark(ages=(60, 89)), mf.RollingOrigin(5, 10), n_paths=40)


@pytest.mark.parametrize("design", [Design(10, 10, 2), Design(15, 10, 1)], ids=str)
def test_equal_models_are_called_different_about_as_often_as_the_level_says(design):
    shares = [design.called_different(40, lasting) for lasting in (0.8, 0.95, 1.0)]
    assert np.mean(shares) == pytest.approx(0.1, abs=0.07)  # 2.5 standard errors
    assert design.called_different(30, 0.8, WORSE) > 3 * 0.1


def test_a_model_with_several_times_the_error_is_not_put_down_to_chance():
    data = mf.MortalityData.concat({code: sexes(code, 1960, 2019) for code in ("JPN", "USA")})
    models = {"good": mf.get_model("lee-carter", jump_off="observed"), "bad": "poisson-lee-carter"}
    found = mf.backtest(models, data, mf.RollingOrigin(10, 10))
    test, scores = found.diebold_mariano().loc["bad"], found.summary()["log_mse"]
    assert test[["horizon", "n_places", "reading"]].tolist() == [10, 2, "significantly worse"]
    assert test["difference"] == pytest.approx(scores["bad"] - scores["good"])
    assert f"bad ({scores['bad'] / scores['good']:.3g} times the error" in found.verdict()


@pytest.mark.parametrize(("count", "step", "needed"), [(1, 1, 15), (14, 1, 15), (3, 5, 4)])
def test_too_few_origins_say_how_many_would_do(count, step, needed):
    def run(n_origins):
        cv = mf.RollingOrigin(10, n_origins, step)
        return mf.backtest(["naive", "lee-carter"], old_men(), cv)

    few = run(count)
    assert few.diebold_mariano()["p_value"].isna().all()
    assert f"It would take {needed} origins" in few.verdict()
    assert few.confidence_set()["in_set"].all()
    assert few.confidence_set()["p_value"].isna().all()
    assert run(needed).diebold_mariano()["p_value"].notna().all()


def test_the_manuals_table_of_origins():
    table = [[origins_needed(1, horizon, n) for n in (1, 2, 5)] for horizon in (5, 10, 20)]
    assert table == [[8, 5, 4], [15, 10, 5], [30, 20, 10]]


@given(st.integers(0, 99), st.integers(1, 3), st.floats(1e-3, 1e3))
def test_the_test_is_symmetric_and_free_of_scale(seed, n_places, scale):
    gaps = np.random.default_rng(seed).normal(0.3, 1, (12, n_places))
    cases = np.array([gaps, -gaps, scale * gaps[:, ::-1]])
    scores, p_values = equal_accuracy(cases, np.arange(12), 3)
    assert_allclose(scores * [1, -1, 1], scores[0], atol=1e-9)
    assert_allclose(p_values, 2 * stats.norm.sf(abs(scores[0])))


def test_a_place_with_few_years_does_not_cost_the_others_their_origins():
    parts = {"long": old_men(), "short": denmark(populations="female", years=(1974, 2001))}
    data = mf.MortalityData.concat({k: v.select(ages=(60, 89)) for k, v in parts.items()})
    models = {"naive": "naive", "cbd": "cbd", "bad": mf.get_model("cbd", max_iter=0)}
    with pytest.warns(RuntimeWarning, match="fits failed"):
        found = mf.backtest(models, data, mf.RollingOrigin(2, 12))
    test = found.diebold_mariano().iloc[0]
    assert found.verdict().endswith(
        "failed: bad. As some years are missing, tests use 12 origins in 1 place."
    )
    assert (test["n_origins"], test["n_places"]) == (12, 1)
    assert 0 < test["p_value"] < 1


def test_identical_forecasts_are_shown_as_such(result):
    assert result.twins == {"same": "one"}
    assert "same gives the same forecasts as one." in result.verdict()
    assert result.diebold_mariano("one").loc["same", "reading"] == "identical forecasts"
    assert result.leaderboard().set_index("candidate").loc["same", "note"].endswith("as one")
    assert result.confidence_set().loc[["one", "same"], "p_value"].nunique() == 1


def test_cohort_values_are_those_of_the_valuation_steps(result):
    table, men = result.cohort_values(), denmark(populations="male", ages=(60, 89))
    forecast = mf.get_model("cbd").fit(men[:-5]).predict(5)
    for age, term in ((65, 5), (85, 5)):
        row = table.loc["cbd", 2007, "annuity", age, "male"]
        annuity = LifeAnnuity(age, 2008, timing="immediate", term=term)
        values = [annuity.transform(rates).iloc[0, 0] for rates in (men, forecast)]
        assert_allclose(row[["term", "observed", "forecast"]], [term, *values])
        assert row["lower"] < row["forecast"] < row["upper"]
    own = table.xs(("cbd", "annuity", 65), level=("candidate", "quantity", "age"))
    scores = result.summary().loc["cbd"]
    assert scores["cohort_annuity_mape"] == pytest.approx(
        100 * (own.error / own.observed).abs().mean()
    )
    assert scores["cohort_annuity_coverage"] == pytest.approx(own["covered"].mean())
    inside = own["observed"].between(own["lower"], own["upper"])
    assert (inside == (own["covered"] > 0.5)).mean() > 0.9


def test_a_cohort_is_followed_to_the_end_of_the_ages_or_of_life():
    cv = mf.RollingOrigin(25, 1)
    closed = mf.backtest(["naive"], denmark(populations="male", ages=(60, 89)), cv).cohort_values()
    assert closed["term"].tolist()[:6] == [25, 25, 20, 15, 10, 5]
    lived = mf.backtest(["naive"], old_men(), cv).cohort_values()
    whole = LifeExpectancy(90, 1988).transform(old_men()).iloc[0, 0]
    row = lived.loc["naive", 1987, "life_expectancy", 90, "male"]
    assert row["observed"] == pytest.approx(whole, rel=0.02)


def test_the_intervals_of_values_hold_under_the_true_model():
    rng, ages, scores = np.random.default_rng(0), np.arange(60, 80), []
    for seed in range(6):
        index = rng.normal(-0.02, 0.02, (50, 1, 12)).cumsum(axis=0)
        deaths = rng.poisson(np.exp(-4.5 + 0.1 * (ages[:, None] - 60) + index) * 1e5)
        data = mf.MortalityData.from_arrays(deaths, 1e5 + 0 * deaths, None, range(1960, 2010), ages)
        cv = mf.RollingOrigin(4, 2, 4)
        found = mf.backtest(["lee-carter"], data, cv, n_paths=99, random_state=seed)
        scores.append(found.summary().filter(like="_coverage"))
    assert_allclose(pd.concat(scores).mean(), [0.9] * 3, atol=0.06)


@pytest.mark.parametrize("mean", [0.3, 4.9, 5, 12, 400, 3e6])
def test_the_quick_draws_are_poisson(mean):
    draws = poisson_draws(np.full((1, 400_000), mean, np.float32), np.random.default_rng(0))[0]
    at = stats.poisson.ppf(np.linspace(0.01, 0.99, 25), mean)
    found = np.searchsorted(np.sort(draws), at, "right") / len(draws)
    assert_allclose(found, stats.poisson.cdf(at, mean), atol=0.003)


def test_the_leaderboard_is_rounded_marked_and_escaped(result, tmp_path):
    board, summary = result.leaderboard(), result.summary()
    for ending in (".tex", ".md", ".xlsx"):
        mf.write(board.sort_values("candidate"), tmp_path / f"t{ending}")
    tex, text = ((tmp_path / f"t.{ending}").read_text() for ending in ("tex", "md"))
    rows = [line.split(" | ") for line in text.splitlines() if line.startswith("|")]
    assert rows[0][:2] == ["| Candidate", "MSE of log rates"]
    lowest = f"{summary['log_mse'].min():.5f}"
    assert {row[1] for row in rows if "**" in row[1]} == {f"**{lowest}**"}
    nearest = summary["coverage"].iloc[(summary["coverage"] - 0.9).abs().argmin()]
    assert {row[5] for row in rows if "**" in row[5]} == {f"**{nearest:.2f}**"}
    assert rf"\textbf{{{lowest}}}" in tex
    assert r"a\_\&\_b\textbar{}c & " in tex
    assert r"| a\_\&\_b\|c |" in text
    assert "Origins: 1998-2007" in tex
    cells = openpyxl.load_workbook(tmp_path / "t.xlsx").active["B"]
    assert {cell.value for cell in cells if cell.font.b} == {"log_mse", summary["log_mse"].min()}
    assert cells[1].number_format == "#,##0.000000"


@given(st.text(min_size=1))
def test_any_name_stays_in_its_cell(name):
    table = pd.DataFrame({"name": [name], "value": [-1.5]})
    row = typeset.latex(table).split("\\midrule\n")[1].split("\n\\bottomrule")[0]
    assert row.replace("\\&", "").count("&") == 1
    assert "%" not in row.replace("\\%", "")
    row = typeset.markdown(table).split("\n")[2]
    assert row.replace("\\\\", "").replace("\\|", "").count("|") == 3


def test_latex_sets_greek_and_warns_of_other_scripts():
    assert r"$\theta$ $\geq$ 2" in typeset.latex(pd.DataFrame({"name": ["\u03b8 \u2265 2"]}))
    with pytest.warns(UserWarning, match="xelatex"):
        typeset.latex(pd.DataFrame({"name": ["\u65e5\u672c"]}))


def test_the_command_gives_latex_and_a_verdict(cli, tmp_path):
    command = "backtest -m naive,cbd --ages 60-89 --horizon 2 --paths 0".split()
    status, out, messages = cli(*command, "--format", "latex")
    assert (status, out.count(r"\toprule"), "forecast best" in messages) == (0, 1, True)
    assert cli(*command, "--by", "population", "-o", tmp_path / "t.md")[0] == 0
    rows = (tmp_path / "t.md").read_text().splitlines()[2:6]
    assert sum("**" in row.split(" | ")[2] for row in rows) == 2  # one for each sex


def test_a_pipeline_that_won_is_simulated_directly():
    steps = make_pipeline(mf.preprocessing.FitWindow(), mf.get_model("lee-carter"))
    grid, cv = {"fitwindow__n_years": [12, 25]}, mf.RollingOrigin(5, 2)
    search = GridSearchCV(steps, grid, cv=cv).fit(old_men())
    expected = search.best_estimator_[-1].simulate(5, 9, 0).rates
    for paths in (
        mf.simulate(search, 5, 9, 0),
        mf.simulate(search.best_estimator_, 5, 9, 0),
        mf.backtest([steps], old_men(), cv, grid).refit().simulate(5, 9, 0),
        mf.Simulate(search, 9, 0).fit(old_men()).transform(5),
    ):
        assert_allclose(paths.rates, expected)


SPELLINGS = [
    'forecaster.name="arima",forecaster.order=[0,1,1]',
    'forecaster="arima",forecaster__order=[0,1,1]',
    'forecaster={name="arima",order=[0,1,1]}',
    'forecaster="arima","forecaster.order"=[0,1,1]',
]


@pytest.mark.parametrize("text", SPELLINGS)
def test_nested_parameters_are_spelled_alike_in_the_shell_and_in_toml(text, write):
    file = write("e.toml", f"[[candidates]]\nmodel = 'lee-carter'\nparams = {{{text}}}")
    models = [*Experiment.read(file).models.values()]
    if "{" not in text:
        models.append(parse_model("lee-carter:" + text.replace('"', "")))
    assert {repr(model.forecaster) for model in models} == {"ARIMA(order=[0, 1, 1])"}


def test_a_grid_reaches_any_depth_and_nothing_is_given_twice(write):
    grid = "grid = {model.forecaster.name = ['arima'], model.forecaster.drift = [true, false]}"
    file = write("e.toml", f"[[candidates]]\nmodel = 'independent'\n{grid}")
    assert [m.model.forecaster.drift for m in Experiment.read(file).models.values()] == [
        True,
        False,
    ]
    with pytest.raises(ValueError, match="given twice"):
        parse_model("lee-carter:forecaster=arima,forecaster.name=rwd")


def test_a_slow_run_mentions_the_native_engine(monkeypatch, recwarn):
    monkeypatch.setattr(harness, "SLOW_SECONDS", 0)
    short = rebuilt(old_men()[-7:])  # too short for the search to fit many orders
    cv = mf.RollingOrigin(1, 1)
    mf.backtest(
        [parse_model("lee-carter:forecaster=auto-arima,forecaster.engine=native")], short, cv
    )
    assert not [w for w in recwarn if w.category is SlowRunWarning]
    with pytest.warns(SlowRunWarning, match="engine='native'"):
        mf.backtest([parse_model("independent:model.forecaster=auto-arima")], short, cv)
