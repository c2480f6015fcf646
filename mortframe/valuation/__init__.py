"""Pipeline steps from rates to life tables, prices and risk."""

from mortframe.valuation.annuities import LifeAnnuity

__all__ = ["LifeAnnuity"]
