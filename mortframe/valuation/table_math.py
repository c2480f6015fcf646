"""Life table columns as statistical offices publish them, for many tables at once."""

from __future__ import annotations

import numpy as np

from mortframe._typing import Array

# Andreev and Kingkade's a_0: it is linear in m_0 between these knots, as (m_0, a_0) pairs.
_INFANT = {
    "female": ([0.0, 0.01724, 0.06891], [0.14903, 0.11360, 0.31411]),
    "male": ([0.0, 0.02300, 0.08307], [0.14929, 0.10339, 0.29915]),
}
# Mean years lived by those who die in early groups, where deaths crowd towards the start.
_CHILDHOOD = {(0, 5): 0.7, (1, 4): 1.55}
_NEARLY_ALL = 0.95


def years_lived_by_the_dying(rates: Array, ages: Array, widths: Array, population: str) -> Array:
    """a_x for rates shaped `(..., age)`, whose last group is open."""
    safe = np.maximum(rates, 1e-12)
    ax = np.full(rates.shape, 0.5)
    wide = np.flatnonzero(widths[:-1] > 1)
    if len(wide):
        n, m = widths[wide], safe[..., wide]
        # A constant force within the group, moved later as mortality rises through it (Greville).
        level = np.where(n * m < 1e-4, n / 2, 1 / m - n / np.expm1(np.minimum(n * m, 700)))
        slope = np.where(ages[wide] >= 30, 0.09, 0.0)
        ax[..., wide] = level * (1 + np.minimum(n * slope / 6, 0.3))
    for i in np.flatnonzero(ages[:-1] < 2):
        if (ages[i], widths[i]) == (0, 1):
            sex = population.rpartition("/")[2]
            rules = [_INFANT[sex]] if sex in _INFANT else list(_INFANT.values())
            ax[..., i] = np.mean([np.interp(rates[..., i], *rule) for rule in rules], axis=0)
        elif (ages[i], widths[i]) in _CHILDHOOD:
            ax[..., i] = _CHILDHOOD[ages[i], widths[i]]
    # q reaches 1 where a m does, so this keeps q below 1 for any rate and width.
    ax = np.minimum(ax, _NEARLY_ALL / safe)
    ax[..., -1] = 1 / safe[..., -1]
    return ax


def table_columns(
    rates: Array, ages: Array, widths: Array, population: str = "total"
) -> dict[str, Array]:
    """mx, qx, ax, lx, dx, Lx, Tx and ex from a radix of 1. The last group is taken as open."""
    ax = years_lived_by_the_dying(rates, ages, widths, population)
    n = np.append(widths[:-1], 0.0)
    qx = np.ones(rates.shape)
    qx[..., :-1] = (n * rates)[..., :-1] / (1 + (n - ax) * rates)[..., :-1]
    lx = np.ones(rates.shape)
    np.cumprod(1 - qx[..., :-1], axis=-1, out=lx[..., 1:])
    lived = n * (1 - qx) + ax * qx
    ex = lived.copy()
    for i in range(len(ages) - 2, -1, -1):  # backwards, so that it holds where lx underflows
        ex[..., i] += (1 - qx[..., i]) * ex[..., i + 1]
    return {
        "mx": rates,
        "qx": qx,
        "ax": ax,
        "lx": lx,
        "dx": lx * qx,
        "Lx": lx * lived,
        "Tx": lx * ex,
        "ex": ex,
    }
