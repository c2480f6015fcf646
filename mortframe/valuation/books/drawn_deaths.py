"""A book's payments when each life's death is drawn."""

from __future__ import annotations

import numpy as np

from mortframe._typing import Array
from mortframe.valuation.books.payments import Forces, Payments

_DRAWS_AT_ONCE, _FEW_LIVES = 1_000_000, 8


def drawn_flows(payments: Payments, forces: Forces, rng: np.random.Generator) -> Array:
    """The payments `(path, moment, year)`. A life dies when its hazard passes its own draw."""
    n_paths, most = forces.n_paths, forces.n_years
    frequency, terms = payments.schedule.frequency, payments.terms
    total = np.zeros((n_paths, most * frequency))
    order = np.argsort(payments.kind_of, kind="stable")
    members = np.split(order, np.bincount(payments.kind_of).cumsum()[:-1])
    columns = terms[["amount", "spouse_amount", "married"]].to_numpy().T
    counts = terms["count"].to_numpy(int)
    for kind, own in enumerate(members):
        rows, lives = np.array([kind]), columns[:, own.repeat(counts[own])]
        n_years, size = (
            payments.n_years(forces, rows),
            max(_DRAWS_AT_ONCE // max(lives.shape[1], 1), 1),
        )
        hazards = [
            payments.hazards(forces, rows, life, n_years)[:, 0].swapaxes(1, 2).reshape(n_paths, -1)
            for life in range(1 + payments.kinds["has_spouse"][kind])
        ]
        growth = payments.growth(rows, n_years)[0].T.ravel()
        for start in range(0, n_paths, size):
            paths = slice(start, start + size)
            paid = _paid(payments, kind, [h[paths] for h in hazards], lives, rng)
            total[paths, : len(growth)] += paid * growth
    return total.reshape(n_paths, most, frequency).swapaxes(1, 2)


def _paid(
    payments: Payments, kind: int, hazards: list[Array], lives: Array, rng: np.random.Generator
) -> Array:
    """The yearly amounts in payment `(path, date)`, for the lives of one kind."""
    (n_paths, n_dates), (amount, spouse_amount, married) = hazards[0].shape, lives

    def dates_alive(hazard: Array) -> Array:
        draws = rng.standard_exponential((n_paths, len(amount)))
        if len(amount) <= _FEW_LIVES:
            return np.asarray((hazard[:, None] < draws[..., None]).sum(axis=2))
        return np.array([np.searchsorted(own, row) for own, row in zip(hazard, draws)])

    def until(ends: Array, amounts: Array) -> Array:
        places = ends + (n_dates + 1) * np.arange(n_paths)[:, None]
        weights = np.broadcast_to(amounts, ends.shape).ravel()
        leaving = np.bincount(places.ravel(), weights, n_paths * (n_dates + 1)).reshape(n_paths, -1)
        return np.cumsum(leaving[:, :0:-1], axis=1)[:, ::-1]

    ends = dates_alive(hazards[0])
    if payments.guarantee_end[kind] > payments.start[kind]:
        ends = np.where(
            ends > payments.reach[kind], np.maximum(ends, payments.guarantee_end[kind]), ends
        )
    paid = until(ends, amount) * (np.arange(n_dates) >= payments.start[kind])
    if len(hazards) > 1:
        later, owed = dates_alive(hazards[1]), spouse_amount * (rng.random(ends.shape) < married)
        paid += until(np.maximum(later, ends), owed) - until(ends, owed)
    return paid
