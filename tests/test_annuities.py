import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

import mortframe as mf
from helpers import old_men, reference, usa
from mortframe.models import LeeCarter
from mortframe.valuation import LifeAnnuity

CONTRACTS = {
    "annuity_due": (LifeAnnuity, {}),
    "annuity_immediate": (LifeAnnuity, {"timing": "immediate"}),
    "annuity_due_monthly_udd": (LifeAnnuity, {"frequency": 12, "fractional": "udd"}),
    "annuity_due_monthly_constant_force": (LifeAnnuity, {"frequency": 12}),
    "annuity_due_term_10": (LifeAnnuity, {"term": 10}),
    "annuity_due_deferred_12": (LifeAnnuity, {"deferral": 12}),
}


def makeham():
    ages = np.arange(131)
    rates = 0.00022 + 2.7e-6 * 1.124**ages * 0.124 / np.log(1.124)
    return mf.MortalityData.from_arrays(rates=[rates], years=[2000], ages=ages)


def values(rates, **settings):
    return {
        name: step(**settings, **own).fit_transform(rates).iloc[0, 0]
        for name, (step, own) in CONTRACTS.items()
    }


@pytest.mark.parametrize("number", range(6))
def test_us_values_match_r_lifecontingencies(number):
    row = reference("valuation")["usa_lee_carter"][number]
    rates = LeeCarter(adjust="deaths").fit_transform(usa(row["population"]))
    found = values(rates, age=65, basis=row["basis"], interest=1.04 / 1.02 - 1)
    assert found == pytest.approx({name: row[name] for name in CONTRACTS}, abs=1e-4)
    indexed = LifeAnnuity(65, 2011, 0.04, 0.02, basis=row["basis"]).fit_transform(rates)
    assert indexed.iloc[0, 0] == pytest.approx(row["annuity_due"], abs=1e-4)


@pytest.mark.parametrize("number", range(4))
def test_makeham_values_match_r_lifecontingencies(number):
    row = reference("valuation")["makeham"][number]
    found = values(makeham(), age=row["age"], basis="period", interest=0.05)
    assert found == pytest.approx({name: row[name] for name in CONTRACTS}, abs=1e-7)


def test_each_path_is_valued_as_if_it_stood_alone():
    paths = mf.Simulate(LeeCarter(), 1200, random_state=0)
    table = make_pipeline(paths, LifeAnnuity([65, 80], frequency=4)).fit_transform(old_men())
    assert table.index.names == ["population", "age", "year", "path"]
    every = paths.transform(old_men())
    one = mf.Projection.from_arrays(
        every.rates[1100], every.years, every.ages, "male", open_ended=True
    )
    assert_allclose(
        table.xs(1100, level="path"), LifeAnnuity([65, 80], 2013, frequency=4).fit_transform(one)
    )
