"""Pipeline steps from rates to life tables, prices and risk."""

from mortframe.valuation.annuities import LifeAnnuity
from mortframe.valuation.table_math import table_columns

__all__ = ["LifeAnnuity", "table_columns"]
