"""A roughness penalty on b_x, after Delwarde, Denuit and Eilers."""

import numpy as np

from mortframe.base import Array, regress, second_differences

_PENALTIES = 10.0 ** np.arange(-3, 5.1, 0.25)


def smooth_loadings(
    log_rates: Array, weights: Array, ax: Array, bx: Array, kt: Array, penalty: float | None
) -> tuple[Array, Array, Array, float]:
    """Penalised least squares, from the unpenalised fit. Gives a_x, b_x, k_t and the penalty.

    The penalty is relative to an average age's information, so it is free of k_t's scale. By
    default it is chosen by generalised cross-validation.
    """
    differences = second_differences(len(ax))
    roughness, bx = differences.T @ differences, bx.copy()
    for _ in range(200):
        before = kt @ bx.T
        for j in range(bx.shape[1]):
            rest = log_rates - ax - kt @ bx.T + np.outer(kt[:, j], bx[:, j])
            information = kt[:, j] ** 2 @ weights + 1e-300
            raw = kt[:, j] @ (weights * rest) / information
            share = information / information.mean()
            penalty = _cross_validate(raw, share, roughness) if penalty is None else penalty
            bx[:, j] = np.linalg.solve(np.diag(share) + penalty * roughness, share * raw)
        bx /= np.maximum(np.linalg.norm(bx, axis=0), 1e-300)
        kt = regress(bx, (log_rates - ax).T, weights.T)
        kt -= kt.mean(axis=0)
        ax = np.average(log_rates - kt @ bx.T, axis=0, weights=weights + 1e-300)
        if np.abs(kt @ bx.T - before).max() < 1e-8:
            break
    return ax, bx, kt, float(penalty or 0)


def _cross_validate(raw: Array, share: Array, roughness: Array) -> float:
    root = np.sqrt(share)
    values, vectors = np.linalg.eigh(roughness / root / root[:, None])
    shrunk = _PENALTIES[:, None] * np.maximum(values, 0)
    shrunk /= 1 + shrunk
    misfit = ((shrunk * (root * raw @ vectors)) ** 2).sum(axis=1)
    scores = misfit / (shrunk.sum(axis=1) + 1e-12) ** 2
    return float(_PENALTIES[scores.argmin()])
