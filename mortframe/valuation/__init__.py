"""Pipeline steps from rates to life tables, prices and risk.

Each takes a `Projection` or data. On sample paths it works a block at a time, and its result has
`path` in its index.
"""

from mortframe.valuation.annuities import LifeAnnuity
from mortframe.valuation.book import AnnuityBook
from mortframe.valuation.closing import CloseTable
from mortframe.valuation.completing import completing_steps
from mortframe.valuation.disability import HealthStates, incidence_from_prevalence
from mortframe.valuation.expanding import ExpandAges
from mortframe.valuation.hedging import Hedge, LongevityBond, LongevitySwap, SurvivorIndex
from mortframe.valuation.insurances import Endowment, LifeInsurance, PureEndowment
from mortframe.valuation.laws import (
    DeMoivre,
    Gompertz,
    HeligmanPollard,
    Kannisto,
    Law,
    Makeham,
    Perks,
    Thiele,
)
from mortframe.valuation.life_tables import LifeExpectancy, LifeTable
from mortframe.valuation.moneys_worth import MoneysWorth
from mortframe.valuation.plans import Plan
from mortframe.valuation.premiums import NetPremium, Reserve
from mortframe.valuation.risk import RiskSummary
from mortframe.valuation.step import Step
from mortframe.valuation.stress import ShockMortality, SolvencyBuffer
from mortframe.valuation.table_math import table_columns
from mortframe.valuation.two_lives import JointLifeAnnuity, LastSurvivorAnnuity
from mortframe.valuation.yield_curve import YieldCurve

__all__ = [
    "AnnuityBook",
    "CloseTable",
    "DeMoivre",
    "Endowment",
    "ExpandAges",
    "Gompertz",
    "HealthStates",
    "Hedge",
    "HeligmanPollard",
    "JointLifeAnnuity",
    "Kannisto",
    "LastSurvivorAnnuity",
    "Law",
    "LifeAnnuity",
    "LifeExpectancy",
    "LifeInsurance",
    "LifeTable",
    "LongevityBond",
    "LongevitySwap",
    "Makeham",
    "MoneysWorth",
    "NetPremium",
    "Perks",
    "Plan",
    "PureEndowment",
    "Reserve",
    "RiskSummary",
    "ShockMortality",
    "SolvencyBuffer",
    "Step",
    "SurvivorIndex",
    "Thiele",
    "YieldCurve",
    "completing_steps",
    "incidence_from_prevalence",
    "table_columns",
]
