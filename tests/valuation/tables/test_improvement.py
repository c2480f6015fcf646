"""Scales, adjustments and select tables, on figures of our own."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mortframe as mf
from helpers import CASES, MEN_2012, denmark, old_men, workbook
from mortframe.exceptions import DataWarning, NarrowIntervalWarning, ValuationWarning
from mortframe.valuation import (
    ApplyImprovement,
    BlendSexes,
    BlendTables,
    ImprovementScale,
    LifeAnnuity,
    LifeInsurance,
    LifeTable,
    RiskSummary,
    ScaleTable,
    ShiftAges,
)

RATES = np.array([[0.02, 0.01, 0.0], [-0.01, 0.015, 0.005]])
SCALE = ImprovementScale(RATES, [61, 62, 63], [2021, 2022], "male")


def table(q=(0.1, 0.2, 0.3, 0.4, 0.5, 1.0), first=60, sex="male"):
    frame = pd.DataFrame({"age": first + np.arange(len(q)), "qx": q, "sex": sex, "year": 0})
    return mf.MortalityData.from_frame(frame, open_ended=False)


def q_of(rates, **labels):
    return -np.expm1(-rates.select(**labels).rates.squeeze())


def test_the_scale_acts_on_q_and_its_edges_hold():
    rates = ApplyImprovement(SCALE, 2020).transform(table())
    by_age = RATES[:, [0, 0, 1, 2, 2]]
    expected = np.arange(1, 6) / 10 * (1 - by_age[0]) * (1 - by_age[1]) ** 4
    assert_allclose(q_of(rates, years=2025), [*expected, 1])
    assert_allclose(q_of(rates, years=2020), q_of(table()))
    assert "(age 61 holds below it and age 63 holds above it)" in rates.assumptions()["adjustments"]
    assert q_of(ApplyImprovement(-0.05, 2020).transform(table()), years=2100) == pytest.approx(1)
    assert_array_equal(pickle.loads(pickle.dumps(rates)).rates, rates.rates)


@pytest.mark.parametrize(
    ("step", "rates", "message"),
    [
        (ApplyImprovement(SCALE), table(), "Give base_year"),
        (ApplyImprovement(0.01), denmark(), "Give base_year"),
        (ApplyImprovement(0.01, 2020), denmark(), "Choose one of those years"),
        (ApplyImprovement(SCALE, 2019), table(), "starts in 2021"),
        (ApplyImprovement(SCALE, 2020), table(sex="female"), "the scale is for male"),
        (ApplyImprovement(1.5, 2020), table(), "give 0.015"),
        (ApplyImprovement(table(), 2020), table(), "given mortality rates as its scale"),
        (ScaleTable(95), table(), "give 0.95"),
        (mf.valuation.JoinTables(table(sex="female"), 62), table(), "same sex"),
        (
            mf.valuation.JoinTables(table(first=70), 68),
            table()[:].select(ages=(60, 64)),
            "ages 65-67",
        ),
        (mf.valuation.JoinTables(table(), 62), denmark(populations="male"), "before ApplyImprov"),
        (LifeTable(interest=0.04, abridged=True), MEN_2012, "need single ages"),
    ],
)
def test_slips_are_refused(step, rates, message):
    with pytest.raises(ValueError, match=message):
        step.transform(rates)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Year of birth,60,61\n1950,0.01,0.02\n1951,0.01,0.02", "by year of birth"),
        ("Age / Cohort,1950,1951\n60,0.01,0.02\n61,0.01,0.02", "by year of birth"),
        ("By age and birth year\nAge,1950,1951\n60,0.01,0.02\n61,0.01,0.02", "by year of birth"),
        ("Age,Male\n" + "".join(f"{50 + i},{0.004 * 1.08**i}\n" for i in range(30)), "climbs"),
        ("Age,2020,2021\n60,0.01,0.02\n61,0.01,-", "write 0"),
    ],
)
def test_what_only_looks_like_a_scale_is_refused(text, message, tmp_path):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        mf.read_scale(tmp_path / "s.csv")


@pytest.mark.parametrize(
    "text",
    [
        "Age,2013,2014,Ultimate\n60,0.01,0.02,0.03\n61,0.01,0.02,0.03",
        "Age,2012-2013,2013-2014,Thereafter\n60,0.01,0.02,0.03\n61,0.01,0.02,0.03",
        "Year,60,61\n2013,0.01,0.01\n2014,0.02,0.02\nThereafter,0.03,0.03",
    ],
)
def test_years_in_words_and_the_sex_as_an_initial(text, tmp_path):
    for name in ("MP2020_F.csv", "mp2020m.csv"):
        (tmp_path / name).write_text(text)
    scale = mf.read_scale(tmp_path / "MP2020_F.csv", tmp_path / "mp2020m.csv")
    assert (scale.populations, scale.years.tolist()) == (("female", "male"), [2013, 2014, 2015])
    assert_allclose(scale.improvement[:, 0, 0], [0.01, 0.02, 0.03])


def test_observed_improvement_goes_on_at_its_mean_and_not_at_the_last_years_luck():
    men = denmark(populations="male", ages=(50, 95))
    with pytest.warns(DataWarning, match="observed rates"):
        scale = ImprovementScale.from_projection(men)
    fall = q_of(men, years=2012) / q_of(men, years=1992)
    assert_allclose(scale.in_years(np.array([2050]))[0, :, 0], 1 - fall ** (1 / 20))


def test_a_second_scale_says_that_it_replaces_the_first():
    first = ApplyImprovement(SCALE, 2020).transform(table())
    with pytest.warns(ValuationWarning, match="already projected from 2021"):
        ApplyImprovement(0.01, 2020).transform(first)
    later = ApplyImprovement(0.01, 2022).transform(first)
    assert_allclose(q_of(later, years=2023)[:5], q_of(first, years=2022)[:5] * 0.99)
    with pytest.raises(ValueError, match="earlier base year"):
        LifeAnnuity(60, year=2019).transform(first)


def test_tables_of_two_base_years_blend_in_the_years_that_both_have():
    early, late = (ApplyImprovement(0.02, year).transform(table()) for year in (2010, 2012))
    for one, other in ((early, late), (late, early)):
        blend = BlendTables(other).transform(one)
        assert (blend.years[0], blend.years[-1]) == (2012, 2210)
        assert q_of(blend, years=2012, ages=60) == pytest.approx(0.1 * (1 + 0.98**2) / 2)


def test_short_paths_warn_of_a_narrow_interval():
    paths = mf.get_model("lee-carter").fit(old_men()).simulate(5, n_paths=3, random_state=0)
    with pytest.warns(NarrowIntervalWarning, match="paths end in 2017"):
        ApplyImprovement(paths, 2012).transform(table())


def test_a_scale_for_one_sex_on_a_table_of_none_warns():
    with pytest.warns(ValuationWarning, match="names no one sex"):
        ApplyImprovement(SCALE, 2020).transform(table(sex="total"))


@pytest.mark.parametrize("name", ["lee-carter", "auto"])
def test_a_models_scale_on_its_own_rates_gives_its_forecast_and_paths(name):
    model = mf.base.for_data(name, data := denmark(ages=(60, None))).fit(data)
    for forecast in (model.predict(45), model.simulate(45, 30, 0)):
        step = ApplyImprovement(ImprovementScale.from_projection(forecast))
        rates = step.transform(model.predict([2005]))
        assert_allclose(rates.select(years=(2013, 2057)).rates, forecast.rates, rtol=1e-9)
        annuity = LifeAnnuity(65, 2013)
        assert_allclose(annuity.transform(rates), annuity.transform(forecast))


def test_a_scale_takes_over_from_one_year_of_a_models_paths():
    paths = mf.get_model("lee-carter").fit(old_men()).simulate(10, 5, 0)
    rates = ApplyImprovement(0.01, 2020).transform(paths)
    assert_allclose(q_of(rates, years=2030), q_of(paths, years=2020) * 0.99**10)


def test_paths_beyond_their_last_year_keep_a_mean_rate_and_their_warning():
    paths = mf.get_model("lee-carter").fit(old_men()).simulate(25, 400, 0)
    scale = ImprovementScale.from_projection(paths.select(ages=(60, 99)))
    rates = ApplyImprovement(scale, 2012).transform(MEN_2012)
    logs = np.log(q_of(rates, ages=70, years=[2017, 2037, 2057]))
    assert_allclose(logs[:, 2] - logs[:, 1], logs[:, 1] - logs[:, 0])
    with pytest.warns(NarrowIntervalWarning):
        RiskSummary(0.9).transform(LifeAnnuity(65).transform(rates))


def test_five_year_periods_and_age_groups_give_yearly_rates():
    years, ages = np.arange(1990, 2020, 5), np.arange(60, 90, 5)
    q = 0.01 * np.outer(0.98 ** (years - 1990), np.arange(1, 7))
    scale = ImprovementScale.from_projection(mf.Projection.from_arrays(-np.log1p(-q), years, ages))
    assert (scale.years[[0, -1]].tolist(), scale.ages[-1]) == ([1993, 2017], 89)
    assert_allclose(scale.improvement, 0.02)


def test_convergence_from_a_model_keeps_the_spread_of_its_paths():
    model, goal = mf.get_model("lee-carter").fit(old_men()), {85: 0.015, 110: 0}
    central = ImprovementScale.from_projection(model).converge(2012, goal, recent=10)
    assert_allclose(central.in_years(np.array([2040]))[0, [10, 50], 0], [0.015, 0])
    past = np.log(q_of(model.predict([2002, 2012]), ages=70))
    assert central.in_years(np.array([2013]))[0, 10, 0] == pytest.approx(
        -np.diff(past)[0] / 10, rel=0.05
    )
    drawn = ImprovementScale.from_projection(model.simulate(40, 200, 0))
    before, after, centre = (
        np.log(q_of(ApplyImprovement(own, 2012).transform(MEN_2012), ages=70, years=[2030, 2090]))
        for own in (drawn, drawn.converge(2012, goal, recent=10), central)
    )
    assert_allclose(after.mean(axis=0), centre)
    assert_allclose(after.std(axis=0), before.std(axis=0))


@pytest.mark.parametrize("form", ["s.csv", "s.xlsx", "s.parquet", "s.xml", "wide.csv", "wide.xlsx"])
def test_a_scale_is_read_back_as_it_was_written(form, tmp_path):
    both = ImprovementScale(
        np.dstack([RATES, RATES / 3]), SCALE.ages, SCALE.years, ["A/male", "=b"]
    )
    paths = ImprovementScale.from_projection(mf.get_model("cbd").fit(old_men()[-4:]).simulate(2, 3))
    for scale in (SCALE, both, ImprovementScale.flat(0.01), *[paths] * (form != "s.xml")):
        mf.write(scale, tmp_path / form, layout="wide" if "wide" in form else "tidy")
        back = mf.read_scale(tmp_path / form)
        assert_array_equal(back.improvement, scale.improvement)
        assert repr(back) == repr(scale)


LAYOUTS = [
    "Scale X Males\n,2021,2022+\n≤ 61,0.02,-0.01\n62,0.01,0.015\n63+,0,0.005\nSource: us,,",
    "Males\nYear,61,62,63\n2021,0.02,0.01,0\n2022,-0.01,0.015,0.005",
    "Male (%)\nAge;2021;2022\n61;2,0;-1,0\n62;1,0;1,5\n63;0;0,5",
    "sex,age,2021,2022\nM,61,2%,-1%\nM,62,1%,1.5%\nM,63,0%,0.5%",
    "Gender,Year,Age,Rate\n"
    + "\n".join(f"M,{2021 + t},{61 + x},{s}" for (t, x), s in np.ndenumerate(RATES)),
]


@pytest.mark.parametrize("text", LAYOUTS)
def test_the_usual_layouts(text, write):
    scale = mf.read_scale(write("s.csv", text))
    assert (scale.populations, scale.years.tolist(), scale.ages[0]) == (("male",), [2021, 2022], 61)
    assert_allclose(scale.improvement[..., 0], RATES)


def test_scales_by_age_for_each_sex_in_groups_and_on_sheets(write, tmp_path):
    scale = mf.read_scale(write("s.csv", "age,Male,Female\n60-61,0.02,0.01\n62,0.005,0"))
    assert (scale.years, scale.populations) == (None, ("male", "female"))
    assert_allclose(scale.improvement[0].T, [[0.02, 0.02, 0.005], [0.01, 0.01, 0]])
    with pytest.warns(DataWarning, match="lacks the ages 61"):
        joined = mf.read_scale(write("s.csv", "age,improvement\n60,0.02\n62,0.01"), population="F")
    assert (joined.improvement[0, 1, 0], joined.populations) == (0.015, ("female",))
    rows = [["Scale"], [None, 2021, 2022], *([61 + x, *own] for x, own in enumerate(RATES.T))]
    book = workbook(tmp_path / "s.xlsx", {"Male": rows, "Female": rows})
    assert mf.read_scale(book).improvement.shape == (2, 3, 2)
    assert mf.read_scale(CASES / "improvement_scale.csv").ages.tolist() == [20, 21, 22]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,rate\n60,1.5\n61,1.2", "units='percent'"),
        ("age,rate\n60,0.5\n61,0.25", "units='percent'"),
        ("age,qx\n60,0.01\n61,0.012", "no improvement scale"),
        ("age,2020,2021\n60,0.01,\n61,0.01,0.01", "no rate for age 60 in 2021"),
        ("age,rate\n60,0.01\n60,0.02", "several rates for age 60"),
        ("age,AA,BB\n60,0.01,0.02", "columns that are no part of the scale"),
        ("age,rate\n60,0.01\nsixty-one,0.02", "line 3: 'sixty-one' is no age"),
    ],
)
def test_a_doubtful_scale_is_refused(text, message, write):
    with pytest.raises(mf.DataError, match=message):
        mf.read_scale(write("s.csv", text))


@given(
    st.sampled_from(LAYOUTS), st.integers(0, 80), st.sampled_from(["", ",", "\n", "x", '"', "9"])
)
def test_a_damaged_scale_ends_in_a_scale_or_a_data_error(tmp_path_factory, text, place, mark):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(text[:place] + mark + text[place + 1 :], encoding="utf-8")
    try:
        assert np.isfinite(mf.read_scale(path).improvement).all()
    except mf.DataError as error:
        assert str(error)


def test_adjustments():
    q, women = q_of(table()), table(np.array([0.05, 0.1, 0.15, 1.0]), 61, "female")
    assert_allclose(
        q_of(ScaleTable({61: 0.5, 63: 3}).transform(table())), [0.05, 0.1, 0.525, 1, 1, 1]
    )
    assert q_of(ShiftAges(2).transform(table()), ages=60) == pytest.approx(q[2])
    assert ShiftAges(-3).transform(table()).ages[0] == 63
    blend = BlendTables(women, 0.8).transform(table())
    assert (blend.populations, blend.ages[0]) == (("total",), 61)
    assert_allclose(q_of(blend), 0.2 * q[1:] + 0.8 * np.array([0.05, 0.1, 0.15, 1, 1]))
    both = denmark(years=2012, ages=(60, 70))
    assert_allclose(q_of(BlendSexes(0.3).transform(both)), q_of(both) @ [0.7, 0.3])
    joined = mf.join_tables(table(), table((0.35, 0.45, 0.55, 0.6, 0.7, 1.0), 62), at=63)
    assert_allclose(q_of(joined), [0.1, 0.2, 0.3, 0.45, 0.55, 0.6, 0.7, 1])


@given(st.integers(2, 12), st.integers(0, 9), st.sampled_from([None, 7]))
def test_two_term_woolhouse(m, deferral, term):
    yearly = LifeAnnuity(65, deferral=deferral, term=term).transform(MEN_2012).iloc[0, 0]
    late = LifeAnnuity(65, timing="immediate", deferral=deferral, term=term).transform(MEN_2012)
    annuity = LifeAnnuity(65, frequency=m, deferral=deferral, term=term, fractional="woolhouse2")
    expected = yearly - (m - 1) / (2 * m) * (yearly - late.iloc[0, 0])
    assert annuity.transform(MEN_2012).iloc[0, 0] == pytest.approx(expected)


@pytest.mark.parametrize("last", [1.0, 0.6])
def test_commutation_columns_give_the_contracts_values(last):
    frame = pd.DataFrame({"age": ["108", "109", "110+"], "qx": [0.4, 0.5, last], "year": 0})
    rates = mf.MortalityData.from_frame(frame)
    first = LifeTable(interest=0.03).transform(rates).iloc[0]
    assert first["Dx"] == pytest.approx(1e5 / 1.03**108)
    for column, step in (("Nx", LifeAnnuity), ("Mx", LifeInsurance)):
        assert first[column] / first["Dx"] == pytest.approx(
            step(108, interest=0.03).transform(rates).iloc[0, 0]
        )
    assert first["Rx"] == pytest.approx(first["Nx"] - 0.03 / 1.03 * first["Sx"])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("x,q[x],q[x]+1,qx+2\n60,.01,.02,.03\n61,.011,.021,.04\n62,.012,.022,1", {}),
        (
            "x,q[x],q[x-1]+1,qx\n60,.01,.009,.05\n61,.011,.02,.06\n62,.012,.021,.03\n"
            "63,,,.04\n64,,,1",
            {},
        ),
        (
            "Per 1000\nIss. Age,1,2,Ult.,Att. Age\n"
            "60,10,20,30,62\n61,11,21,40,63\n62,12,22,1000,64",
            {},
        ),
        (
            "Age,Duration 0,Duration 1,Durations 2+\n"
            "60,.01,.009,.05\n61,.011,.02,.06\n62,,,.03\n63,,,.04\n64,,,1",
            {"select_rows": "attained"},
        ),
    ],
)
def test_select_tables_in_text(text, options, write):
    path = write("males.csv", text)
    rates = mf.read(path, issue_age=60, **options)
    assert_allclose(q_of(rates), [0.01, 0.02, 0.03, 0.04, 1])
    assert rates.populations == ("male",)
    with pytest.raises(
        mf.DataError, match="select_rows=" if options else "issue ages 60-62, not 59"
    ):
        mf.read(path, issue_age=60 if options else 59)


def test_a_select_table_that_leaves_its_rows_open_asks():
    with pytest.raises(mf.DataError, match="select_rows='issue'"):
        mf.read(CASES / "soa_export_select.csv", issue_age=65)
    rates = mf.read(CASES / "soa_export_select.csv", issue_age=65, select_rows="issue")
    assert_allclose(q_of(rates), [0.004, 0.007, 0.009, 0.022, 1])


@pytest.mark.parametrize(
    ("name", "sex"),
    [("Table B (20% Male)", "total"), ("Unisex, from Male", "total"), ("Male, 110%", "male")],
)
def test_a_blend_is_not_named_male(name, sex, write):
    text = (CASES / "soa_export.csv").read_text()
    path = write("t.csv", f'Table Name:,"{name}"\n' + text.partition("\n")[2])
    assert mf.read(path).populations == (sex,)
