"""Smooth functions of age, and their covariances."""

from __future__ import annotations

import numpy as np

from mortframe.base import Array
from mortframe_auto.constants import ByAge, Constants

_MATERN = np.sqrt(3)  # the Matérn correlation of order 3/2 has this factor


def along(points: ByAge, at: Array | float) -> Array:
    return np.asarray(np.interp(at, *np.transpose(points)))


def smoother(places: Array, length: float, weights: Array | float = 1) -> Array:
    """A matrix whose rows are Gaussian weights that sum to 1."""
    near = np.exp(-(((places[:, None] - places) / length) ** 2) / 2) * weights
    return near / near.sum(axis=1, keepdims=True)


class Ages:
    """The centres of the age groups, and the same on a scale that gives childhood more room."""

    def __init__(self, centres: Array, c: Constants) -> None:
        self.centres, self.c = centres, c
        self.stretched = centres + c.stretch * np.log1p(centres)
        self.room = np.gradient(self.stretched) if len(centres) > 1 else np.ones(1)

    def size(self, taper: float, level_from: float = np.inf) -> Array:
        """The size of a noise at each age. It falls with age, and may then stay level."""
        return np.exp(-taper * (np.minimum(self.centres, level_from) - self.c.middle_age))

    def covariance(self, length: float, taper: float = 0, shared: bool = True) -> Array:
        """K(length, taper): a Matérn correlation, partly common to all ages, times their sizes."""
        distance = _MATERN * np.abs(self.stretched[:, None] - self.stretched) / length
        common, size = self.c.shared * shared, self.size(taper, self.c.taper_until)
        return np.outer(size, size) * (common + (1 - common) * (1 + distance) * np.exp(-distance))

    def functions(self, length: float, spacing: float) -> tuple[Array, Array]:
        """The leading eigenvectors of K(length), as columns, and their variances."""
        count = int(np.ptp(self.stretched) / spacing) + self.c.spare_functions
        variances, vectors = np.linalg.eigh(self.covariance(length))
        return vectors[:, -count:], np.maximum(variances[-count:], 0)
