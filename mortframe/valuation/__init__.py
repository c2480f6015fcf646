"""Pipeline steps from rates to life tables, prices and risk.

Each takes a `Projection` or data. On sample paths it works a block at a time, and its result has
`path` in its index.
"""

from mortframe.valuation.books.annuity_book import AnnuityBook
from mortframe.valuation.contracts.annuities import LifeAnnuity
from mortframe.valuation.contracts.disability import HealthStates, incidence_from_prevalence
from mortframe.valuation.contracts.insurances import Endowment, LifeInsurance, PureEndowment
from mortframe.valuation.contracts.moneys_worth import MoneysWorth
from mortframe.valuation.contracts.plans import Plan
from mortframe.valuation.contracts.premiums import NetPremium, Reserve
from mortframe.valuation.contracts.two_lives import (
    JointLifeAnnuity,
    LastSurvivorAnnuity,
    ReversionaryAnnuity,
)
from mortframe.valuation.improvement.applying import ApplyImprovement
from mortframe.valuation.improvement.scale import ImprovementScale
from mortframe.valuation.interest.yield_curve import YieldCurve
from mortframe.valuation.risk.hedging import Hedge, LongevityBond, LongevitySwap, SurvivorIndex
from mortframe.valuation.risk.one_year import OneYearRisk
from mortframe.valuation.risk.stress import ShockMortality, SolvencyBuffer
from mortframe.valuation.risk.summary import RiskSummary
from mortframe.valuation.step import Step
from mortframe.valuation.tables.adjusting import (
    BlendSexes,
    BlendTables,
    JoinTables,
    ScaleTable,
    ShiftAges,
)
from mortframe.valuation.tables.closing import CloseTable
from mortframe.valuation.tables.columns import table_columns
from mortframe.valuation.tables.completing import completing_steps
from mortframe.valuation.tables.expanding import ExpandAges
from mortframe.valuation.tables.laws import (
    DeMoivre,
    Gompertz,
    HeligmanPollard,
    Kannisto,
    Law,
    Makeham,
    Perks,
    Thiele,
)
from mortframe.valuation.tables.life_tables import LifeExpectancy, LifeTable

__all__ = [
    "AnnuityBook",
    "ApplyImprovement",
    "BlendSexes",
    "BlendTables",
    "CloseTable",
    "DeMoivre",
    "Endowment",
    "ExpandAges",
    "Gompertz",
    "HealthStates",
    "Hedge",
    "HeligmanPollard",
    "ImprovementScale",
    "JoinTables",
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
    "OneYearRisk",
    "Perks",
    "Plan",
    "PureEndowment",
    "Reserve",
    "ReversionaryAnnuity",
    "RiskSummary",
    "ScaleTable",
    "ShiftAges",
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
