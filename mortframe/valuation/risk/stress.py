"""A set shock to mortality, and the buffer that it calls for."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from mortframe._checks import check_choice, check_number
from mortframe._help import documented
from mortframe._typing import Array
from mortframe.base import MortalityModel, Simulate, entropy
from mortframe.data import Projection, Surface
from mortframe.data.assumptions import assumptions_of, stated
from mortframe.data.labels import ends_life
from mortframe.valuation.basis_in_words import percent
from mortframe.valuation.step import RateStep, Step
from mortframe.valuation.tables.adjusting import with_q_times


@dataclass
class _Shocked(Surface):
    surface: Surface
    factor: float
    on: str

    def cells(self, years: Array, ages: Array, population: int) -> Array:
        rates = self.surface.cells(years, ages, population)
        if self.on == "probabilities":
            return with_q_times(rates, self.factor)
        return np.where(ends_life(rates), rates, rates * self.factor)


@documented
@dataclass(repr=False, eq=False)
class ShockMortality(RateStep):
    """Lower mortality at every age, at once and for good.

        shocked m = (1 - fall) m,    or    shocked q = (1 - fall) q

    A closing q of 1 stays 1.

    Parameters
    ----------
    fall : float
        The fall in mortality: 0.2 is a fall of 20%, and a negative number is a rise.
    on : {"rates", "probabilities"}
        Whether the shock scales the central rate m or the probability of death q.

    Examples
    --------
    >>> import mortframe as mf
    >>> men = mf.datasets.load_denmark().select(populations="male", ages=(60, None))
    >>> rates = mf.get_model("lee-carter").fit_transform(men)
    >>> lighter = ShockMortality(0.2).transform(rates)
    >>> round(float((lighter.rates / rates.rates).mean()), 3)
    0.8

    References
    ----------
    Solvency II (2015)
    """

    fall: float = 0.2
    on: Literal["rates", "probabilities"] = "rates"

    def _apply(self, projection: Projection) -> Projection:
        check_choice("on", self.on, ("rates", "probabilities"))
        factor = 1 - check_number("fall", self.fall, -10, 0.99)
        grid = projection.grid
        shocked = replace(grid, provenance=grid.provenance.adjusted(self._in_words()))
        return projection.map(partial(_Shocked, factor=factor, on=self.on), shocked)

    def _in_words(self) -> str:
        change = f"{percent(abs(self.fall))} {'lower' if self.fall >= 0 else 'higher'}"
        return f"{'death rates' if self.on == 'rates' else 'probabilities of death'} {change}"


@documented
@dataclass(repr=False, eq=False)
class SolvencyBuffer(Step):
    """The capital that a set shock to mortality calls for.

        buffer = value after the shock - best estimate

    A reserve's premium and a swap's fixed leg stay as they were before the shock.

    Parameters
    ----------
    valuation : a valuation step, or a pipeline of steps
        Its last column is the value. A pipeline's first steps, such as `CloseTable`, act before the
        shock.
    fall : float
        The fall in mortality: 0.2 is a fall of 20%, and a negative number is a rise.
    on : {"rates", "probabilities"}
        Whether the shock scales the central rate m or the probability of death q.

    Returns
    -------
    DataFrame
        `transform(X)` gives the columns `best_estimate`, `stressed` and `buffer`, with the rows
        of `valuation`.

    Examples
    --------
    >>> import mortframe as mf
    >>> men = mf.datasets.load_denmark().select(populations="male", ages=(60, None))
    >>> rates = mf.get_model("lee-carter").fit_transform(men)
    >>> annuity = mf.valuation.LifeAnnuity(65)
    >>> SolvencyBuffer(annuity).transform(rates).round(3).to_numpy().tolist()
    [[12.856, 13.63, 0.774]]

    References
    ----------
    Solvency II (2015)
    """

    valuation: Any
    fall: float = 0.2
    on: Literal["rates", "probabilities"] = "rates"

    def _apply(self, projection: Projection) -> pd.DataFrame:
        shock, steps = ShockMortality(self.fall, self.on), list(_steps_of(clone(self.valuation)))
        for step in steps:
            if isinstance(step, MortalityModel | Simulate):
                raise ValueError("Put the model before SolvencyBuffer, not within its pipeline.")
            if "random_state" in step.get_params():  # so that both draw the same lives
                step.set_params(random_state=entropy(step.random_state))
            if isinstance(best := step.fit_transform(projection), pd.DataFrame):
                break
            projection = best
        else:
            raise ValueError(f"valuation must give values, as LifeAnnuity does: {self.valuation}.")
        revalue = partial(step.revalue, projection) if isinstance(step, Step) else step.transform
        stressed = revalue(shock.transform(projection))
        for later in steps[steps.index(step) + 1 :]:
            best, stressed = later.fit_transform(best), later.transform(stressed)
        columns = {"best_estimate": best.iloc[:, -1], "stressed": stressed.iloc[:, -1]}
        table = pd.DataFrame(columns | {"buffer": columns["stressed"] - columns["best_estimate"]})
        facts = assumptions_of(best)
        stress = f"a set shock, with {shock._in_words()} at once and for good"
        return stated(table, facts | {"risk": "; ".join(filter(None, (stress, facts.get("risk"))))})


def _steps_of(estimator: Any) -> Iterator[Any]:
    if isinstance(estimator, Pipeline):
        for _, step in estimator.steps:
            yield from _steps_of(step)
    elif estimator not in (None, "passthrough"):
        yield estimator
