"""Graduate crude death rates."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from mortframe._checks import check_number, check_whole
from mortframe._help import documented
from mortframe._typing import Array
from mortframe.base import one_thread
from mortframe.data import MortalityData, Projection, is_data
from mortframe.data.frames import tidy_frame
from mortframe.exceptions import DataError, UnusedArgumentWarning, warn
from mortframe.preprocessing.step import DataStep


@documented
@dataclass(repr=False, eq=False)
class Graduate(DataStep):
    """Whittaker-Henderson graduation, by Poisson likelihood.

        deaths - exposure x exp(y) = smoothing x D'D y

    y is the log rates, and D takes their differences. One year of data is smoothed over age, and
    several over age and year. Cells with no exposure get rates too. An open group keeps its own.

    Parameters
    ----------
    smoothing : float or (float, float), optional
        The penalty, or one for age and one for year. By default it is chosen for each population,
        by the Laplace approximation to the marginal likelihood.
    order : int
        The order of the differences. With 2, heavy smoothing gives Gompertz's law.

    Examples
    --------
    >>> import mortframe as mf
    >>> men = mf.datasets.load_denmark().select(populations="male", ages=(60, 89), years=2012)
    >>> step = Graduate().fit(men)
    >>> step.summary().columns.tolist(), step.table().shape, step.tests().shape
    (['age_smoothing', 'year_smoothing', 'edf'], (30, 7), (5, 3))

    References
    ----------
    Biessy (2023)
    """

    smoothing: Any = None
    order: int = 2

    def fit(self, X: Any, y: None = None) -> Self:
        self.fit_transform(X)
        return self

    def transform(self, X: Any) -> Any:
        """The graduated data. The step's own results stay those of its fit."""
        return clone(self).fit_transform(X) if is_data(X) or isinstance(X, Projection) else X

    def _apply(self, data: MortalityData) -> MortalityData:
        from mortframe.preprocessing.whittaker import Whittaker

        grid, order = data.grid, check_whole("order", self.order, 1, 4)
        n_ages = len(grid.ages) - grid.open_ended
        if not n_ages or np.ptp(grid.age_widths[:n_ages]):
            raise DataError("Graduate needs age groups of one width. Select the ages that have it.")
        ages = ((grid.ages[:n_ages] - grid.ages[0]) // grid.age_widths[0]).astype(int)
        self.cells_ = ages[None], (grid.steps - grid.steps[0])[:, None]
        lattice = np.zeros((2, ages[-1] + 1, 1 - grid.steps[0], len(grid.populations)))
        lattice[(slice(None), *self.cells_)] = np.array(data.counts)[:, :, :n_ages]
        self.data_, self.fits_ = data, []
        for name, (deaths, exposure) in zip(grid.populations, np.moveaxis(lattice, -1, 0)):
            if np.count_nonzero(deaths.sum(axis=1)) < min(order, n_ages):
                raise DataError(f"{name} has deaths at too few ages to graduate. Leave it out.")
            self.fits_.append(fit := Whittaker(deaths, exposure, order))
            with one_thread():
                fit.choose() if self.smoothing is None else fit.fit(self._given(fit.axes))
        rates = data.rates.copy()
        rates[:, :n_ages] = np.exp(self._on_cells([fit.log_rates for fit in self.fits_]))
        exposure = data.counts[1]
        return replace(data, rates=rates, deaths=np.nan_to_num(rates) * exposure, exposure=exposure)

    def _given(self, axes: list[int]) -> Array:
        pair = isinstance(self.smoothing, tuple | list | np.ndarray)
        if pair and len(self.smoothing) != 2:
            raise ValueError(
                f"smoothing is a number, or one for age and one for year: {self.smoothing}."
            )
        given = [check_number("smoothing", own, 0) for own in np.broadcast_to(self.smoothing, 2)]
        if pair and given[1] and 1 not in axes:
            warn("There are too few years to smooth over them.", UnusedArgumentWarning)
        return np.array(given) * np.isin([0, 1], axes)

    def _on_cells(self, values: list[Array]) -> Array:
        shape = self.fits_[0].shape
        return np.stack([own.reshape(shape)[self.cells_] for own in values], axis=-1)

    def _fitted(self) -> MortalityData:
        if not hasattr(self, "fits_"):
            raise NotFittedError("This Graduate is not fitted yet. Call fit first.")
        return self.data_.take(ages=slice(self.cells_[0].size))

    def summary(self) -> pd.DataFrame:
        """Each population's smoothing, and its effective degrees of freedom, `edf`."""
        index = pd.Index(self._fitted().populations, name="population")
        rows = [[*fit.smoothing, fit.edf] for fit in self.fits_]
        return pd.DataFrame(rows, index, ["age_smoothing", "year_smoothing", "edf"])

    def table(self, level: float = 0.9) -> pd.DataFrame:
        """Each cell's `crude` and graduated `rate`, the `std_error` of its log, and an interval."""
        from scipy.special import ndtri

        data, z = self._fitted(), ndtri((1 + check_number("level", level, 0, 1)) / 2)
        logs = self._on_cells([fit.log_rates for fit in self.fits_])
        errors = np.sqrt(self._on_cells([fit.variances for fit in self.fits_]))
        columns = dict(zip(("deaths", "exposure"), data.counts)) | {"crude": data.rates}
        columns |= {"rate": np.exp(logs), "std_error": errors}
        columns |= {"lower": np.exp(logs - z * errors), "upper": np.exp(logs + z * errors)}
        return tidy_frame(data.grid, columns).set_index(["year", "age", "population"])

    def tests(self) -> pd.DataFrame:
        """Each population's `mortframe.experience.graduation_tests`, along age within each year."""
        from mortframe.experience import graduation_tests

        names, tables = self._fitted().populations, []
        for fit in self.fits_:
            counts = fit.deaths, fit.exposure * np.exp(fit.log_rates)
            actual, expected = (own.reshape(fit.shape).T for own in counts)
            tables.append(graduation_tests(actual, expected, fit.edf))
        return pd.concat(tables, keys=names, names=["population"])
