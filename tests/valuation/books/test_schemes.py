"""Books with exact ages, spouses and guarantees, against a valuation in small steps of time."""

import datetime
import tracemalloc
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mortframe as mf
from helpers import denmark, old_men
from mortframe import valuation as v
from mortframe.data.projection import Blocks
from mortframe.data.surfaces import Repeated
from mortframe.valuation.books import valued_book

YEARS, AGES, SEXES = np.arange(2025, 2140), np.arange(20, 126), ["female", "male"]
STEPS = 2400  # in a year


@cache
def rates():
    """Rough, so that a cell which is read a day early or late shows."""
    rough = np.random.default_rng(0).normal(0, 0.2, (len(YEARS), len(AGES), 2))
    trend = -10.5 + 0.1 * AGES[:, None] - 0.01 * (YEARS - 2025)[:, None, None] + [0, 0.4]
    return mf.Projection.from_arrays(np.minimum(np.exp(trend + rough), 3), YEARS, AGES, SEXES, True)


def decimal(day):
    day = pd.Timestamp(day)
    return day.year + (day.day_of_year - 1) / (365 + day.is_leap_year)


def alive(sex, age, now):
    """After 0, 1, 2 ... small steps, for 95 years."""
    t = (np.arange(95 * STEPS) + 0.5) / STEPS
    cells = (now + t).astype(int) - YEARS[0], np.minimum(age + t, 125).astype(int) - AGES[0]
    return np.exp(-np.append(0, rates().rates[(*cells, SEXES.index(sex))].cumsum()) / STEPS)


def slowly(member, date, interest, frequency, timing, increase_date=None):
    now, late = decimal(date), timing == "immediate"
    age = now - decimal(member.date_of_birth)
    own = alive(member.sex, age, now)
    other = alive(member.spouse_sex, now - decimal(member.spouse_date_of_birth), now)
    wait = max(member.retirement_age - age, 0)
    first = next(k for k in range(99 * frequency) if k / frequency >= wait)
    rises = (
        []
        if increase_date is None
        else decimal(f"{date[:4]}-{increase_date}") + np.arange(99) - now
    )
    total = 0
    for k in range(late, 94 * frequency):
        t, step = k / frequency, k * STEPS // frequency
        before, after = min(t, wait), max(t - wait, 0)
        if increase_date:
            before, after = (
                ((rises > a) & (rises <= b)).sum() for a, b in ((0, min(t, wait)), (wait, t))
            )
        grown = (1 + member.revaluation) ** before * (1 + member.escalation) ** after
        sure = 0 <= k - late - first < member.guarantee * frequency
        covered = own[first * STEPS // frequency] if sure else own[step]
        paid = covered * (k - late >= first)
        paid += (1 - covered) * other[step] * member.spouse_fraction * member.proportion_married
        total += member.amount * paid * grown / frequency * (1 + interest) ** -t
    return total


def random_book(n, seed):
    rng = np.random.default_rng(seed)
    born = pd.Timestamp("1930-01-01") + pd.to_timedelta(rng.integers(0, 60 * 365, n), "D")
    return pd.DataFrame(
        {
            "sex": rng.choice(SEXES, n),
            "date_of_birth": born,
            "amount": rng.uniform(1e3, 3e4, n),
            "retirement_age": rng.choice([60, 65, 66.5], n),
            "escalation": rng.choice([0, 0.03], n),
            "revaluation": rng.choice([0, 0.02], n),
            "guarantee": rng.choice([0, 2.3, 10], n),
            "spouse_fraction": rng.choice([0, 0.5, 2 / 3], n),
            "proportion_married": rng.choice([0.8, 1], n),
            "spouse_sex": rng.choice(SEXES, n),
            "spouse_date_of_birth": born + pd.to_timedelta(rng.integers(-3000, 3000, n), "D"),
        }
    )


@pytest.mark.parametrize(
    ("date", "frequency", "timing", "increase_date"),
    [
        ("2026-09-30", 12, "due", None),
        ("2028-02-29", 4, "immediate", None),
        ("2026-01-01", 1, "immediate", None),
        ("2026-12-31", 12, "immediate", "04-06"),
        ("2027-03-15", 1, "due", "01-01"),
    ],
)
def test_random_books_agree_with_small_steps(date, frequency, timing, increase_date):
    members = random_book(10, frequency + len(timing))
    terms = {"interest": 0.035, "frequency": frequency, "timing": timing}
    book = v.AnnuityBook(members, valuation_date=date, increase_date=increase_date, **terms)
    expected = [slowly(m, date, **terms, increase_date=increase_date) for m in members.itertuples()]
    assert_allclose(book.by_member(rates())["liability"], expected, rtol=1e-4)
    assert book.transform(rates()).iloc[0, 0] == pytest.approx(sum(expected), rel=1e-4)
    undiscounted = book.set_params(interest=0).transform(rates()).iloc[0, 0]
    assert book.cash_flows(rates())["cash_flow"].sum() == pytest.approx(undiscounted)


@pytest.mark.parametrize("ages", [(65, 62), (65.3, 70.85)])
def test_a_member_and_spouse_obey_the_joint_life_identities(ages):
    terms = {"year": 2026, "frequency": 12, "indexation": 0.02}
    member = {
        "sex": ["M"],
        "age": ages[0],
        "amount": 1,
        "spouse_age": ages[1],
        "spouse_fraction": 1,
    }
    row = v.AnnuityBook(pd.DataFrame(member), **terms).by_member(rates()).iloc[0]
    last, both, reversionary = (
        kind(*ages, **terms).transform(rates()).iloc[0, 0]
        for kind in (v.LastSurvivorAnnuity, v.JointLifeAnnuity, v.ReversionaryAnnuity)
    )
    wife = v.LifeAnnuity(ages[1], **terms).transform(rates()).loc["female"].iloc[0, 0]
    assert row["liability"] == pytest.approx(last, rel=1e-9)
    assert row["spouse_liability"] == pytest.approx(reversionary) == wife - both


def test_single_contracts_at_an_exact_age():
    living = alive("male", 64.35, 2026)[::STEPS]
    paid, men = 1.04 ** -np.arange(len(living)), rates().select(populations="male")
    for contract, expected in [
        (v.LifeAnnuity(64.35, year=2026), living @ paid),
        (v.LifeInsurance(64.35, year=2026), -np.diff(living) @ paid[1:]),
        (v.PureEndowment(64.35, year=2026, term=20), living[20] * paid[20]),
    ]:
        assert contract.transform(men).iloc[0, 0] == pytest.approx(expected, rel=1e-5)


def test_spouses_by_assumption_are_those_of_the_file():
    members = pd.DataFrame({"sex": ["M", "F"], "age": [70.5, 68.25], "amount": 100})
    assumed = v.AnnuityBook(members, spouse_fraction=0.5, proportion_married=0.8, age_gap=2)
    given = members.assign(spouse_age=[68.5, 70.25], spouse_amount=50, proportion_married=0.8)
    known = v.AnnuityBook(given, columns={"spouse_amount": "spouse_amount"})
    assert_allclose(assumed.transform(rates()), known.transform(rates()))
    assert "80% are married" in assumed.transform(rates()).attrs["assumptions"]["spouses"]
    with pytest.warns(mf.exceptions.ValuationWarning, match="3 years older"):
        v.AnnuityBook(members, spouse_fraction=0.5, proportion_married=1).transform(rates())


def test_duration_and_sensitivities_match_revaluations():
    members = random_book(15, 1)

    def value(on=None, book=members, **changes):
        terms = {"valuation_date": datetime.date(2026, 9, 30), "frequency": 12} | changes
        return v.AnnuityBook(book, **terms).transform(on or rates()).iloc[0, 0]

    book = v.AnnuityBook(members, valuation_date="2026-09-30", frequency=12)
    own, moved = book.summary(rates()).iloc[0], book.sensitivities(rates())["liability"]
    down, base, up = (value(interest=0.04 + shift) for shift in (-1e-4, 0, 1e-4))
    assert own["modified_duration"] == pytest.approx((down - up) / 2e-4 / base, rel=1e-5)
    assert own["duration"] == pytest.approx(1.04 * own["modified_duration"])
    assert own["convexity"] == pytest.approx((down - 2 * base + up) / 1e-8 / base, rel=1e-4)
    richer = members.assign(**{n: members[n] + 0.005 for n in ("escalation", "revaluation")})
    q = -np.expm1(-rates().rates) * 0.9975 ** (YEARS - 2026)[:, None, None]
    faster = mf.Projection.from_arrays(-np.log1p(-q), YEARS, AGES, SEXES, True)
    for case, expected in {
        ("interest", "-0.5% a year"): value(interest=0.035),
        ("increases", "+0.5% a year"): value(book=richer),
        ("mortality", "-10% of q"): value(v.ScaleTable(0.9).transform(rates())),
        ("improvement", "+0.25% a year"): value(faster),
        ("age", "+1 year"): value(v.ShiftAges(1).transform(rates())),
    }.items():
        assert moved[case] == pytest.approx(expected, rel=1e-8), case
    assert book.by_group(rates(), "sex")["liability"].sum() == pytest.approx(base)


def test_drawn_deaths_average_to_the_expected_value():
    same = mf.Projection(
        rates().grid, Blocks(lambda _: Repeated(next(rates().blocks()), 1500), 1), 1500
    )
    book = v.AnnuityBook(
        random_book(12, 2), valuation_date="2026-09-30", frequency=2, random_state=0
    )
    expected = book.transform(rates()).iloc[0, 0]
    drawn = book.set_params(individual=True).transform(same)["liability"]
    assert abs(drawn.mean() - expected) < 3 * drawn.sem() < 0.01 * expected


def test_a_large_books_paths_are_within_the_stated_error(monkeypatch):
    model = mf.get_model("auto").fit(denmark(ages=(20, None)))
    paths = v.CloseTable().transform(model.simulate(130, 12, random_state=0))
    book = v.AnnuityBook(random_book(60, 3), valuation_date="2026-09-30", frequency=12)
    exact = book.transform(paths)
    monkeypatch.setattr(valued_book, "FEW_KINDS", 0)
    monkeypatch.setattr(valued_book, "MOST_EXACT_CELLS", 0)
    grouped = book.transform(paths)
    assert "large book" in grouped.attrs["assumptions"]["paths"]
    assert_allclose(grouped, exact, rtol=5e-5)


@pytest.mark.filterwarnings("ignore::mortframe.exceptions.NarrowIntervalWarning")
def test_one_year_risk_is_centred_and_smaller_than_run_off_risk():
    model, annuity = mf.get_model("poisson-lee-carter"), v.LifeAnnuity(65)
    one_year = v.OneYearRisk(model, annuity, n_paths=150, random_state=0).fit_transform(old_men())
    best = annuity.transform(model.fit(old_men()).predict(60)).iloc[0, 0]
    run_off = annuity.transform(model.simulate(60, 1000, 0))["annuity"]
    spread = one_year["annuity"].std()
    assert abs(one_year["annuity"].mean() - best) < 0.25 * spread
    assert 0.2 * run_off.std() < spread < 0.7 * run_off.std()
    assert (
        v.RiskSummary(0.9).transform(one_year).attrs["assumptions"]["risk"].startswith("one-year")
    )


def test_one_paths_long_tail_is_valued_whole_and_not_stored_for_every_path():
    force = np.append(0.03, np.full(599, 0.5))
    cells = np.broadcast_to(force[:, None, None, None], (600, 45, 41, 1))
    paths = mf.Projection.from_arrays(cells, YEARS[:45], AGES[30:71], ["male"], True)
    lives = pd.DataFrame({"age": range(50, 90), "amount": 1.0})
    tracemalloc.start()
    values = v.AnnuityBook(lives, interest=0.02).transform(paths)["liability"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_allclose(values, 40 / (1 - np.exp(-force) / 1.02), rtol=1e-9)
    assert peak < 60e6  # 500 years of each path and age would take 96 MB
