"""Scales and select tables as other countries and offices keep them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mortframe as mf
from helpers import denmark, workbook
from mortframe.exceptions import DataWarning, ValuationWarning
from mortframe.valuation import ApplyImprovement, ShiftAges

BY_YEAR = "2013,2014\n60,0.01,0.02\n61,0.01,0.02"
SELECT = "Issue age,1,2,Ultimate,Attained age\n" + "".join(
    f"{x},0.01,0.02,{x / 1000},{{}}\n" for x in range(60, 66)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Age,Male %\n60,-1.5\n61,-1.5", "no positive rate"),
        ("Age,Rate\n60,-0.01\n61,-0.01\n62,0.001", "mostly negative"),
        ("Edad,lambda\n60,0.02\n61,0.02", "holds trends"),
        ("Alter,Trend Männer,Trend Frauen\n60,0.02,0.01\n61,0.02,0.01", "holds trends"),
        ("Age,1900,1901\n60,0.01,0.02\n61,0.01,0.02", "years of birth"),
    ],
)
def test_another_convention_gets_a_warning(write, text, message):
    with pytest.warns(DataWarning, match=message):
        mf.read_scale(write("s.csv", text))


@pytest.mark.parametrize(
    "top",
    [
        "Alter/Geburtsjahr",
        "Age/Generation",
        "Age/Année de naissance",
        "Leeftijd/Geboortejaar",
        "Trend nach Geburtsjahr\nAlter",
        "Amélioration par génération\nAge",
        "By age and cohort\nAge",
    ],
)
def test_years_of_birth_are_known_in_each_language(write, top):
    with pytest.raises(mf.DataError, match="by year of birth"):
        mf.read_scale(write("s.csv", f"{top},{BY_YEAR}"))


def test_a_cohort_projection_is_by_calendar_year_but_should_reach_the_base_year(write):
    scale = mf.read_scale(write("s.csv", f"Medium cohort projection\nAge,{BY_YEAR}"))
    with pytest.warns(ValuationWarning, match="ends in 2014, before the base year"):
        ApplyImprovement(scale, 2020).transform(denmark(years=2012))


@pytest.mark.parametrize(("men", "women"), ["HM", "HF", "MF", "MV", "MK", "12"])
def test_the_sexes_initials_are_read_together(write, tmp_path, men, women):
    rates = {men: 0.02, women: 0.01}
    rows = "".join(f"{sex},{x},{s}\n" for sex, s in rates.items() for x in (60, 61))
    forms = [[write("rows.csv", "Sex,Age,Rate\n" + rows)]]
    if men.isalpha():
        apart = {sex: [["Age", "Rate"], [60, s], [61, s]] for sex, s in rates.items()}
        forms += [
            [write("wide.csv", f"Age,{men},{women}\n60,0.02,0.01\n61,0.02,0.01")],
            [workbook(tmp_path / "s.xlsx", apart)],
            [write(f"s_{sex}_22.csv", f"Age,Rate\n60,{s}\n61,{s}") for sex, s in rates.items()],
        ]
    for paths in forms:
        assert_allclose(mf.read_scale(*paths, population="male").improvement, 0.02)
        assert_allclose(mf.read_scale(*paths, population="female").improvement, 0.01)


@pytest.mark.parametrize(
    ("name", "title", "whom"),
    [
        ("CMI_2022_F [1.5%]", "", "female"),
        ("scale_F (1)", "", "female"),
        ("s", "CMI_2022_F [1.5%]\n", "female"),
        ("s", "Gender,F\n", "female"),
        ("s", "Appendix F\n", "total"),
        ("Scale H", "", "total"),
        ("scale_v2", "", "total"),
    ],
)
def test_an_initial_within_a_name(write, name, title, whom):
    assert mf.read_scale(write(f"{name}.csv", f"{title}Age,{BY_YEAR}")).populations == (whom,)


@pytest.mark.parametrize("ahead", [0, 2])
def test_attained_ages_place_the_ultimate_rates(write, ahead):
    path = write("t.csv", SELECT.format(*range(60 + ahead, 66 + ahead)))
    life = mf.read(path, issue_age=60)
    assert_allclose(-np.expm1(-life.rates.ravel()[:3]), [0.01, 0.02, (62 - ahead) / 1000])
    with pytest.warns(ValuationWarning, match="was the rated age"):
        ShiftAges(3).transform(life)


def test_a_tables_sheets_named_h_and_m_are_men_and_women(tmp_path):
    sheets = {sex: [["Edad", "qx"], [60, q], [61, q]] for sex, q in (("H", 0.02), ("M", 0.01))}
    men = mf.read(workbook(tmp_path / "t.xlsx", sheets)).select(populations="male")
    assert_allclose(-np.expm1(-men.rates), 0.02)


def test_a_select_sheet_says_what_it_lacks(write):
    with pytest.raises(mf.DataError, match="do not keep step"):
        mf.read(write("t.csv", SELECT.format(*[62] * 6)), issue_age=60)
    with pytest.raises(mf.DataError, match="Give issue_age="):
        mf.read(write("t.csv", "Age,1,2,Ultimate\n60,0.01,0.02,0.03\n61,0.01,0.02,0.04"))
