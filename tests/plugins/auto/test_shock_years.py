"""How Auto weighs years that may be passing shocks."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

import mortframe as mf
from helpers import old_men, rebuilt, sexes
from mortframe.exceptions import MortframeWarning, UnusedArgumentWarning
from mortframe.models import Auto
from mortframe.preprocessing import ExcludeYears
from mortframe.valuation import LifeAnnuity
from mortframe_auto.evidence import Index
from mortframe_auto.shocks import _densities, _usual_change, ordinary_chances

C = Auto.constants


def raised(factor, rows):
    deaths = old_men().deaths.copy()
    deaths[rows] *= factor
    return rebuilt(old_men(), deaths=deaths)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.floats(-0.1, 0.3), min_size=2, max_size=6))
def test_the_chances_are_those_of_every_division_of_the_years(values):
    n = len(values)
    index = Index(np.arange(n), np.arange(n), np.array(values), np.full(n, 1e-5))
    usual, chances = _usual_change(index, C), {}

    def density(start, end, shock):
        found = _densities(index, np.full(n, start), np.full(n, end), *usual, C)
        return np.exp(found[shock][start])

    for kinds in list(product([0, 1], repeat=n))[:-1]:
        chance, ordinary = 1.0, [at for at in range(n) if not kinds[at]]
        for at, shock in enumerate(kinds):
            if at and kinds[at - 1]:
                chance *= C.shock_persistence if shock else 1 - C.shock_persistence
            elif shock:
                chance *= C.shock_chance / (1 if at else 1 - C.shock_persistence)
            if at != ordinary[0]:
                chance *= density(max([i for i in ordinary if i < at] or ordinary[:1]), at, shock)
        chances[kinds] = chance
    expected = 1 - np.average(list(chances), axis=0, weights=list(chances.values()))
    assert_allclose(ordinary_chances(index, C), expected, atol=1e-9)


def test_a_larger_rise_counts_for_less_with_no_sudden_flip():
    fits = [Auto().fit(raised(factor, -1)) for factor in np.linspace(1, 1.2, 21)]
    weights = np.array([fit.year_weights_.iloc[-1, 0] for fit in fits])
    values = [LifeAnnuity(65).transform(fit.transform(None)).iloc[0, 0] for fit in fits]
    assert weights[0] > 0.95 > 0.05 > weights[-1]
    assert (np.diff(weights) <= 0).all()
    assert np.abs(np.diff(np.log(values))).max() < np.ptp(np.log(values)) / 3


def test_doubt_about_a_year_widens_the_paths():
    data = raised(1.08, -1)
    weighed, ordinary, shock = (Auto(years).fit(data) for years in (None, [], 2012))
    assert 0.2 < weighed.year_weights_.iloc[-1, 0] < 0.8
    assert "2012 by" in weighed.explain()
    rates = [fit.predict(1).rates.mean() for fit in (shock, weighed, ordinary)]
    assert rates == sorted(rates)
    spreads = [np.log(m.simulate(1, 4000, 0).rates[:, 0, 20]).std() for m in (weighed, ordinary)]
    assert spreads[0] > 1.3 * spreads[1]


@pytest.mark.parametrize("rows", [[0], [20, 21], [-2, -1]])
def test_a_passing_shock_is_found_wherever_it_is(rows):
    data = raised(1.3, rows)
    weights = Auto().fit(data).year_weights_.iloc[:, 0]
    assert weights.iloc[rows].max() < 0.05
    assert weights.drop(data.years[rows]).mean() > 0.9


def test_a_rise_that_lasts_is_no_shock():
    assert Auto().fit(raised(1.3, slice(-8, None))).choices_["shock_years"].item() == []


def test_a_recent_shock_has_a_warning():
    with pytest.warns(MortframeWarning, match=r"treated \[2012\].*shock_years"):
        Auto().fit(raised(1.3, -1))


@pytest.mark.parametrize("years", [(2011, 2012), [1974, 1990]])
def test_named_years_are_left_out_and_all_others_count(years):
    data = raised(1.3, [20, -1])
    named = Auto(shock_years=years).fit(data)
    assert named.year_weights_.iloc[:, 0].to_dict() == {y: y not in years for y in data.years}
    without = make_pipeline(ExcludeYears(years), Auto(shock_years=[])).fit(data)
    assert_allclose(named.predict([2030]).rates, without.predict([2030]).rates, rtol=0.002)


def test_named_years_that_cannot_be_used():
    with pytest.warns(UnusedArgumentWarning, match="2020-2021"):
        Auto(shock_years=(2020, 2021)).fit(old_men())
    with pytest.raises(mf.DataError, match="Name fewer years"):
        Auto(shock_years=(1900, 2020)).fit(old_men())
    with pytest.raises(ValueError, match="shock_years must be a whole number"):
        Auto(shock_years="covid").fit(old_men())


def test_the_commands_take_both_settings(cli):
    model = "auto:shock_years=[2011,2012],long_term_rate={60:0.01,90:0}"
    status, out, messages = cli("value", "-p", "male", "--ages", "60-", "--model", model)
    assert status == 0, messages
    assert "Auto(shock_years=[2011, 2012], long_term_rate={60: 0.01, 90: 0})" in " ".join(
        out.split()
    )


@pytest.mark.parametrize(
    "years", [[(1980, 1982), 2000], ["1980-1982", 2000], np.r_[1980:1983, 2000]]
)
def test_years_may_be_given_as_ranges(years):
    assert Auto(years).fit(old_men()).choices_["shock_years"].item() == [1980, 1981, 1982, 2000]


@pytest.mark.parametrize(("years", "mend"), [({1993: 0.5}, "no weights"), ((1995, 1993), "first")])
def test_weights_and_reversed_ranges_are_refused(years, mend):
    with pytest.raises(ValueError, match=mend):
        Auto(years).fit(old_men())


def annuity(data):
    return LifeAnnuity(65, term=30).transform(Auto().fit_transform(data)).iloc[0, 0]


def test_a_short_series_that_starts_in_a_shock_does_not_take_the_recovery_for_a_trend():
    data = raised(np.array([1.18, 1.2, 1.09])[:, None, None], slice(-4, -1))
    assert annuity(data[-4:]) == pytest.approx(annuity(data[-1:]), rel=0.005)


@pytest.mark.parametrize("code", ["USA", "POL"])
def test_a_study_of_the_years_about_the_pandemic(code):
    men = sexes(code, 2000, 2023).select(populations="male", ages=(50, 99))
    for first in (2017, 2019, 2020):
        model = Auto().fit(men.select(years=(first, None)))
        assert model.choices_["shock_years"].item()[:3] == [2020, 2021, 2022]
    assert annuity(men[-4:]) == pytest.approx(annuity(men[-1:]), rel=0.01)


def test_a_last_year_with_deaths_not_yet_reported_has_a_warning():
    with pytest.warns(MortframeWarning, match=r"male in 2012 is 2\d% below its trend"):
        Auto().fit(raised(0.8, -1))
    assert Auto().fit(old_men()).notes_ == Auto(2012).fit(raised(0.8, -1)).notes_ == ()
