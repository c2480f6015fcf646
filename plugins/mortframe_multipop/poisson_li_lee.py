"""The Li-Lee model by Poisson likelihood, with a reference group."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd

from mortframe import MortalityData
from mortframe.base import (
    Array,
    Factors,
    IndexModel,
    ModelTags,
    count_of,
    documented,
    fit_member,
    interpolate,
    spans,
)
from mortframe.data import Grid
from mortframe.exceptions import DataWarning, StabilityWarning, collect_notices, warn
from mortframe.gapc import FREE, Declaration, GAPCModel
from mortframe_multipop.reference_group import reference_groups

_TOO_MANY_TO_MISS = 10  # expected deaths


@documented
@dataclass(repr=False, eq=False)
class PoissonLiLee(IndexModel):
    """The Li-Lee model by Poisson likelihood: a reference group's trend, and a fading departure.

        deaths ~ Poisson(exposure x m)
        ln m = A_x + B_x K_t + a_x + b_x k_t,    with sum B_x^2 = sum b_x^2 = 1

    x is the age, t the year and m the central death rate. A, B and K are fitted to the summed
    counts of the reference group, for each sex. a, b and k are then fitted to each population, with
    its exposure multiplied by the group's rates. K and k each sum to 0.

    Each K is a random walk with drift, and each k an AR(1) with a constant. They are all fitted
    together by Gaussian maximum likelihood, and the paths keep the correlation of their shocks.

    Parameters
    ----------
    reference : MortalityData, DataFrame or path, optional
        The deaths and exposure of the group. Its populations of one sex are summed. It may start
        before the data. Its years after the data's last are left out, so a backtest cannot see
        them. By default the group is the data's own populations.
    specific_forecaster : IndexForecaster or str
        The forecaster of each population's own index. `forecaster` is for the group's.
    reference_start : int, optional
        The first of the reference's years to use. By default all are, with a warning if they reach
        back before 1950 and the data does not.

    Attributes
    ----------
    ax_ : Series or DataFrame
        A + a.
    reference_kt_ : DataFrame
        K, over all the years of the reference.
    deviances_ : Series
        The deviance of each fit, with the same names as the indexes.
    converged_ : bool
        Whether every fit converged.

    Examples
    --------
    >>> import mortframe as mf
    >>> group = mf.datasets.load_denmark().select(ages=(60, 89))
    >>> recent = group.select(years=(1990, 2012), populations="male")
    >>> model = PoissonLiLee(reference=group).fit(recent)
    >>> list(model.kt_), len(model.reference_kt_)
    (['common male', 'male'], 39)

    References
    ----------
    Li and Lee (2005)
    Brouhns, Denuit and Vermunt (2002): For each of the two fits
    """

    reference: Any = None
    specific_forecaster: Any = "ar1"
    reference_start: int | None = None

    file_parameters = ("reference",)
    _linked_groups = True

    @property
    def tags(self) -> ModelTags:  # type: ignore[override]
        if self.reference is None:
            return ModelTags(needs_exposure=True, populations="several", min_years=4)
        return ModelTags(needs_exposure=True, populations="any", min_years=4)

    def _decompose(self, data: MortalityData) -> Factors:
        group, follows = reference_groups(self.reference, data, self.reference_start)
        self._n_common = count = len(group.populations)
        names = [f"common {sex}".removesuffix(" total") for sex in group.populations]
        step, n_ages = data.grid.year_step, len(data.ages)
        years = np.arange(data.years[-1], group.years[0] - step, -step)[::-1]
        rows = np.searchsorted(years, data.years, "right") - 1
        common = [_Term(group, j, years, f"the reference, {n}") for j, n in enumerate(names)]
        trends = np.column_stack([_continued(term.kt, years) for term in common])
        own = []
        for i, j in enumerate(follows):
            log_rates = common[j].ax + np.outer(trends[rows, j], common[j].bx)
            offset = pd.DataFrame(log_rates, data.years, data.ages)
            own.append(
                _Term(_without_slips(data, i, log_rates), 0, years, data.populations[i], offset)
            )
        loadings = np.zeros((n_ages, len(own), count + len(own)))
        for i, j in enumerate(follows):
            loadings[:, i, j], loadings[:, i, count + i] = common[j].bx, own[i].bx
        level = np.column_stack([common[j].ax + term.ax for j, term in zip(follows, own)])
        history = np.column_stack([term.kt for term in (*common, *own)])
        indexes = np.column_stack([trends, interpolate(history[:, count:])])
        index = pd.Index(years, name="year")
        self.reference_kt_ = pd.DataFrame(history[:, :count], index, names, copy=True)
        for part, _ in self._index_groups():
            # An index that ends early must not hold the others back to its last year.
            known = ~np.isnan(history[:, part])
            last = np.flatnonzero(known.any(axis=1))[-1]
            history[last, part] = indexes[last, part]
        names = [*names, *data.populations]
        self.deviances_ = pd.Series([term.deviance for term in (*common, *own)], names)
        self.converged_ = all(term.converged for term in (*common, *own))
        return Factors(level, loadings, indexes[rows], names, history=history)

    def _labels(self) -> Grid:
        labels, years = super()._labels(), spans(self.reference_kt_.dropna(how="all").index)
        more = f"; the reference's years {years}" * (self.reference is not None)
        return labels.noting(fitted_to=labels.provenance.fitted_to + more)

    def _index_groups(self) -> list[tuple[slice, Any]]:
        common, own = slice(self._n_common), slice(self._n_common, None)
        return [(common, self.forecaster), (own, self.specific_forecaster)]


@dataclass(repr=False, eq=False)
class _Bilinear(GAPCModel):
    offset: Any = None

    def _declare(self, ages: Array) -> Declaration:
        return Declaration([FREE], offset=self.offset)


class _Term:
    """One population's Poisson Lee-Carter fit, at all the ages and in `years`; a gap is NaN."""

    def __init__(
        self, data: MortalityData, population: int, years: Array, label: str, offset: Any = None
    ) -> None:
        own = data.take(populations=slice(population, population + 1))
        with collect_notices() as notices:
            fit = cast(GAPCModel, fit_member(_Bilinear(offset), own, label))
        for notice in notices:
            if notice.category is not StabilityWarning:  # about a sum of b_x, which is not used
                warn(*notice)
        p = fit.parameters_
        self.ax, bx = (np.interp(data.ages, p.ages, own) for own in (p.ax, p.bx[:, 0]))
        length = np.copysign(np.linalg.norm(bx), bx.sum()) or 1.0
        self.bx, self.kt = bx / length, np.full(len(years), np.nan)
        self.kt[np.searchsorted(years, p.years, "right") - 1] = p.kt[:, 0] * length
        self.deviance, self.converged = fit.deviance_, fit.converged_


def _without_slips(data: MortalityData, population: int, log_rates: Array) -> MortalityData:
    """One population, with no weight for a cell that has no deaths where many are due.

    The departure from the group is so weak a signal that b and k would fit that one cell alone.
    """
    own = data.take(populations=slice(population, population + 1))
    deaths, exposure = own.counts
    due = exposure * np.exp(log_rates)[..., None]
    due *= deaths.sum(axis=0) / np.maximum(due.sum(axis=0), 1e-300)
    if not (slips := (deaths == 0) & (due > _TOO_MANY_TO_MISS)).any():
        return own
    warn(
        f"{own.populations[0]}: {count_of(slips.sum(), 'cell')} had no deaths where over "
        f"{_TOO_MANY_TO_MISS} were expected, and so no weight in the departure from the group.",
        DataWarning,
    )
    return MortalityData.on_grid(own.grid, deaths, np.where(slips, 0, exposure))


def _continued(index: Array, years: Array) -> Array:
    """The index with its gaps filled, and carried on by its drift where the group ends early."""
    first, last = np.flatnonzero(~np.isnan(index))[[0, -1]]
    if last < len(index) - 1:
        warn(
            f"The reference ends in {years[last]}, so its index was continued by its drift.",
            DataWarning,
        )
    places, drift = np.arange(len(index)), (index[last] - index[first]) / (last - first)
    return interpolate(index) + drift * (places - np.clip(places, first, last))
