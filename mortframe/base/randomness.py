"""Seeds, independent streams, and correlated draws."""

from __future__ import annotations

import numpy as np

from mortframe._typing import Array, Seed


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


def correlated_normals(
    covariance: Array, shape: tuple[int, ...], rng: np.random.Generator
) -> Array:
    """Normal draws shaped `(*shape, index)`. The covariance may be singular."""
    draws = rng.standard_normal((*shape, len(covariance)))
    if len(covariance) == 1:
        draws *= np.sqrt(covariance[0, 0])
        return draws
    root = symmetric_root(covariance)
    return (draws.reshape(-1, len(root)) @ root).reshape(draws.shape)
