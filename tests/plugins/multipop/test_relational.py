"""A portfolio that follows a reference."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

import mortframe as mf
from helpers import denmark, rebuilt
from mortframe.exceptions import NarrowIntervalWarning
from mortframe.models import Relational
from mortframe.valuation import LifeAnnuity

pytestmark = pytest.mark.filterwarnings("ignore::mortframe.exceptions.UnusedArgumentWarning")
NATION = denmark(ages=(55, None))


def portfolio(rates, share=0.01, ages=(60, 89)):
    """With exactly the deaths that these rates expect."""
    own = NATION.select(years=(2000, None), ages=ages)
    return rebuilt(
        own, deaths=share * own.exposure * rates(own.rates), exposure=share * own.exposure
    )


@cache
def nation_model():
    return mf.get_model("joint-k").fit(NATION)


def brass(m):
    odds = np.exp(-0.5) * np.expm1(m) ** 0.9
    return np.log1p(odds)


@pytest.mark.parametrize(
    ("method", "link"),
    [("ratio", lambda m: 0.8 * m), ("log-linear", lambda m: 0.6 * m**0.9), ("brass", brass)],
)
def test_the_link_is_recovered_and_carried_to_the_references_ages(method, link):
    model = Relational(NATION, method, model="joint-k", all_ages=True).fit(portfolio(link))
    assert_allclose(model.predict(20).rates, link(nation_model().predict(20).rates), rtol=1e-6)
    own = Relational(nation_model(), method).fit(portfolio(link))
    assert_allclose(own.predict(5).rates, model.predict(5).select(ages=(60, 89)).rates)


def test_credibility_moves_the_ratio_towards_one():
    data = portfolio(lambda m: 0.5 * m, 0.002)
    weight = np.sqrt(data.deaths.sum(axis=(0, 1)) / 1082)
    model = Relational(nation_model(), credibility=True).fit(data)
    assert_allclose(np.exp(model.links_["a"]), 1 - 0.5 * weight)


def test_paths_have_the_references_risk_and_the_levels():
    data, cell = portfolio(lambda m: m, 0.001), {"years": 2022, "ages": 70, "populations": "male"}
    trend = np.log(nation_model().simulate(10, 4000, 0).select(**cell).rates).var()
    level = 1 / data.deaths[..., 1].sum()
    for reference in (nation_model(), nation_model().simulate(10, 4000, 0)):
        paths = Relational(reference).fit(data).simulate(10, 4000, 1)
        assert np.log(paths.select(**cell).rates).var() == pytest.approx(trend + level, rel=0.08)
    with pytest.warns(NarrowIntervalWarning, match="no risk of the trend"):
        paths = Relational(nation_model().predict(10)).fit(data).simulate(10, 4000, 1)
    assert np.log(paths.select(**cell).rates).var() == pytest.approx(level, rel=0.08)


def test_a_backtest_sees_nothing_after_the_origin():
    later = np.where(NATION.years > 2009, 3, 1)[:, None, None]
    altered = rebuilt(NATION, deaths=NATION.deaths * later)
    candidates = {
        "honest": Relational(nation_model()),
        "as a model": Relational(mf.get_model("joint-k").fit(altered)),
        "as data": Relational(altered, model="joint-k"),
        "told to look": Relational(altered, model="joint-k", later_years=True),
        "a later forecast": Relational(nation_model().predict(9)),
        "a forecast of its time": Relational(
            mf.get_model("joint-k").fit(NATION.select(years=(None, 2009))).predict(9)
        ),
        "a table": Relational(NATION.select(years=2012)),
    }
    result = mf.backtest(
        candidates, portfolio(lambda m: m), cv=mf.RollingOrigin(3, origins=[2009]), n_paths=0
    )
    errors = result.summary()["log_mse"]
    assert (
        errors["honest"] == errors["as a model"] == errors["as data"] < errors["told to look"] / 10
    )
    warned = result.warnings[result.warnings["message"].str.contains("after the origin")]
    assert set(warned["candidate"]) == {"told to look", "a later forecast"}
    assert clone(candidates["honest"]).reference == NATION


@pytest.mark.filterwarnings("ignore::mortframe.exceptions.NarrowIntervalWarning")
def test_intervals_hold_nine_times_in_ten():
    table, rng = NATION.select(years=2012, populations="male"), np.random.default_rng(0)
    annuity, held = LifeAnnuity(65, basis="period"), []
    truth = annuity.transform(rebuilt(table, deaths=0.7 * table.deaths)).iloc[0, 0]
    exposure = table.exposure * 200 / (0.7 * table.deaths.sum())
    for seed in range(200):
        data = rebuilt(table, deaths=rng.poisson(0.7 * table.rates * exposure), exposure=exposure)
        paths = Relational(table).fit(data).simulate(1, 300, seed)
        low, high = annuity.transform(paths)["annuity"].quantile([0.05, 0.95])
        held.append(low < truth < high)
    assert np.mean(held) == pytest.approx(0.9, abs=0.05)


def test_the_command_makes_a_basis_that_value_takes(rows_of, tmp_path):
    lives = mf.datasets.load_example_records(1500)
    mf.write(lives, tmp_path / "lives.csv")
    mf.write(denmark(years=(None, 2010), ages=(50, None)), tmp_path / "nation.csv")
    study = [tmp_path / "lives.csv", "--end", "2012-12-31", "--reference", tmp_path / "nation.csv"]
    women, _ = rows_of("experience", *study, "-m", "joint-k", "--out", tmp_path / "out")
    assert women["actual"] == len(lives.query("Sex == 'F' and Status == 'Died'"))
    nation = mf.get_model("joint-k").fit(mf.read(tmp_path / "nation.csv")).predict((2026, 2080))
    scaled = mf.valuation.ShockMortality(1 - women["ratio"]).transform(nation)
    row, _ = rows_of("value", tmp_path / "out/basis.xlsx", "--year", 2026)
    assert row["annuity"] == pytest.approx(LifeAnnuity(65, year=2026).transform(scaled).iloc[0, 0])
