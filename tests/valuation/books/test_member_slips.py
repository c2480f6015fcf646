"""Slips in a member file that would change the liability unseen."""

import pytest

import mortframe as mf
from helpers import denmark, workbook
from mortframe.exceptions import DataWarning
from mortframe.valuation import AnnuityBook

HEAD, MAN = "ID,Sex,DOB,Pension", "P1,M,1950-03-25"
YOUNG = [HEAD.split(","), ["D1", "F", "1980-01-20", 5000]]


def by_member(path, **options):
    book = AnnuityBook(path, valuation_date="2026-09-30", basis="period", **options)
    return book.by_member(denmark(years=2012))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f'{HEAD},Name\n{MAN},9,"Bob\n{MAN},9,Al\n{MAN},9,Jo', "quotation mark"),
        (f'{HEAD},Name\n{MAN},9,Al\n{MAN},9,"\n{MAN},9,"', "quotation mark"),
        ('ID,Name,Sex,Age,Pension\nP1,"Al,M,70,9\nP2,Jo",M,70,9', "quotation mark"),
        (f"{HEAD}\n{MAN},1000 pm", "not a number"),
        (f"{HEAD}\n{MAN},£10\n{MAN},€10", "mixes the currencies"),
        (f"{HEAD}\n{MAN},10 USD\n{MAN},EUR 10", "mixes the currencies"),
        (f"{HEAD}\n{MAN},10\nP2,,,", r"id P2"),
        (f"{HEAD},Spouse age,Spouse %\n{MAN},9,0,50%", "is no age"),
        (f"{HEAD},Married,Spouse %\n{MAN},9,X,50%", "may mean none"),
        (f"{HEAD},NRA\n{MAN},9,99", "too late to retire"),
        (f"{HEAD},NRD\n{MAN},9,2099-12-31", "too late to retire"),
    ],
)
def test_refused(write, text, message):
    with pytest.raises(mf.DataError, match=message):
        by_member(write("m.csv", text))


@pytest.mark.parametrize(
    ("name", "text", "options", "message"),
    [
        ("m", f"{HEAD}\n{MAN},12.000", {}, "was read as 12. If the point"),
        ("m", f"{HEAD},Notes\n{MAN},12,000", {}, "If it is 12,000"),
        ("m", f"{HEAD}\n{MAN},9\nPensions are monthly amounts", {}, "must be yearly"),
        ("m", f"{HEAD},Increase %\n{MAN},9,0.1", {}, "was read as 10%"),
        ("m", "Sexo,Age,Pension\nM,70,9", {}, "mujeres"),
        ("m", "Sex,Age,Monthly\nM,70,9", {"columns": {"amount": "Monthly"}}, "a year's pension"),
        ("deferred_2026", f"{HEAD}\n{MAN},9", {}, "named for deferred members"),
    ],
)
def test_warned(write, name, text, options, message):
    with pytest.warns(DataWarning, match=message):
        by_member(write(f"{name}.csv", text), **options)


@pytest.mark.parametrize("amount", ["8400 USD", "8400 eur", "CHF 8'400.00", "Rs. 8400", "¥8400"])
def test_a_currency_is_no_unit(write, amount):
    assert by_member(write("m.csv", f"{HEAD}\n{MAN},{amount}"))["amount"].tolist() == [8400]


def test_an_address_may_run_over_lines(write):
    text = f'{HEAD},Address\n{MAN},9,"Flat 2,\n10, High St,\nLeeds"\nP2,F,1950年3月25日,9,Hull'
    assert by_member(write("m.csv", text)).index.tolist() == ["P1", "P2"]


@pytest.mark.parametrize(("man", "woman"), ["HM", "HF", "MV", "MK"])
def test_initials_of_other_languages(write, man, woman):
    path = write("m.csv", f"Sex,Age,Pension\n{man},70,9\n{woman},70,9")
    assert by_member(path)["population"].tolist() == ["male", "female"]


@pytest.mark.parametrize(
    ("name", "deferred", "has_spouse"),
    [
        ("Pensioners 2026", False, True),
        ("Pensions in payment", False, True),
        ("Pensioners with spouses", False, True),
        ("Widows of pensioners", False, False),
        ("Beneficiaries (UK)", False, False),
        ("Deferred pensioners", True, True),
        ("Pensioners and deferreds", True, True),
        ("Non-pensioners", True, True),
    ],
)
def test_a_sheets_name_gives_the_status(tmp_path, name, deferred, has_spouse):
    path = workbook(tmp_path / "m.xlsx", {name: YOUNG})
    member = by_member(path, retirement_age=65, spouse_fraction=0.5).iloc[0]
    assert (member["deferral"] > 0, member["spouse_liability"] > 0) == (deferred, has_spouse)


def test_sheets_that_are_not_in_payment(tmp_path):
    with pytest.raises(mf.DataError, match="needs a retirement age"):
        by_member(workbook(tmp_path / "m.xlsx", {"Deferreds": YOUNG}))
    with pytest.warns(DataWarning, match="its name suggests otherwise"):
        by_member(workbook(tmp_path / "m.xlsx", {"Deaths 2025": YOUNG}))
