"""Seeds, independent streams, and correlated draws."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise
from typing import Protocol

import numpy as np

from mortframe._typing import Array, Seed

_ROUNDING = 1e-12  # an eigenvalue below this share of the largest is 0
_FEWEST_SHARED = 5  # years of shocks, from which a correlation is estimated


def entropy(random_state: Seed) -> int:
    """One whole number from which every random stream is derived."""
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31))
    if isinstance(random_state, int | np.integer) and random_state >= 0:
        return int(random_state)
    if isinstance(random_state, np.random.Generator | np.random.SeedSequence | None):
        return int(np.random.default_rng(random_state).integers(2**63))
    raise ValueError(f"random_state must be a whole number, 0 or more; got {random_state!r}.")


def stream(seed: int, *key: int) -> np.random.Generator:
    """The random stream for one part of a job. Different keys give independent streams."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def symmetric_root(covariance: Array) -> Array:
    """The root under which a draw that populations share moves them the same way."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


def _whitener(covariance: Array) -> Array:
    """The inverse of the symmetric root, in the directions that vary."""
    values, vectors = np.linalg.eigh(covariance)
    varies = values > _ROUNDING * values.max()
    return (vectors[:, varies] / np.sqrt(values[varies])) @ vectors[:, varies].T


class Shocked(Protocol):
    """What a `Link` needs of a forecaster."""

    def past_shocks(self) -> Mapping[int, Array] | None: ...

    def shock_years(self, n_steps: int) -> Array: ...


class Link:
    """Forecasters whose future shocks are to be correlated as their past ones were.

    Each keeps its own covariance. Each pair is compared over the years that both have.

    Attributes
    ----------
    unrelated : list of (int, int)
        The positions of the pairs that share too few years, and so stay independent.
    """

    def __init__(self, forecasters: Sequence[Shocked]) -> None:
        self.forecasters = list(forecasters)
        self.unrelated: list[tuple[int, int]] = []
        shocks = [own.past_shocks() or {} for own in forecasters]
        ends = np.cumsum([0, *(len(next(iter(own.values()), [])) for own in shocks)])
        self.parts = parts = [slice(a, b) for a, b in pairwise(ends)]
        joint = np.eye(ends[-1])
        for i, j in combinations(range(len(shocks)), 2):
            years = sorted(shocks[i].keys() & shocks[j].keys())
            if len(years) < max(_FEWEST_SHARED, len(joint[parts[i]]) + len(joint[parts[j]]) + 1):
                self.unrelated.append((i, j))
                continue
            pair = [np.array([own[year] for year in years]) for own in (shocks[i], shocks[j])]
            centred = [own - own.mean(axis=0) for own in pair]
            first, second = (own @ _whitener(own.T @ own) for own in centred)
            joint[parts[i], parts[j]] = first.T @ second
            joint[parts[j], parts[i]] = second.T @ first
        # Pairs from different years may contradict each other. The root drops what cannot be, and
        # each forecaster's draws are then made standard again.
        self.root = symmetric_root(joint)
        for part in parts:
            if (own := self.root[:, part]).size:
                self.root[:, part] = own @ _whitener(own.T @ own)


class LinkedStream(np.random.Generator):
    """A stream that gives linked forecasters their parts of one draw for each year."""

    def __init__(self, rng: np.random.Generator, links: Sequence[Link]) -> None:
        super().__init__(rng.bit_generator)
        self._drawn: dict[tuple[int, int | None], Array] = {}
        self._links = links

    def linked_normals(self, owner: Shocked, shape: tuple[int, ...]) -> Array | None:
        """Standard draws `(step, path, index)` or `(path, index)`, if the owner is linked."""
        for number, link in enumerate(self._links):
            for own, part in zip(link.forecasters, link.parts):
                if own is owner and part.stop > part.start:
                    years = owner.shock_years(shape[0]).tolist() if len(shape) > 1 else [None]
                    draws = [self._draw(number, year, shape[-1])[:, part] for year in years]
                    return np.reshape(draws, (*shape, -1))
        return None

    def _draw(self, number: int, year: int | None, n_paths: int) -> Array:
        if (number, year) not in self._drawn:
            root = self._links[number].root
            self._drawn[number, year] = self.standard_normal((n_paths, len(root))) @ root
        return self._drawn[number, year]


def correlated_normals(
    covariance: Array,
    shape: tuple[int, ...],
    rng: np.random.Generator,
    owner: Shocked | None = None,
) -> Array:
    """Normal draws shaped `(*shape, index)`. The covariance may be singular.

    A forecaster names itself as the `owner` of its shocks `(step, path)`, and of any error in its
    estimates `(path,)`, so that a `Link` can correlate them with other forecasters'.
    """
    draws = None
    if isinstance(rng, LinkedStream) and owner is not None:
        draws = rng.linked_normals(owner, shape)
    if draws is None:
        draws = rng.standard_normal((*shape, len(covariance)))
    if len(covariance) == 1:
        draws *= np.sqrt(covariance[0, 0])
        return draws
    root = symmetric_root(covariance)
    return (draws.reshape(-1, len(root)) @ root).reshape(draws.shape)


def with_extra_variance(
    means: Array, dispersions: Array | float, rng: np.random.Generator
) -> Array:
    """Gamma draws about the means, with which Poisson deaths become negative binomial."""
    shapes = 1 / np.maximum(dispersions, _ROUNDING)
    return means * rng.standard_gamma(shapes, means.shape) / shapes
