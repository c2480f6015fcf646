"""Annuities on two lives, who die independently given the rates."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from mortframe._checks import check_number, exact_ages
from mortframe._help import documented
from mortframe._typing import Array, Basis, Fractional, Timing
from mortframe.data import Projection, Surface
from mortframe.exceptions import DataError
from mortframe.valuation.interest.discount import Discount
from mortframe.valuation.lives import lifeline_of
from mortframe.valuation.present_values import Annuity
from mortframe.valuation.results import by_path, over_blocks
from mortframe.valuation.step import Step, note_independent_paths, start_years


@dataclass(repr=False, eq=False)
class _TwoLives(Step):
    """A subclass says how much of each of three annuities it is."""

    _shared_help = """
    Parameters
    ----------
    age, other_age : float or list of float
        The ages of the two lives at the start of `year`. Every pair is valued.
    populations : (str, str), optional
        The populations of the two lives. By default they are male and female, or the only
        population that there is.

    Returns
    -------
    DataFrame
        `transform(X)` gives the column `annuity`. There is a row for each pair of ages and
        year, and for each path if the rates have paths.
    """

    age: Any
    other_age: Any
    populations: tuple[str, str] | None = None
    year: Any = None
    interest: Any = 0.04
    indexation: float = 0.0
    frequency: int = 1
    timing: Timing = "due"
    term: int | None = None
    deferral: int = 0
    basis: Basis = "cohort"
    fractional: Fractional = "constant_force"

    def _shares(self) -> tuple[float, float, float]:
        """Of the annuities on the first life, on the other, and on both."""
        raise NotImplementedError

    def _pair(self, projection: Projection) -> list[int]:
        grid = projection.grid
        usual = grid.populations * 2 if len(grid.populations) == 1 else ("male", "female")
        names = [self.populations] if isinstance(self.populations, str) else self.populations
        found = [grid.populations_named(name) for name in names or usual]
        if [len(matches) for matches in found] != [1, 1]:
            raise DataError(
                f"populations must name two of {list(grid.populations)}, one for each life."
            )
        return [grid.populations.index(matches[0]) for matches in found]

    def _apply(self, projection: Projection) -> pd.DataFrame:
        grid, pair, annuity = projection.grid, self._pair(projection), Annuity.of(self)
        note_independent_paths(projection, pair, "the spread of a value on two lives is wrong")
        discount = Discount.of(self.interest, self.indexation)
        *singles, joint = self._shares()
        cases = [
            [lifeline_of(grid, age, year, self.basis, annuity.span) for age in (first, second)]
            for first in exact_ages("age", self.age)
            for second in exact_ages("other_age", self.other_age)
            for year in start_years(projection, self.year, self.basis)
        ]

        def value(block: Surface, lifelines: list[Any]) -> dict[str, Array]:
            one, other = (lifeline.read(block, p) for lifeline, p in zip(lifelines, pair))
            total = joint * annuity.joint_value(one, other, discount)
            for share, life in zip(singles, (one, other)):
                total += share and share * annuity.value(life, discount)
            return {"annuity": total}

        couple = " & ".join(grid.populations[p] for p in pair)
        keys = [(couple, a.age, b.age, a.year) for a, b in cases]
        columns = over_blocks(projection, lambda block: [value(block, case) for case in cases])
        return by_path(
            keys, ["population", "age", "other_age", "year"], projection.n_paths, columns
        )


@documented
@dataclass(repr=False, eq=False)
class JointLifeAnnuity(_TwoLives):
    """The expected present value of 1 a year, paid while both of two lives survive.

        annuity = sum over payment times t of v(t) (1 + indexation)^t tpx tpy / frequency

    v(t) is the discount factor, and tpx the probability that a life aged x survives t years. The
    two lives die independently, given the rates.

    Parameters
    ----------
    survivor_share : float
        The part of the annuity that goes on being paid after the first death.

    Examples
    --------
    >>> import mortframe as mf
    >>> JointLifeAnnuity(65, 62, basis="period").fit_transform(mf.datasets.load_denmark()).shape
    (1, 1)

    References
    ----------
    Dickson, Hardy and Waters (2020)
    """

    survivor_share: float = 0.0

    def _shares(self) -> tuple[float, float, float]:
        share = check_number("survivor_share", self.survivor_share, 0, 1)
        return share, share, 1 - 2 * share


@documented
@dataclass(repr=False, eq=False)
class ReversionaryAnnuity(_TwoLives):
    """The expected present value of 1 a year, paid to the other life once the first has died.

        reversionary annuity = annuity on the other life - joint life annuity

    It is the value of a spouse's pension. The two lives die independently, given the rates.

    Examples
    --------
    >>> import mortframe as mf
    >>> rates = mf.datasets.load_denmark()
    >>> ReversionaryAnnuity(65.5, 62.25, basis="period").fit_transform(rates).shape
    (1, 1)

    References
    ----------
    Dickson, Hardy and Waters (2020)
    """

    def _shares(self) -> tuple[float, float, float]:
        return 0.0, 1.0, -1.0


@documented
@dataclass(repr=False, eq=False)
class LastSurvivorAnnuity(JointLifeAnnuity):
    """The expected present value of 1 a year, paid while either of two lives survives.

        last survivor annuity = annuity on x + annuity on y - joint life annuity

    It is a `JointLifeAnnuity` whose `survivor_share` is 1.

    Examples
    --------
    >>> import mortframe as mf
    >>> men = mf.datasets.load_denmark().select(populations="male", ages=(60, None))
    >>> rates = mf.get_model("lee-carter").fit_transform(men)
    >>> LastSurvivorAnnuity(65, 62).transform(rates).round(3).to_numpy().tolist()
    [[15.959]]

    References
    ----------
    Dickson, Hardy and Waters (2020)
    """

    survivor_share: float = 1.0
