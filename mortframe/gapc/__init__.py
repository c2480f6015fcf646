"""The generalised age-period-cohort engine: declare a model, and it is fitted and forecast."""

from mortframe.gapc.declaration import FREE, Declaration, Parameters
from mortframe.gapc.model import CohortModel, GAPCModel

__all__ = ["FREE", "CohortModel", "Declaration", "GAPCModel", "Parameters"]
