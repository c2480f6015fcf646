"""Linear algebra on the small blocks, and the one dense matrix, of a Newton step."""

from __future__ import annotations

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from mortframe._typing import Array


def damped(matrices: Array, damping: float) -> Array:
    result = matrices.copy()
    diagonal = np.einsum("...ii->...i", result)
    diagonal += damping * diagonal + 1e-12
    return result


def inverse_roots(blocks: Array) -> Array:
    """The inverse of each small block's Cholesky factor, by Gram-Schmidt on all at once."""
    root = np.zeros(blocks.shape)
    for i in range(blocks.shape[1]):
        row = root[:, i]
        row[:, i] = 1.0
        pivot = blocks[:, i, i].copy()
        for earlier in range(i):
            overlap = (root[:, earlier] * blocks[:, i]).sum(axis=1)
            row -= overlap[:, None] * root[:, earlier]
            pivot -= overlap**2
        row /= np.sqrt(np.maximum(pivot, 1e-14 * blocks[:, i, i]))[:, None]
    return root


def cholesky(matrix: Array) -> Array | None:
    """None where the matrix is not positive definite. It is overwritten."""
    # It is symmetric, so its transpose serves LAPACK's column order with no copy.
    root, failed = dpotrf(matrix.T, lower=1, clean=0, overwrite_a=1)
    return None if failed else root


def solve(root: Array, side: Array) -> Array:
    return dpotrs(root, side, lower=1)[0]
