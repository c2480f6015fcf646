"""Published tables, scales and factors."""

import json
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

import mortframe as mf
from helpers import read, reference, shared
from mortframe.exceptions import DataWarning
from mortframe.valuation import (
    ApplyImprovement,
    LifeAnnuity,
    LifeInsurance,
    LifeTable,
    PureEndowment,
)

MP_2021 = {62: 0.0135, 80: 0.011, 95: 0.004, 115: 0}


def file(name):
    return shared(f"data/standard_tables/{name}")


def table(number, **options):
    return read(f"standard_tables/t{number}.xml", **options)


@cache
def scale(name):
    files = {
        "MP-2020": ["t3609.xml", "t3610.xml"],
        "MP-2021": ["mp2021_female.csv", "mp2021_male.csv"],
    }
    return mf.read_scale(*map(file, files.get(name, [f"t{name}.xml"])))


def q_of(rates, age, year=None):
    return -np.expm1(-rates.select(years=year, ages=age).rates.squeeze())


def value(step, rates):
    return step.transform(rates).iloc[0, 0]


def test_the_societys_published_annuity_factors():
    cases = reference("standard_tables")["annuity_factors"]
    assert len(cases) == 80
    for case in cases:
        joined = mf.join_tables(table(case["employee_id"]), table(case["retiree_id"]), at=62)
        terms = {"frequency": 12, "deferral": max(62 - case["age"], 0), "fractional": "woolhouse2"}
        annuity = LifeAnnuity(case["age"], case["year"], case["interest"], **terms)
        steps = make_pipeline(ApplyImprovement(scale(case["scale"]), case["base_year"]), annuity)
        assert round(steps.fit_transform(joined).iloc[0, 0], 4) == case["published"], case


def test_the_pbgcs_example():
    case = reference("standard_tables")["pbgc_29_CFR_4044.53(c)(3)"]
    base = mf.MortalityData.from_arrays(
        None, None, -np.log1p(-np.array([[*case["base"].values()]])), [0], [67, 68, 69], "male"
    )
    rates = ApplyImprovement(scale("MP-2021"), case["base_year"]).transform(base)
    for cell, q in case["q"].items():
        assert round(q_of(rates, *map(int, cell.split(","))), 5) == q


def test_the_2012_iar_rule_rounds_once():
    case = reference("standard_tables")["iar_2012"]
    rates = ApplyImprovement(scale(case["scale_id"]), 2012, 6).transform(table(case["base_id"]))
    for year, q in case["per_1000"].items():
        assert 1000 * q_of(rates, case["age"], int(year)) == pytest.approx(q, abs=1e-9)


def test_the_irs_static_tables():
    for number, case in reference("standard_tables")["irs_static_2016"]["tables"].items():
        rates = ApplyImprovement(scale(case["scale_id"]), 2000).transform(table(case["base_id"]))
        ages = tuple(case["ages"])
        assert_allclose(
            q_of(rates, ages, 2000 + case["years"]), q_of(table(number), ages), atol=1e-6
        )


def test_mp_2021_is_rebuilt_from_its_2017_column():
    published = scale("MP-2021")
    rebuilt = published.converge(2017, MP_2021)
    assert rebuilt.years.tolist() == published.years.tolist()
    assert np.abs(rebuilt.improvement - published.improvement).max() < 1e-4


def test_am92_has_rows_by_attained_age():
    case, ultimate = reference("standard_tables")["select"]["am92"], table(2360)
    for age, due in case["ultimate"]["annuity_due"].items():
        assert round(value(LifeAnnuity(int(age)), ultimate), 3) == due
    for age, assurance in case["ultimate"]["assurance"].items():
        assert round(value(LifeInsurance(int(age)), ultimate), 5) == assurance
    select, at_40 = case["select"], table(2360, issue_age=40)
    assert round(value(LifeAnnuity(40), at_40), 3) == select["annuity_due_[40]"]
    assert round(value(LifeInsurance(40), at_40), 5) == select["assurance_[40]"]
    assert round(value(PureEndowment(40, interest=0, term=20), at_40), 5) == select["20p[40]"]
    assert_allclose(q_of(table(2360, issue_age=62), [62, 63]), [select["q[62]"], select["q[62]+1"]])
    assert q_of(table(2360, issue_age=30), 31) == pytest.approx(select["q[30]+1"])
    wrong = value(LifeAnnuity(40), table(2360, issue_age=40, select_rows="issue"))
    assert round(wrong, 4) == case["wrong_annuity_due_40_if_rows_are_issue_age"]
    # The book's select lives join the ultimate table, whose radix is 10,000 at age 17.
    whole = LifeTable(radix=1e4, interest=0.04).transform(table(2360, issue_age=17))
    later = LifeTable(interest=0.04).transform(table(2360, issue_age=46))
    alive = np.prod(1 - np.array([0.0006, 0.000594])) / whole["lx"].iloc[2] * 1e4
    found = later["Dx"].iloc[1] / later["Dx"].iloc[2] * whole["Dx"].iloc[48 - 17] * alive
    assert round(found, 2) == select["D[46]+1"]


def test_vbt_and_cso_have_rows_by_issue_age():
    for case in reference("standard_tables")["select"]["vbt_cso"]["cases"]:
        age, rates = case["issue_age"], table(case["id"], issue_age=case["issue_age"])
        assert value(LifeAnnuity(age), rates) == pytest.approx(case["actuarialmath"], rel=1e-6)
        for key, own in (("term10_select", rates), ("term10_ultimate", table(case["id"]))):
            assert value(LifeInsurance(age, term=10), own) == pytest.approx(case[key], rel=1e-6)


def test_several_tables_are_listed_and_chosen_by_name():
    with pytest.raises(mf.DataError, match=r"1: 'RP-2014 .*Healthy Annuitant-Male'"):
        table(3123)
    assert table(3123, sheet="healthy annuitant") == table(3123, sheet=1)
    assert table(3124, sheet="Employee").populations == ("female",)


def test_an_old_table_of_survivors():
    assert q_of(table(2746), 0) == pytest.approx(1 - 0.871266)


def test_each_kind_of_file_names_its_own_reader():
    with pytest.raises(mf.DataError, match="read_scale"):
        table(3610)
    with pytest.raises(mf.DataError, match="no improvement scale"):
        scale(3534)
    with pytest.raises(mf.DataError, match="no select rates"):
        table(3534, issue_age=60)
    with pytest.warns(DataWarning, match="no mortality table"):
        mf.read(file("t950.xml"), issue_age=30, select_rows="issue")


def test_the_command_gives_a_published_factor(cli, tmp_path):
    cases = reference("standard_tables")["annuity_factors"]
    case = next(
        c for c in cases if (c["retiree_id"], c["scale"], c["age"]) == (3534, "MP-2020", 65)
    )
    flags = "--base-year 2012 --year 2021 --frequency 12 --fractional woolhouse2 --format json"
    plot = tmp_path / "scale.png"
    status, out, _ = cli(
        "value", file("t3534.xml"), "--scale", file("t3610.xml"), "--plot", plot, *flags.split()
    )
    (row,) = json.loads(out)
    assert (status, round(row["annuity"], 4), plot.exists()) == (0, case["published"], True)
    assert row["adjustments"] == "q improved from 2012 by Scale MP-2020 Male"
    for more, words in (([], "--base-year"), (["--base-year", 2012], "scale is for female")):
        status, _, messages = cli("value", file("t3534.xml"), "--scale", file("t3609.xml"), *more)
        assert (status, words in messages) == (1, True)
