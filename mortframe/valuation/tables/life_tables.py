"""Life tables and life expectancy."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd

from mortframe._checks import check_number, check_whole
from mortframe._help import documented
from mortframe._typing import Array, Basis, Conversion
from mortframe.data import Projection, Surface
from mortframe.data.labels import ends_life
from mortframe.exceptions import DataError, UnusedArgumentWarning, warn
from mortframe.valuation.interest.discount import Discount, check_rate
from mortframe.valuation.lives import Life, Lifeline, never_ends
from mortframe.valuation.present_values import Annuity
from mortframe.valuation.results import by_path, over_blocks
from mortframe.valuation.step import LifeStep, Step, start_years
from mortframe.valuation.tables.columns import table_columns


def _table(life: Life, basis: str) -> tuple[Array, Array, dict[str, Array]]:
    """Ages, widths and columns. A period table keeps the data's age groups."""
    if not life.hazards[:, -1].all():
        raise never_ends(0)
    firsts = np.arange(len(life))
    if basis == "period":
        added = len(life) - len(life.lifeline.groups)
        groups = np.pad(life.lifeline.groups, (0, added), constant_values=-1)
        firsts = np.flatnonzero(np.diff(groups, prepend=-2))
    ages, widths = life.lifeline.age + firsts, np.append(np.diff(firsts), np.inf)
    rates = life.hazards[:, firsts]
    return ages, widths, table_columns(rates, ages, widths, life.population, life.from_q)


@documented
@dataclass(repr=False, eq=False)
class LifeExpectancy(LifeStep):
    """The expected number of years of life that remain.

        complete: e_x = T_x / l_x, from the life table
        curtate:  e_x = sum over whole years t >= 1 of the probability of surviving t years

    Parameters
    ----------
    curtate : bool
        Whether to count whole years only, which gives about half a year less.
    conversion : {"exponential", "midpoint"}
        With `curtate`, whether q is 1 - exp(-m) or m / (1 + m/2).

    Returns
    -------
    DataFrame
        `transform(X)` gives the column `life_expectancy`. There is a row for each population,
        age and year, and for each path if the rates have paths.

    Examples
    --------
    >>> import mortframe as mf
    >>> LifeExpectancy(basis="period").fit_transform(mf.datasets.load_denmark()).shape
    (2, 1)

    References
    ----------
    Preston, Heuveline and Guillot (2001)
    Andreev and Kingkade (2015): For a_0
    """

    age: Any = 0
    year: Any = None
    basis: Basis = "cohort"
    curtate: bool = False
    _: KW_ONLY
    born: Any = None
    conversion: Conversion = "exponential"

    def _span(self) -> None:
        return None

    def _conversion(self) -> str:
        if self.curtate:
            return self.conversion
        if self.conversion != "exponential":
            warn(
                "conversion has no effect on complete life expectancy, whose life table turns "
                "rates into q by its own a_x. It applies with curtate=True.",
                UnusedArgumentWarning,
            )
        return "exponential"

    def _value(self, life: Life) -> dict[str, Array]:
        if self.curtate:
            return {"life_expectancy": Annuity(timing="immediate").value(life, Discount.of(0))}
        if life.pieces:  # between whole ages, the force is constant up to and after each birthday
            life, shares = life.to_extinction(), (life.birthday, 1 - life.birthday)
            forces = [np.maximum(own, 1e-300) for own in life.pieces]
            early, late = (-np.expm1(-share * own) / own for share, own in zip(shares, forces))
            lived = life.survival[:, :-1] * (early + np.exp(-life.within(life.birthday)) * late)
            return {"life_expectancy": lived.sum(axis=1)}
        return {"life_expectancy": _table(life, self.basis)[2]["ex"][:, 0]}


@documented
@dataclass(repr=False, eq=False)
class LifeTable(Step):
    """A period or cohort life table, as statistical offices publish them.

        q = n m / (1 + (n - a) m),    d = l q,    L = n (l - d) + a d,    e = T / l

    n is the width of the age group, and a the mean time lived in it by those who die there. T is
    the sum of L from that age on. A table that gives q keeps its own q.

    Parameters
    ----------
    age : int, optional
        The age at which the table starts. By default it is the youngest age.
    year : int or list of int, optional
        The period, or the year in which the cohort is at the first age. By default it is the first
        forecast year.
    abridged : bool
        Whether to sum single ages into 0, 1-4, 5-9 and so on. A period table of grouped data keeps
        its groups.
    radix : float
        The number alive at the first age.
    interest : float, optional
        Add the commutation columns `Dx`, `Nx`, `Sx`, `Cx`, `Mx` and `Rx`, at this yearly rate.
        D = v^x l and C = v^(x+1) d. N and M sum those from each age on, and S and R sum N and M.
        From rates m, they use this table's q, so they differ slightly from the contracts' values.

    Returns
    -------
    DataFrame
        `transform(X)` gives the columns `width`, `mx`, `qx`, `ax`, `lx`, `dx`, `Lx`, `Tx` and
        `ex`. There is a row for each population, age and year, and for each path if the rates have
        paths.

    Examples
    --------
    >>> import mortframe as mf
    >>> table = LifeTable(year=2012, basis="period").fit_transform(mf.datasets.load_denmark())
    >>> float(table.loc[("female", 0, 2012), "lx"])
    100000.0

    References
    ----------
    Preston, Heuveline and Guillot (2001)
    Andreev and Kingkade (2015): For a_0
    """

    age: int | None = None
    year: Any = None
    basis: Basis = "cohort"
    abridged: bool = False
    radix: float = 100_000
    interest: float | None = None

    def _apply(self, projection: Projection) -> pd.DataFrame:
        grid, radix = projection.grid, check_number("radix", self.radix, 1e-9)
        first = int(grid.ages[0]) if self.age is None else check_whole("age", self.age, 0)
        years = start_years(projection, self.year, self.basis)
        lifelines = [Lifeline.of(grid, first, y, self.basis, None) for y in years]
        keys: list[tuple[Any, ...]] = []

        def rows(block: Surface) -> list[dict[str, Array]]:
            keys.clear()
            found = []
            for p, name in enumerate(grid.populations):
                for lifeline in lifelines:
                    ages, widths, columns = _table(life := lifeline.read(block, p), self.basis)
                    if self.abridged:
                        ages, widths, columns = _abridge(ages, columns)
                    columns = {"width": np.broadcast_to(widths, columns["lx"].shape), **columns}
                    columns |= {key: columns[key] * radix for key in ("lx", "dx", "Lx", "Tx")}
                    if self.interest is not None:
                        columns |= _commutation(ages, columns, life, self.interest)
                    keys.extend((name, age, lifeline.year) for age in ages.tolist())
                    found += [{k: v[:, i] for k, v in columns.items()} for i in range(len(ages))]
            return found

        columns = over_blocks(projection, rows)
        return by_path(keys, ["population", "age", "year"], projection.n_paths, columns)


def _commutation(
    ages: Array, table: dict[str, Array], life: Life, interest: float
) -> dict[str, Array]:
    """Within an open last group, each later year has the same chance of survival."""
    if (np.diff(ages) != 1).any():
        raise DataError(
            "Commutation columns need single ages. Leave out abridged, or use ExpandAges first."
        )
    v, last = 1 / (1 + check_rate("interest", interest)), life.hazards[:, -1]
    staying = np.where(ends_life(last), 0, np.exp(-last))
    if (v * staying >= 1).any():
        raise never_ends(last.min())

    def from_each_age(column: Array) -> Array:
        later = column[:, -1] * v * staying / (1 - v * staying)
        return column[:, ::-1].cumsum(axis=1)[:, ::-1] + later[:, None]

    alive, dying = table["lx"] * v**ages, table["dx"] * v ** (ages + 1)
    dying[:, -1] *= 1 - staying
    annuities, insurances = from_each_age(alive), from_each_age(dying)
    columns = {"Dx": alive, "Nx": annuities, "Sx": from_each_age(annuities)}
    return columns | {"Cx": dying, "Mx": insurances, "Rx": from_each_age(insurances)}


def _abridge(ages: Array, full: dict[str, Array]) -> tuple[Array, Array, dict[str, Array]]:
    starts = (ages % 5 == 0) | (ages == 1)
    starts[[0, -1]] = True
    at = np.flatnonzero(starts)
    widths = np.append(np.diff(ages[at]), np.inf)
    dx, lived = (np.add.reduceat(full[key], at, axis=1) for key in ("dx", "Lx"))
    lx = full["lx"][:, at]
    by_survivors = (lx - dx) * np.append(widths[:-1], 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        ax = np.where(dx > 0, (lived - by_survivors) / dx, widths / 2)
        columns = {"mx": dx / lived, "qx": dx / lx, "ax": ax, "lx": lx, "dx": dx, "Lx": lived}
    return ages[at], widths, columns | {key: full[key][:, at] for key in ("Tx", "ex")}
