"""Life annuities."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Any

from mortframe._typing import Array
from mortframe.valuation.contracts import Contract
from mortframe.valuation.discount import Discount
from mortframe.valuation.lives import Life
from mortframe.valuation.present_values import Annuity


@dataclass(repr=False, eq=False)
class LifeAnnuity(Contract):
    """The expected present value of 1 a year for life, in the column `annuity`.

    Parameters
    ----------
    age : int or list of int
        Age at the start of `year`.
    year : int or list of int, optional
        By default the first forecast year.
    interest : float or YieldCurve
        A yearly effective rate, as a fraction.
    indexation : float
        Payments grow smoothly at this yearly rate from now, during any deferral too.
    frequency : int
        Payments a year, each of 1 / frequency.
    timing : {"due", "immediate"}
        In advance or in arrears.
    term : int, optional
        Years of payment, after the deferral.
    deferral : int
        Years before payments start.
    basis : {"cohort", "period"}
        Whether the life meets each later year's rates, or always those of `year`.
    fractional : {"constant_force", "udd", "woolhouse"}
        How survival runs within a year.
    born : int or list of int, optional
        Years of birth, in place of `year`.
    conversion : {"exponential", "midpoint"}
        Whether q is 1 - exp(-m), or m / (1 + m/2).

    Examples
    --------
    >>> import mortframe as mf
    >>> from sklearn.pipeline import make_pipeline
    >>> men = mf.datasets.load_denmark().select(populations="male", ages=(60, None))
    >>> pipeline = make_pipeline(mf.get_model("poisson-lee-carter"), LifeAnnuity(age=[65, 70]))
    >>> list(pipeline.fit_transform(men).index)
    [('male', 65, 2013), ('male', 70, 2013)]
    """

    age: Any
    year: Any = None
    interest: Any = 0.04
    indexation: float = 0.0
    frequency: int = 1
    timing: str = "due"
    term: int | None = None
    deferral: int = 0
    basis: str = "cohort"
    fractional: str = "constant_force"
    _: KW_ONLY
    born: Any = None
    conversion: str = "exponential"

    column = "annuity"

    def _span(self) -> int | None:
        return Annuity.of(self).span

    def _length(self) -> int | None:
        return Annuity.of(self).stop

    def _premium_years(self) -> int:
        return max(Annuity.of(self).deferral, 1)

    def _benefits(self, life: Life, discount: Discount, elapsed: int) -> Array:
        return Annuity.of(self).after(elapsed).value(life, discount)
