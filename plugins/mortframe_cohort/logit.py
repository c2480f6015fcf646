"""The Cairns-Blake-Dowd family: binomial models of logit q, meant for ages from about 50."""

from dataclasses import dataclass

from mortframe.base import Array, ModelTags, check_number
from mortframe.gapc import CohortModel, Declaration, GAPCModel


@dataclass(repr=False, eq=False)
class CBD(GAPCModel):
    """logit q = k1 + (x - mean x) k2. The parameters are those of `GAPCModel`.

    Examples
    --------
    >>> import mortframe as mf
    >>> men = mf.datasets.load_denmark().select(populations="male", ages=(60, 89))
    >>> CBD().fit(men).n_parameters_
    78
    """

    tags = ModelTags(needs_exposure=True, min_ages=2)

    def _declare(self, ages: Array) -> Declaration:
        return Declaration([1, ages - ages.mean()], link="logit", static_age=False)


@dataclass(repr=False, eq=False)
class M6(CohortModel):
    """CBD with a cohort effect, which has no linear trend."""

    def _declare(self, ages: Array) -> Declaration:
        period = [1, ages - ages.mean()]
        return Declaration(period, link="logit", static_age=False, cohort=1, cohort_trend=1)


@dataclass(repr=False, eq=False)
class M7(CohortModel):
    """M6 with a quadratic age term. The cohort effect has no quadratic trend."""

    def _declare(self, ages: Array) -> Declaration:
        centred = ages - ages.mean()
        period = [1, centred, centred**2 - centred.var()]
        return Declaration(period, link="logit", static_age=False, cohort=1, cohort_trend=2)


@dataclass(repr=False, eq=False)
class M8(CohortModel):
    """CBD with a cohort effect that fades with age: (pivot_age - x) g.

    Parameters
    ----------
    pivot_age : float, optional
        By default the oldest age.
    """

    pivot_age: float | None = None

    def _declare(self, ages: Array) -> Declaration:
        pivot = ages[-1] if self.pivot_age is None else check_number("pivot_age", self.pivot_age)
        period = [1, ages - ages.mean()]
        return Declaration(period, link="logit", static_age=False, cohort=pivot - ages)
