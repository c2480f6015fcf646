"""How Auto weighs years that may be passing shocks."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

import mortframe as mf
from helpers import old_men, rebuilt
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
                chance *= C.shock_chance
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
    model = "auto:shock_years=[2011,2012],long_term_rate=0.01"
    status, out, messages = cli("value", "-p", "male", "--ages", "60-", "--model", model)
    assert status == 0, messages
    assert "Auto(shock_years=[2011, 2012], long_term_rate=0.01)" in " ".join(out.split())
