"""The generalised age-period-cohort engine: declare a model, and it is fitted and forecast."""

from mortframe.gapc.declaration import FREE, Declaration, Parameters
from mortframe.gapc.likelihood import (
    Likelihood,
    deviance_residuals,
    exposure_for,
    log_density,
    unit_deviance,
)
from mortframe.gapc.model import CohortModel, GAPCModel
from mortframe.gapc.problem import cohort_weights

__all__ = [
    "FREE",
    "CohortModel",
    "Declaration",
    "GAPCModel",
    "Likelihood",
    "Parameters",
    "cohort_weights",
    "deviance_residuals",
    "exposure_for",
    "log_density",
    "unit_deviance",
]
