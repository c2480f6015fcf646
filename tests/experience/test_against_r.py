"""Exposure, ratios, graduations and links, beside Epi, survival, actxps, WH and ELT."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mortframe as mf
from helpers import denmark, reference, shared
from mortframe.exceptions import DataWarning
from mortframe.experience import graduation_tests
from mortframe.preprocessing import Graduate

pytestmark = pytest.mark.filterwarnings("ignore::mortframe.exceptions.UnusedArgumentWarning")
SEXES = {"F": "female", "M": "male"}


def expected(name):
    return reference("experience")[name]


@cache
def diabetics():
    columns = {"birth": "dobth", "entry": "dodm", "exit": "dox", "died": "dodth"}
    with pytest.warns(DataWarning, match="Left out 4 deaths with no time at risk"):
        return mf.read_records(shared("data/records/dmlate.csv"), columns=columns)


def older_men():
    return diabetics().select((2000, 2009), (60, 89), "male").to_data()


def assert_cells(data, file):
    theirs = pd.read_csv(shared(f"reference/{file}.csv")).replace({"sex": SEXES})
    theirs = theirs.rename(columns={"sex": "population", "event": "deaths", "pyears": "exposure"})
    keys = [name for name in ("population", "age", "year") if name in theirs]
    ours = data.to_frame().groupby(keys)[["deaths", "exposure"]].sum()
    gaps = ours.sub(theirs.set_index(keys), fill_value=0)
    assert gaps.abs().max(axis=None) < 1e-6


def test_decimal_years_are_split_as_by_epi():
    assert_cells(diabetics().to_data(), "dmlate_cells")
    table = mf.actual_expected(diabetics(), denmark(), by="population", level=0.95)
    for sex, own in expected("dmlate")["ae"].items():
        figures = [own["actual"], own["expected"], own["ratio"], *own["exact95"]]
        assert_allclose(table.loc[SEXES[sex]][:5], figures, rtol=1e-6)


def test_several_spells_by_age_are_split_as_by_survival():
    records = mf.read_records(shared("data/records/oldmort.csv"))
    assert len(records) == expected("oldmort")["spells"]
    assert_cells(records.to_data(), "oldmort_by_age")


def test_ages_with_no_dates():
    couples, parts = pd.read_csv(shared("data/records/canlifins.csv")), []
    for sex in SEXES:
        entry, died = couples[f"EntryAge{sex}"], couples[f"IsDead{sex}"]
        time = couples[f"DeathTime{sex}"].where(died == 1, couples["AnnuityExpiredM"])
        parts.append(pd.DataFrame({"sex": sex, "entry": entry, "exit": entry + time, "died": died}))
    assert_cells(mf.read_records(pd.concat(parts)).to_data(), "canlifins_by_age")


def test_calendar_dates_and_amounts_reconcile_with_actxps():
    """actxps counts the day of leaving too, and gives a death a whole year of exposure.

    So it has one more death: on the day of issue, of a policy with a premium of 3,008.
    """
    path, table = shared("data/records/actxps_census_synthetic.csv"), expected("actxps")
    with pytest.warns(DataWarning, match="taken as exact ages|1 death with no time at risk"):
        records = mf.read_records(path, end=2020.0, columns={"amount": "premium"})
    own, cells = records.spells, records.cells(weight="amounts")
    gone = pd.to_datetime(pd.read_csv(path)["term_date"])[own.index]
    died, left = own["died"] & (gone.dt.year < 2020), ~own["died"] & (gone.dt.year < 2020)
    in_last_year = own["exit"] - np.maximum(own["entry"], gone.dt.year)
    more = (1 - in_last_year).where(died, 0) + left / (365 + gone.dt.is_leap_year)
    for weight, mark, amount, one in (("None", "", 1, 1), ("premium", "_b", own["amount"], 3008)):
        theirs = table[f"calendar_year, weight={weight}"]
        assert cells[f"deaths{mark}"].sum() + one == theirs["claims"]
        exposure = cells[f"exposure{mark}"].sum() + (more * amount).sum() + one
        assert exposure == pytest.approx(theirs["exposure"], rel=1e-6)


def one_year(case):
    counts = np.array([[case["deaths"]], [case["exposure"]]])
    return mf.MortalityData.from_arrays(*counts, years=[2000], ages=case["age"])


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("WH(d,e)", {}),
        ("WH(d,e,lambda=1000)", {"smoothing": 1000}),
        ("WH(d,e,lambda=1e4,q=3)", {"smoothing": 1e4, "order": 3}),
        (None, {}),
    ],
)
def test_graduation_by_age_matches_wh(name, settings):
    case = expected("whittaker_henderson")["dmlate_men" if name else "portfolio_mort_synthetic"]
    step, theirs = Graduate(**settings), case[name] if name else case
    assert_allclose(
        np.log(step.fit_transform(one_year(case)).rates.ravel()), theirs["log_rate"], atol=1e-4
    )
    assert_allclose(step.table()["std_error"], theirs["se"], rtol=1e-3)
    assert step.summary()["edf"].item() == pytest.approx(theirs["edf"], rel=1e-3)


def test_ages_with_no_exposure_are_extrapolated_as_by_wh():
    case = expected("whittaker_henderson")["dmlate_men"]
    longer = {name: case[name] + [0] * 16 for name in ("deaths", "exposure")} | {
        "age": range(40, 111)
    }
    rates = Graduate(1000).fit_transform(one_year(longer)).rates.ravel()
    assert_allclose(np.log(rates), case["predict(lambda=1000 fit,40:110)"], atol=1e-6)


def test_graduation_by_age_and_year_matches_wh():
    theirs = expected("whittaker_henderson")["dmlate_men_2d"]["WH(d,e,lambda=c(1000,100))"]
    step = Graduate((1000, 100))
    assert_allclose(
        np.log(step.fit_transform(older_men()).rates[..., 0].T), theirs["log_rate"], atol=1e-6
    )
    assert_allclose(step.table()["std_error"].unstack("year"), theirs["se"], rtol=1e-4)


def test_the_links_and_their_tests():
    theirs = expected("relational")

    def fit(**settings):
        return mf.get_model("relational", reference=denmark(), model="naive", **settings).fit(
            older_men()
        )

    ratio, line = fit(), fit(method="log-linear").links_.iloc[0]
    assert_allclose(
        ratio.links_[["ratio", "deviance"]].iloc[0],
        [theirs["smr"], theirs["true_poisson_deviance_of_smr_fit"]],
    )
    glm = theirs["glm_log_ref"]
    assert_allclose(line[["a", "b", "deviance"]], [*glm["coef"], glm["deviance"]], atol=1e-6)
    assert_allclose(line[["a_error", "b_error"]], glm["se"], rtol=1e-4)
    # ELT's search stops a little short of the least distance.
    deaths, exposure = older_men().counts
    brass = fit(method="brass", loss="absolute")
    distance = np.abs(deaths - exposure * brass.predict(older_men()).rates).sum()
    assert theirs["brass_objective"] - 2e-4 < distance <= theirs["brass_objective"]
    assert_allclose(brass.links_[["a", "b"]].iloc[0], theirs["brass_L1"], atol=0.01)
    own, tests = theirs["tests_by_age_on_smr_fit"], ratio.tests().loc["male"]
    assert_allclose(tests, graduation_tests(own["actual"], own["expected"], 1), atol=1e-6)
    assert_allclose(
        tests["statistic"][:4], [own[k] for k in ("chi2", "positive", "runs", "lag1_acf")]
    )
    assert_allclose(
        tests["p_value"][:3], [own[k] for k in ("chi2_p", "signs_p_binom.test", "runs_p_less")]
    )
