"""A large book on many paths.

Each member is valued exactly once, on the paths' mean rates. On a path, a life's chance of survival
is that on the mean rates times a ratio, which changes slowly with the date of birth and with time.
So the ratio is worked out only every half year of both, and a parabola joins each year's.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from mortframe._typing import Array
from mortframe.valuation.books.payments import Forces, Part, Payments
from mortframe.valuation.interest.discount import Discount

_KNOTS = np.array([0.0, 0.5, 1.0])  # within a year
_CORNERS = len(_KNOTS) ** 2  # of a couple's two birth dates
_KINDS_AT_ONCE, _PATHS_AT_ONCE = 4096, 32
_LARGEST_LOG = 40.0


def _between_knots(shares: Array) -> tuple[Array, Array]:
    """For parts of a year, the knots and their weights in a parabola, with the knots first."""
    weights = np.array(
        [(2 * shares - 1) * (shares - 1), 4 * shares * (1 - shares), shares * (2 * shares - 1)]
    )
    return np.indices(weights.shape)[0], weights


class ManyPaths:
    """Weights on the ratios, from which any path's present value in each year follows.

    A node is a cohort's knot of birth dates. Times are `(knot, year)`.
    """

    def __init__(self, payments: Payments, first: Forces, discount: Discount) -> None:
        self.payments, self.n_years = payments, first.n_years
        mean = [own.mean(axis=0, keepdims=True) for own in (first.before, first.after)]
        self._mean = replace(first, before=mean[0], after=mean[1])
        self._n_nodes = len(first.lengths) * len(_KNOTS)
        knots, self._shares = _between_knots(payments.birthdays)  # (corner, life, kind)
        self._nodes = payments.cohorts * len(_KNOTS) + knots
        couples = (self._nodes[:, None, 0] * self._n_nodes + self._nodes[None, :, 1]).reshape(
            _CORNERS, -1
        )
        pairs, places = np.unique(couples, return_inverse=True)
        self._pair_of, (self._members, self._spouses) = (
            places.reshape(_CORNERS, -1),
            np.divmod(pairs, self._n_nodes),
        )
        n_times = len(_KNOTS) * self.n_years
        self._single, self._joint = (
            np.zeros((self._n_nodes, n_times)),
            np.zeros((len(pairs), n_times)),
        )
        self._fixed = np.zeros(self.n_years)
        self._at_retirement = sparse.csr_array((self._n_nodes * n_times, self.n_years))
        self._factors = discount(payments.schedule.times(self.n_years)).astype(payments.precision)
        for start in range(0, len(payments), _KINDS_AT_ONCE):
            self._add(np.arange(start, min(start + _KINDS_AT_ONCE, len(payments))))
        self._joint = np.ascontiguousarray(self._joint.T)
        self._bend = self._bends()
        self._mean_hazards = self._hazards(self._mean)

    def _bends(self) -> Array:
        """The time before a birthday has a corner, which no parabola follows. For each cohort, this
        much more of it at the middle knots makes it right on average."""
        payments, moments = self.payments, self.payments.schedule.moments
        in_time = _between_knots(moments)[1].mean(axis=1)
        exact = sum(np.minimum(payments.birthdays, moment) for moment in moments) / len(moments)
        joined = np.tensordot(in_time @ np.minimum.outer(_KNOTS, _KNOTS), self._shares, 1)
        missed, middle = (
            np.bincount(payments.cohorts.ravel(), (own * payments.amounts).ravel())
            for own in (exact - joined, in_time[1] * self._shares[1])
        )
        return np.divide(missed, middle, out=np.zeros(len(missed)), where=middle > 0)

    def _within_year(self, moments: Array, years: Array | int) -> Array:
        """The first year's knots start at the valuation date."""
        elapsed = self.payments.schedule.elapsed * (np.asarray(years) == 0)
        return np.clip((moments - elapsed) / (1 - elapsed), 0, 1)

    def _on_knots(self, weights: Array) -> Array:
        """From `(kind, moment, year)` to `(kind, knot, year)`."""
        moments = self.payments.schedule.moments
        first, later = (_between_knots(self._within_year(moments, year))[1] for year in (0, 1))
        result = later.astype(weights.dtype) @ weights
        result[..., 0] = weights[..., 0] @ first.T
        return result

    def _weights(self, part: Part) -> tuple[list[Array], Array]:
        """By date, those of the member's ratio, the spouse's and their product; and by year, that
        of the member's ratio at retirement, on which a guarantee depends."""
        worth = part.growth * self._factors[:, : part.growth.shape[-1]]
        amount, pension = (
            a[part.rows, None, None].astype(worth.dtype) for a in self.payments.amounts
        )
        own = amount * part.covered[0] * worth
        if part.started is not None:
            own *= part.started
        spouse = np.zeros_like(own) if part.spouse is None else pension * part.spouse[0] * worth
        joint, held = -spouse * part.covered[0], np.zeros(own[:, 0].shape)
        if part.guaranteed is not None:
            # There the ratios are at different times, and their product is taken to first order.
            mine, both = own * part.guaranteed, joint * part.guaranteed
            own, spouse, joint, held = (
                own - mine,
                spouse + both,
                joint - both,
                (mine + both).sum(axis=1),
            )
            self._fixed[: both.shape[-1]] -= both.sum(axis=(0, 1), dtype=float)
        return [own, spouse, joint], held

    def _add(self, rows: Array) -> None:
        reduced = np.zeros((3, len(rows), len(_KNOTS), self.n_years))
        held = np.zeros((len(rows), self.n_years))
        for part in self.payments.parts(self._mean, rows):
            weights, guaranteed = self._weights(part)
            at, years = part.rows - rows[0], slice(guaranteed.shape[1])
            held[at, years] = guaranteed
            for target, own in zip(reduced, weights):
                target[at, :, years] = self._on_knots(own)

        def spread(places: Array, shares: Array, count: int, values: Array) -> Array:
            columns = np.broadcast_to(np.arange(len(rows)), places.shape).ravel()
            matrix = sparse.csr_array(
                (shares.ravel(), (places.ravel(), columns)), (count, len(rows))
            )
            return matrix @ values

        nodes, shares, flat = (
            self._nodes[..., rows],
            self._shares[..., rows],
            reduced.reshape(3, len(rows), -1),
        )
        for life in (0, 1):
            self._single += spread(nodes[:, life], shares[:, life], self._n_nodes, flat[life])
        used, places = np.unique(self._pair_of[:, rows], return_inverse=True)
        products = (shares[:, None, 0] * shares[None, :, 1]).reshape(_CORNERS, -1)
        self._joint[used] += spread(places.reshape(_CORNERS, -1), products, len(used), flat[2])
        if held.any():
            schedule, reach = self.payments.schedule, self.payments.reach[rows]
            year, moment = np.divmod(np.maximum(reach, 0), schedule.frequency)
            knots, weights_ = _between_knots(
                self._within_year(schedule.moments[moment], year) * (reach >= 0)
            )
            cells = (nodes[:, None, 0] * len(_KNOTS) + knots) * self.n_years + year
            corners = shares[:, None, 0] * weights_
            count = self._at_retirement.shape[0]
            self._at_retirement += spread(cells, corners, count, sparse.csr_array(held))

    def _hazards(self, forces: Forces) -> Array:
        """`(node, time, path)`."""
        cohorts, elapsed = np.arange(len(forces.lengths)), self.payments.schedule.elapsed
        nodes = cohorts.repeat(len(_KNOTS)), np.tile(_KNOTS, len(cohorts))
        total = forces.hazards(*nodes, _KNOTS, elapsed, self.n_years)
        total[..., :1] = forces.hazards(*nodes, elapsed + (1 - elapsed) * _KNOTS, elapsed, 1)
        bend = self._bend[:, None] * np.subtract(*forces.of(cohorts, self.n_years))[..., 1:]
        total[:, 1 :: len(_KNOTS), 1, 1:] += bend
        return total.reshape(len(total), self._n_nodes, -1).transpose(1, 2, 0)

    def by_year(self, forces: Forces) -> Array:
        """The present values of each year's payments, as `(path, year)`."""
        parts = []
        for start in range(0, forces.n_paths, _PATHS_AT_ONCE):
            paths = slice(start, start + _PATHS_AT_ONCE)
            own = replace(forces, before=forces.before[paths], after=forces.after[paths])
            logs = np.subtract(self._mean_hazards, self._hazards(own), order="C", dtype=float)
            parts.append(self._weighed(np.exp(np.minimum(logs, _LARGEST_LOG, out=logs), out=logs)))
        return np.concatenate(parts)

    def _weighed(self, ratios: Array) -> Array:
        total = np.einsum("nt,ntp->tp", self._single, ratios)
        rows = np.searchsorted(self._members, np.arange(self._n_nodes + 1))
        matrix = sparse.csr_array((self._joint[0], self._spouses, rows), (self._n_nodes,) * 2)
        for time, weights in enumerate(self._joint):
            if weights.any():
                matrix.data, own = weights, np.ascontiguousarray(ratios[:, time])
                total[time] += np.einsum("np,np->p", own, matrix @ own)
        yearly = total.reshape(len(_KNOTS), self.n_years, -1).sum(axis=0)
        yearly += self._at_retirement.T @ ratios.reshape(-1, ratios.shape[2])
        return yearly.T + self._fixed
