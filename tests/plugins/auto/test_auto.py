import ast

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mortframe as mf
from helpers import (
    BUNDLED,
    COUNTRIES,
    ROOT,
    denmark,
    from_log_rates,
    hmd,
    malaysia,
    old_men,
    rebuilt,
    sexes,
)
from mortframe.exceptions import MortframeWarning
from mortframe.models import Auto
from mortframe.valuation import CloseTable, LifeAnnuity, LifeExpectancy
from tune_auto import table


def test_it_beats_lee_carter_with_intervals_that_hold():
    table = mf.backtest(
        ["auto", "lee-carter"], denmark(ages=(40, 89)), mf.RollingOrigin(10, 3, 3), n_paths=100
    ).summary()
    assert table.loc["auto", "log_mse"] < 0.6 * table.loc["lee-carter", "log_mse"]
    assert table.loc["auto", "coverage"] > 0.8 > table.loc["lee-carter", "coverage"]


@pytest.mark.parametrize("code", [BUNDLED, "ISL", "EST", "USA", "JPN"])
def test_long_runs_stay_sensible(code):
    rates = np.log(Auto().fit(sexes(code, 1960, 2019)).predict(100).rates)
    assert (np.diff(rates[49, 40:], axis=0) > 0).all()
    gap = rates[..., 1] - rates[..., 0]
    assert (gap[49] > 0).all()
    assert np.abs(gap[99] - gap[49]).max() < 0.05


@pytest.mark.parametrize("code", ["USA", "POL", "GBR_NP"])
def test_the_pandemic_is_not_projected(code):
    before, after = (Auto().fit(sexes(code, 1960, last)) for last in (2019, 2021))
    assert "2020, 2021" in after.explain()
    assert_allclose(after.predict([2050]).rates, before.predict([2050]).rates, rtol=0.03)


def test_names_of_places_do_not_matter():
    renamed = rebuilt(denmark(), populations=["X/female", "X/male"])
    assert_array_equal(Auto().fit(renamed).predict(5).rates, Auto().fit(denmark()).predict(5).rates)


def test_rates_only_short_series_and_tiny_populations():
    thinned = rebuilt(
        old_men(),
        deaths=np.random.default_rng(0).poisson(old_men().deaths / 500),
        exposure=old_men().exposure / 500,
    )
    for data, truth in (
        (thinned, old_men()),
        (old_men().rates_only(), old_men()),
        (old_men()[-2:], old_men()),
    ):
        assert np.abs(np.log(Auto().fit(data).predict(1).rates / truth.rates[-1])).mean() < 0.2


def test_malaysias_age_groups():
    assert_allclose(Auto().fit(malaysia()).predict(1).rates[0], malaysia().rates[-1], rtol=0.25)


@pytest.mark.parametrize("code", [BUNDLED, "SWE", "FRATNP", "NLD", "USA"])
@pytest.mark.parametrize("n_years", [2, 3, 10])
def test_a_few_years_of_noise_are_not_taken_for_a_lasting_trend(code, n_years):
    for last in (2007, 2012) if code == BUNDLED else (2014, 2019):
        men = sexes(code, 1960, last).select(populations="male", ages=(55, None))
        short, long = (
            LifeAnnuity(65).transform(Auto().fit_transform(data)).iloc[0, 0]
            for data in (men[-n_years:], men[-40:])
        )
        assert short == pytest.approx(long, rel=0.04)


def test_the_forecast_does_not_depend_on_what_was_asked_before():
    fresh, used = Auto().fit(denmark()), Auto().fit(denmark())
    longer = used.predict(60).rates
    assert_array_equal(fresh.predict(25).rates, longer[:25])
    assert_array_equal(used.predict(25).rates, longer[:25])


def test_paths_move_together_across_ages_years_and_sexes():
    paths = np.log(Auto().fit(denmark()).simulate(12, 1000, 0).rates)
    others = [paths[:, 9, 71, 0], paths[:, 10, 70, 0], paths[:, 9, 70, 1], paths[:, 9, 20, 0]]
    age, year, sex, far = (np.corrcoef(paths[:, 9, 70, 0], other)[0, 1] for other in others)
    assert min(age, year) > 0.9 > sex > far > 0.1


def annuities(model, data):
    return LifeAnnuity(65, interest=0.02).transform(model.fit_transform(data)).to_numpy().ravel()


@pytest.mark.parametrize("codes", [[BUNDLED], COUNTRIES], ids=["bundled", "hmd"])
def test_the_first_year_of_the_data_hardly_moves_an_annuity(codes):
    for code in codes:
        data = sexes(code, 1960, None)
        values = [annuities(Auto(), data.select(years=(y, None))) for y in (1960, 1980, 2000)]
        assert (np.ptp(values, axis=0) < 0.015 * np.min(values, axis=0)).all(), code


def gompertz(improvement, exposure=None):
    years, ages = np.arange(1990, 2020), np.arange(50, 100)
    rates = np.exp(-10 + 0.09 * ages - improvement * (years[:, None] - 1990))
    if exposure is None:
        return mf.MortalityData.from_arrays(rates=rates, years=years, ages=ages)
    return from_log_rates(np.log(rates)[..., None], years, ages, exposure, np.random.default_rng(0))


@pytest.mark.parametrize("exposure", [None, 1e5])
@pytest.mark.parametrize("improvement", [-0.005, 0, 0.03])
def test_very_regular_rates_keep_their_own_trend(improvement, exposure):
    model = Auto().fit(gompertz(improvement, exposure))
    first, last = np.log(model.predict([2019, 2049]).rates)
    assert_allclose((first - last) / 30, improvement, atol=0.001)
    assert model.choices_["steady"].all()


def test_a_smooth_past_does_not_make_the_future_certain():
    values = LifeAnnuity(65, term=30).transform(Auto().fit(gompertz(0.01)).simulate(30, 500, 0))
    assert values.std().item() > 0.01 * values.mean().item()


def test_a_rise_above_the_lowest_rates_so_far_is_partly_made_good():
    years, ages = np.arange(1950, 2010, 5), np.arange(20, 80, 5)
    rng = np.random.default_rng(0)
    calm = -8 + 0.07 * ages - rng.normal(0.06, 0.03, (len(years), 1)).cumsum(axis=0)
    war = calm + 0.7 * (years >= 2000)[:, None]
    falls = []
    for log_rates in (calm, war):
        data = mf.MortalityData.from_arrays(rates=np.exp(log_rates), years=years, ages=ages)
        start, end = np.log(Auto().fit(data).predict([2005, 2015]).rates[..., 0])
        assert_allclose(start, log_rates[-1], atol=0.05)
        falls.append((start - end).mean())
    assert falls[0] + 0.1 < falls[1] < falls[0] + 0.7


def test_rates_alone_give_nearly_the_forecast_of_their_counts():
    assert_allclose(annuities(Auto(), denmark().rates_only()), annuities(Auto(), denmark()), 0.003)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (0.015, {0: 0.015, 70: 0.015, 85: 0.015, 95: 0.009}),
        (0, {0: 0, 70: 0, 95: 0}),
        ({80: 0.01, "60": 0.02}, {30: 0.02, 70: 0.015, 95: 0.01}),
    ],
)
def test_the_forecast_moves_to_the_users_long_term_rate(given, expected):
    women = denmark(populations="female")
    usual, own = (
        Auto(long_term_rate=r).fit(women).predict(70).rates[..., 0] for r in (None, given)
    )
    assert_array_equal(own[:5], usual[:5])
    ages = list(expected)
    assert_allclose(1 - own[-1, ages] / own[-2, ages], list(expected.values()), atol=1e-9)


@pytest.mark.parametrize(
    "given", [1.5, "1.5%", {}, {60: 1.5}, {"old": 0.01}, {2030: 0.01}, [0.01], True]
)
def test_a_bad_long_term_rate_is_refused(given):
    with pytest.raises(ValueError, match="long_term_rate"):
        Auto(long_term_rate=given).fit(old_men())


def test_life_expectancy_in_2100_is_far_from_certain():
    paths = Auto().fit(denmark()).simulate([2100], 1000, 0)
    lives = LifeExpectancy(0, 2100, "period").transform(CloseTable().transform(paths))
    low, high = lives.xs("female").quantile([0.05, 0.95]).to_numpy().ravel()
    assert 6 < high - low < 18


def test_the_manual_gives_every_constant_as_it_is():
    page = (ROOT / "docs/auto.md").read_text(encoding="utf-8")
    rows = ["| " + " | ".join(row) + " |" for row in table().itertuples(index=False)]
    assert [line for line in page.splitlines() if line.startswith("| `")] == rows


def test_the_code_uses_every_constant_and_has_no_bare_numbers():
    files = set((ROOT / "plugins/mortframe_auto").glob("*.py"))
    trees = [ast.parse(path.read_text("utf-8")) for path in files if path.name != "constants.py"]
    functions = [n for tree in trees for n in ast.walk(tree) if isinstance(n, ast.FunctionDef)]
    nodes = [node for function in functions for node in ast.walk(function)]
    values = {node.value for node in nodes if isinstance(node, ast.Constant)}
    assert {value for value in values if isinstance(value, int | float)} == {0, 1, 2}
    assert set(vars(Auto.constants)) <= {n.attr for n in nodes if isinstance(n, ast.Attribute)}


def test_a_forecast_that_reverses_the_datas_trend_has_a_warning():
    with pytest.warns(MortframeWarning, match="risen by 1.0% a year, but Auto forecasts a fall"):
        Auto().fit(gompertz(-0.01)[-8:])
    model = Auto().fit(gompertz(-0.01))
    assert not model.notes_
    assert "rates rise 1.0% a year" in model.explain()


def test_the_rates_of_a_few_very_old_lives_are_not_taken_at_face_value():
    for code in ("EST", "ISL", "SWE"):
        men = hmd(code).select(years=(1970, 2019), ages=(80, 105), populations="male")
        counted, alone = (Auto().fit(own).predict(1).rates for own in (men, men.rates_only()))
        assert_allclose(alone[:, :16], counted[:, :16], rtol=0.05)
        # At face value, Estonia's rate at 105 is over three times that from the counts.
        assert_allclose(alone, counted, rtol=0.5)


def test_a_backtest_reuses_the_filter_and_gives_the_results_of_separate_fits(monkeypatch):
    from mortframe_auto.trend_filter import TrendFilter

    old = denmark(ages=(60, 89))
    deaths = old.deaths.copy()
    deaths[32] *= 1.15  # its weight changes as later years come in
    data, cv = rebuilt(old, deaths=deaths), mf.RollingOrigin(2, 8)
    updates, update = [], TrendFilter._update
    monkeypatch.setattr(TrendFilter, "_update", lambda *a: updates.append(1) or update(*a))
    predicted = mf.backtest(["auto"], data, cv).arrays["predicted"][0]
    reused = len(updates)
    for own, (train, _) in zip(predicted, cv.split(data)):
        np.testing.assert_array_equal(own, mf.get_model("auto").fit(data[train]).predict(2).rates)
    assert reused < (len(updates) - reused) / 3
