"""Retirement plans as schedules, and what they return for the money."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mortframe._checks import check_choice, check_number, check_whole
from mortframe._typing import Array
from mortframe.data import Projection
from mortframe.valuation.disability import healthy_share, incidence_along
from mortframe.valuation.discount import Discount, check_rate
from mortframe.valuation.lives import Life
from mortframe.valuation.step import LifeStep


@dataclass(frozen=True)
class Plan:
    """A plan's amounts for each year from purchase, the first at position 0.

    Premiums and income fall at the start of the year, while healthy. A lump sum falls at the end of
    the year of death or disability, and ends the contract.

    Attributes
    ----------
    premiums, income, lump_sums : sequence of float
    disability_sums : sequence of float, optional
        Where they differ from the lump sums on death.
    for_life : bool
        Whether the last income goes on for as long as the life is healthy.
    """

    premiums: Sequence[float]
    income: Sequence[float] = ()
    lump_sums: Sequence[float] = ()
    disability_sums: Sequence[float] | None = None
    for_life: bool = False

    def __post_init__(self) -> None:
        for name in ("premiums", "income", "lump_sums", "disability_sums"):
            if (given := getattr(self, name)) is not None:
                amounts = tuple(check_number(name, amount, 0) for amount in np.ravel(given))
                object.__setattr__(self, name, amounts)
        if not any(self.premiums) or (self.for_life and not self.income):
            raise ValueError("A plan needs a premium above 0; and an income, to pay one for life.")

    @classmethod
    def level(
        cls,
        premium: float,
        income: float,
        premium_years: int = 1,
        deferral: int = 0,
        income_years: int | None = None,
        lump_sum: float = 0.0,
        cover_years: int | None = None,
    ) -> Plan:
        """Level amounts. Income starts after `deferral` years, and by default lasts for life.

        The lump sum is covered for `cover_years`: by default until the last income, or for a
        lifelong income until the first.
        """
        deferral = check_whole("deferral", deferral, 0)
        paid = 1 if income_years is None else check_whole("income_years", income_years)
        cover = (
            deferral + paid - 1
            if cover_years is None
            else check_whole("cover_years", cover_years, 0)
        )
        premiums = [premium] * check_whole("premium_years", premium_years)
        incomes = [0.0] * deferral + [income] * paid
        return cls(premiums, incomes, [lump_sum] * cover, for_life=income_years is None)

    @classmethod
    def investment_linked(
        cls,
        premium: float,
        income: float,
        returns: Any,
        deferral: int,
        income_years: int,
        premium_years: int = 1,
        fee: float = 0.0,
        guarantee: float = 0.0,
    ) -> Plan:
        """Premiums go into a fund, from which a guaranteed income is drawn.

        The lump sum is the fund, or `guarantee` if that is more. What is left comes with the last
        income. `returns` is a yearly rate or one for each year, and `fee` a yearly share of the
        fund.
        """
        basic = cls.level(premium, income, premium_years, deferral, income_years)
        n_years = len(basic.income)
        rates = [returns] * n_years if np.ndim(returns) == 0 else list(returns)
        if len(rates) < n_years - 1 or premium_years > n_years:
            raise ValueError(
                f"Give a return for each of {n_years - 1} years, and no later premiums."
            )
        fund, sums = 0.0, []
        for year, (paid_in, paid_out) in enumerate(
            zip(_padded(basic.premiums, n_years), basic.income)
        ):
            fund = max(fund + paid_in - paid_out, 0)
            if year < n_years - 1:
                fund *= (1 + check_rate("returns", rates[year])) * (
                    1 - check_number("fee", fee, 0, 0.25)
                )
                sums.append(max(fund, guarantee))
        return cls(basic.premiums, [*basic.income[:-1], income + fund], sums)

    @property
    def span(self) -> int:
        """The years of rates that its schedules need."""
        covered = max(len(self.lump_sums), len(self.disability_sums or ()))
        return max(len(self.premiums) - 1, len(self.income) - 1, covered)


def _padded(amounts: Sequence[float], length: int, fill: float = 0.0) -> Array:
    return np.append(amounts, np.full(length - len(amounts), fill))


@dataclass(repr=False, eq=False)
class MoneysWorth(LifeStep):
    """Expected `benefits` over `premiums`, both as present values: the column `moneys_worth`.

    Parameters
    ----------
    plan : Plan, or dict of them
        A dict, of return scenarios say, adds the level `plan` to the index.
    age, year, interest, basis, born, conversion
        As for `LifeAnnuity`.
    incidence : float, Series by age, or dict of them by population
        Of disability, as for `HealthStates`.
    premiums : {"present_value", "sum"}
        Whether premiums are discounted and weighted by survival, or plainly added.

    Examples
    --------
    >>> import mortframe as mf
    >>> plan = Plan.level(premium=5000, premium_years=10, income=9000, deferral=20, income_years=15)
    >>> list(MoneysWorth(plan, 40, basis="period").fit_transform(mf.datasets.load_denmark()))
    ['benefits', 'premiums', 'moneys_worth']
    """

    plan: Plan | Mapping[str, Plan]
    age: Any
    year: Any = None
    interest: Any = 0.04
    incidence: Any = 0.0
    premiums: str = "present_value"
    basis: str = "cohort"
    _: KW_ONLY
    born: Any = None
    conversion: str = "exponential"

    def _plans(self) -> dict[str, Plan]:
        plans = dict(self.plan) if isinstance(self.plan, Mapping) else {"": self.plan}
        if not plans or not all(isinstance(plan, Plan) for plan in plans.values()):
            raise ValueError(f"plan must be a Plan or a dict of them; got {self.plan!r}.")
        return plans

    def _span(self) -> int | None:
        plans = self._plans().values()
        return None if any(plan.for_life for plan in plans) else max(plan.span for plan in plans)

    def _worth(self, plan: Plan, life: Life) -> dict[str, Array]:
        discount = Discount.of(self.interest)
        life = life.lasting(plan.span)
        if plan.for_life:
            life = life.to_extinction(discount.tail_growth)
        incidence, n = incidence_along(self.incidence, life), len(life)
        healthy = healthy_share(life, incidence)
        factors, survive = discount(np.arange(n + 1)), np.exp(-life.hazards)
        on_death = _padded(plan.lump_sums, n)
        on_disability = (
            on_death if plan.disability_sums is None else _padded(plan.disability_sums, n)
        )
        claims = (1 - survive) * on_death + survive * incidence * on_disability
        income = _padded(plan.income, n + 1, plan.income[-1] if plan.for_life else 0.0)
        benefits = healthy @ (factors * income) + (healthy[:, :-1] * claims) @ factors[1:]
        premiums = healthy @ (factors * _padded(plan.premiums, n + 1))
        if self.premiums == "sum":
            premiums[:] = sum(plan.premiums)
        return {"benefits": benefits, "premiums": premiums, "moneys_worth": benefits / premiums}

    def _apply(self, projection: Projection) -> pd.DataFrame:
        check_choice("premiums", self.premiums, ("present_value", "sum"))
        tables = {
            k: self._tabulate(projection, partial(self._worth, p)) for k, p in self._plans().items()
        }
        return pd.concat(tables, names=["plan"]) if isinstance(self.plan, Mapping) else tables[""]
