"""Lee-Carter by Poisson maximum likelihood."""

from dataclasses import dataclass

from mortframe.base import Array, check_whole
from mortframe.gapc import FREE, Declaration, GAPCModel


@dataclass(repr=False, eq=False)
class PoissonLeeCarter(GAPCModel):
    """deaths ~ Poisson(exposure x exp(a_x + b_x k_t)), after Brouhns, Denuit and Vermunt.

    Parameters
    ----------
    n_factors : int
        The number of b_x k_t terms. The other parameters are those of `GAPCModel`.

    Examples
    --------
    >>> import mortframe as mf
    >>> men = mf.datasets.load_denmark().select(populations="male")
    >>> PoissonLeeCarter().fit(men).converged_
    True
    """

    n_factors: int = 1

    def _declare(self, ages: Array) -> Declaration:
        return Declaration(period=[FREE] * check_whole("n_factors", self.n_factors))
