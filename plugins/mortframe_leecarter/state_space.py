"""Lee-Carter in state-space form, after de Jong and Tickle."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from mortframe import MortalityData
from mortframe.base import (
    Array,
    Factors,
    IndexModel,
    LinkedStream,
    ModelTags,
    age_basis,
    check_number,
    check_whole,
    correlated_normals,
    documented,
    filled_log_rates,
    fit_factors,
    symmetric_root,
    unit_sum,
)
from mortframe.exceptions import warn


@documented
@dataclass(repr=False, eq=False)
class StateSpaceLeeCarter(IndexModel):
    """The Lee-Carter model in state-space form, with smooth age terms.

        ln m = a_x + b_x k_t + noise,    with sum b_x = 1 and sum k_t = 0
        k_t = k_(t-1) + drift + noise

    x is the age, t the year and m the central death rate. a_x and b_x are splines, and each age has
    its own noise variance. Everything is estimated together by the EM algorithm, so that noise in
    the rates is not mistaken for movement in k_t. It fits one population.

    Parameters
    ----------
    knot_spacing : float
        The years of age between the knots of the splines.
    max_iter : int
        The largest number of EM steps.
    forecaster : IndexForecaster or str, optional
        By default the model's own equation for k_t, with the uncertainty of the drift and of the
        last state.

    Attributes
    ----------
    drift_, sigma_ : float
        The mean and the standard deviation of the yearly changes in k_t.
    noise_ : ndarray (age,)
        The standard deviation of the log rates about the model.

    Examples
    --------
    >>> import mortframe as mf
    >>> men = mf.datasets.load_denmark().select(populations="male", ages=(60, 89))
    >>> StateSpaceLeeCarter().fit(men).predict(30).rates.shape
    (30, 30, 1)

    References
    ----------
    de Jong and Tickle (2006)
    """

    knot_spacing: float = 4.0
    max_iter: int = 1000
    forecaster: Any = field(default=None, kw_only=True)

    tags = ModelTags(min_years=4)

    def _decompose(self, data: MortalityData) -> Factors:
        cube, known = filled_log_rates(data)
        y, seen = cube[..., 0], np.ones(data.shape[:2]) if known is None else known[..., 0]
        basis = age_basis(data.grid, check_number("knot_spacing", self.knot_spacing, 1))[0]
        ax, bx, kt = fit_factors(y, 1)
        b, k, gaps = bx[:, 0], kt[:, 0], np.diff(data.grid.steps)
        moves, span = np.diff(np.eye(len(y)), axis=0), gaps.sum()
        # The drift is integrated out, so the prior on k penalises only departures from a line.
        ends = moves.sum(axis=0)
        stiffness = moves.T @ (moves / gaps[:, None]) - np.outer(ends, ends) / span
        noise = np.maximum(((y - ax - np.outer(k, b)) ** 2).mean(axis=0), 1e-10)
        variance = max(k @ stiffness @ k / (len(y) - 2), 1e-12)
        self.converged_ = False
        for self.n_iter_ in range(1, check_whole("max_iter", self.max_iter) + 1):  # noqa: B020
            before, weights = (ax + np.outer(k, b), variance), seen / noise
            spread = np.linalg.inv(np.diag(weights @ b**2 + 1e-9) + stiffness / variance)
            k = spread @ ((weights * (y - ax)) @ b)
            k -= k.mean()
            ax, b = _loadings(y, weights, k, np.diag(spread), basis)
            squares = (y - ax - np.outer(k, b)) ** 2 + np.outer(np.diag(spread), b**2)
            noise = np.maximum(
                (seen * squares).sum(axis=0) / np.maximum(seen.sum(axis=0) - 2, 1), 1e-10
            )
            variance = max((k @ stiffness @ k + np.vdot(stiffness, spread)) / (len(y) - 2), 1e-12)
            # Only the product b k is identified, so b is held to a length of 1.
            length = max(float(np.linalg.norm(b)), 1e-150)
            b, k = b / length, k * length
            variance, spread = max(variance * length**2, 1e-12), spread * length**2
            moved = np.abs(ax + np.outer(k, b) - before[0]).max()
            if max(moved, abs(variance**0.5 - before[1] ** 0.5)) < 1e-5:
                self.converged_ = True
                break
        if not self.converged_:
            warn(
                f"StateSpaceLeeCarter did not converge in {self.max_iter} steps.",
                ConvergenceWarning,
            )
        bx, both = unit_sum(b[:, None], np.append(k, 1.0)[:, None])
        kt, scale = both[:-1], abs(float(both[-1, 0]))
        self.drift_, self.sigma_ = float(ends @ kt[:, 0] / span), scale * variance**0.5
        self.noise_ = np.sqrt(noise)
        picks = np.array([np.eye(len(y))[-1], ends / span])
        self._doubt = scale**2 * (picks @ spread @ picks.T + np.diag([0, variance / span]))
        return Factors(ax, bx, kt)

    def _index_groups(self) -> list[tuple[slice, Any]]:
        return [(slice(None), "rwd" if self.forecaster is None else self.forecaster)]

    def _future_indexes(self, n_steps: int, n_paths: int, rng: np.random.Generator | None) -> Array:
        if self.forecaster is not None or len(self.excluded_years_) or rng is None:
            return super()._future_indexes(n_steps, n_paths, rng)
        doubt, one, owner = rng.standard_normal((n_paths, 2)), np.eye(1), self.forecaster_
        if isinstance(rng, LinkedStream):
            doubt[:, 1:] = correlated_normals(one, (n_paths,), rng, owner)
        last, drift = (doubt @ symmetric_root(self._doubt)).T
        shocks = correlated_normals(one, (n_steps, n_paths), rng, owner)[..., 0]
        steps = self.drift_ + drift + self.sigma_ * shocks
        return (self.factors_.indexes[-1, 0] + last + steps.cumsum(axis=0)).T[:, :, None]


def _loadings(
    y: Array, weights: Array, k: Array, doubt: Array, basis: Array
) -> tuple[Array, Array]:
    """The spline a_x and b_x that best fit, given the mean and the variance of each k_t."""
    m0, m1, m2 = (
        basis.T * (moment @ weights) @ basis for moment in (np.ones(len(k)), k, k**2 + doubt)
    )
    normal = np.block([[m0, m1], [m1, m2]])
    normal += np.diag(1e-11 * np.diag(normal) + 1e-12)
    target = np.concatenate([(weights * y).sum(axis=0) @ basis, k @ (weights * y) @ basis])
    level, loading = np.linalg.solve(normal, target).reshape(2, -1) @ basis.T
    return level, loading
