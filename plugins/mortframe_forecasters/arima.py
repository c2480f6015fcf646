"""ARIMA forecasters, of a given or a chosen order."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from mortframe.base import Array, IndexForecaster, check_whole, correlated_normals, documented
from mortframe.exceptions import DataError, warn
from mortframe_forecasters.arima_fit import Search, fit_series


class _ArimaBase(IndexForecaster):
    """Each index has its own model; their shocks are correlated as their residuals are."""

    handles_gaps = True
    keeps_shocks = True

    def _fit_each(self, values: Array, order: tuple[int, int, int] | Search, drift: bool) -> None:
        self.fits_ = [fit_series(series, order, bool(drift)) for series in values.T]
        if not all(fit.converged for fit in self.fits_):
            warn("An ARIMA fit did not converge. Try a lower order.", ConvergenceWarning)
        self.orders_ = [fit.order for fit in self.fits_]
        self.drift_ = np.array([fit.drift for fit in self.fits_])
        self.sigma_ = np.array([fit.sigma for fit in self.fits_])
        residuals = np.column_stack([fit.residuals for fit in self.fits_])
        absent = np.isnan(residuals)
        residuals[absent] = 0
        residuals /= np.maximum(np.linalg.norm(residuals, axis=0), 1e-300)
        self.covariance_ = residuals.T @ residuals * np.outer(self.sigma_, self.sigma_)
        scaled = residuals * self.sigma_ * np.sqrt((~absent).sum(axis=0))
        self.shocks_ = np.where(absent & (self.sigma_ > 0), np.nan, scaled)

    def _predict(self, n_steps: int) -> Array:
        return np.column_stack([fit.mean(n_steps) for fit in self.fits_])

    def _simulate(self, n_steps: int, n_paths: int, rng: np.random.Generator) -> Array:
        paths = correlated_normals(self.covariance_, (n_steps, n_paths), rng, self)
        lags = np.subtract.outer(np.arange(n_steps), np.arange(n_steps))
        for i, fit in enumerate(self.fits_):
            paths[:, :, i] = np.tril(fit.response(n_steps)[lags]) @ paths[:, :, i].copy()
        return paths.swapaxes(0, 1) + self._predict(n_steps)


@documented
@dataclass(repr=False, eq=False)
class ARIMA(_ArimaBase):
    """An ARIMA(p, d, q) model of each index, fitted by maximum likelihood.

        y_t = the index, differenced d times, less the drift
        y_t = a_1 y_(t-1) + ... + a_p y_(t-p) + e_t + b_1 e_(t-1) + ... + b_q e_(t-q)

    Sample paths take the estimates as known. Several indexes keep the correlation of their
    residuals.

    Parameters
    ----------
    order : (int, int, int)
        p, d and q.
    drift : bool
        Whether the differenced series has a mean. With a d of 2 or more it has none.

    Attributes
    ----------
    orders_ : list of tuple
        The order (p, d, q) of each index.
    drift_, sigma_ : ndarray (index,)
        The drift, and the standard deviation of e.

    Examples
    --------
    >>> ARIMA((1, 1, 0)).fit([9.0, 7.5, 6.5, 4.0, 3.5, 1.0]).predict(3).shape
    (3, 1)

    References
    ----------
    Box and others (2015)
    """

    order: tuple[int, int, int] = (1, 1, 0)
    drift: bool = True

    def _fit(self, values: Array) -> None:
        if np.shape(self.order) != (3,):
            raise ValueError(f"order must be (p, d, q); got {self.order!r}.")
        p, d, q = (check_whole("Each part of order", part, 0) for part in self.order)
        count, needed = np.count_nonzero(~np.isnan(values[:, 0])), p + d + q + 2
        if count < needed:
            raise DataError(
                f"ARIMA{p, d, q} needs at least {needed} points, but the index has {count}. "
                "Fit on more years, or lower the order."
            )
        self._fit_each(values, (p, d, q), self.drift)


@documented
@dataclass(repr=False, eq=False)
class AutoARIMA(_ArimaBase):
    """The ARIMA model with the best information criterion.

        y_t = the index, differenced d times, less the drift
        y_t = a_1 y_(t-1) + ... + a_p y_(t-p) + e_t + b_1 e_(t-1) + ... + b_q e_(t-q)

    Left to itself, pmdarima tends to take d = 2 or to drop the drift, and either moves a long
    forecast a great deal. So d is 1 and the drift is kept, unless you say otherwise.

    Parameters
    ----------
    d : int or None
        The number of differences. With None, KPSS tests choose it.
    drift : bool
        Whether the differenced series has a mean.
    max_p, max_q : int
        The largest orders to try.
    information_criterion : {"aicc", "aic", "bic", "hqic"}
        What the orders are compared by.
    engine : {"pmdarima", "native"}
        What fits the orders. "native" is mortframe's own exact likelihood, which is far faster. It
        nearly always chooses the same order.

    Attributes
    ----------
    orders_ : list of tuple
        The order (p, d, q) of each index.
    drift_, sigma_ : ndarray (index,)
        The drift, and the standard deviation of e.

    Examples
    --------
    >>> AutoARIMA().fit([9.0, 7.5, 6.5, 4.0, 3.5, 1.0]).orders_
    [(0, 1, 0)]

    References
    ----------
    Hyndman and Khandakar (2008)
    """

    d: Literal[0, 1, 2, None] = 1
    drift: bool = True
    max_p: int = 2
    max_q: int = 2
    information_criterion: Literal["aicc", "aic", "bic", "hqic"] = "aicc"
    engine: Literal["pmdarima", "native"] = "pmdarima"

    min_points = 4

    def _fit(self, values: Array) -> None:
        limits = check_whole("max_p", self.max_p, 0), check_whole("max_q", self.max_q, 0)
        search = Search(self.d, *limits, self.information_criterion, self.engine)
        self._fit_each(values, search, self.drift)

    def speed_hint(self) -> str:
        hint = (
            "AutoARIMA(engine='native') searches far faster. In a command, say "
            "forecaster.name=auto-arima,forecaster.engine=native."
        )
        return hint * (self.engine == "pmdarima")
