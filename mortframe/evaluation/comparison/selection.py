"""Is the winner really better? Tests on the losses of overlapping forecasts."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from mortframe._checks import check_choice, check_number, check_whole
from mortframe._typing import Array
from mortframe.evaluation.comparison import significance
from mortframe.exceptions import DataError

SIGNIFICANCE = 0.1
IDENTICAL, UNTESTED, CHANCE = "identical forecasts", "too few origins", "could be chance"
WORSE, BETTER, MIXED = "significantly worse", "significantly better", "mixed"
_SEXES = ("female", "male", "total")
_ROUNDING = 1e-9  # of a loss, relative to its usual size


@dataclass(frozen=True)
class Losses:
    """Sums of a loss and counts of its cells, shaped `(candidate, origin, test year)`.

    `by_population` has both again, with a last axis for the `populations`. `twins` gives, for a
    candidate whose forecasts repeat another's, that other's name.
    """

    names: list[str]
    origins: Array
    horizons: Array
    sums: Array
    counts: Array
    period: int
    by_population: tuple[Array, Array]
    populations: tuple[str, ...]
    twins: dict[str, str] = field(default_factory=dict)


class Comparison:
    """The candidates' losses up to a horizon, as the test of equal accuracy needs them."""

    def __init__(self, losses: Losses, horizon: int | None) -> None:
        self.losses, tested = losses, losses.horizons[losses.counts[0] > 0]
        longest = int(tested.max(initial=losses.period))
        self.horizon = longest if horizon is None else min(check_whole("horizon", horizon), longest)
        within = (losses.horizons <= self.horizon)[..., None]
        sums, counts = ((part * within).sum(axis=2) for part in losses.by_population)
        if not counts.min(axis=0).any():
            raise DataError(f"No cell within {self.horizon} years of an origin could be scored.")
        self.means = sums.sum(axis=(1, 2)) / counts.sum(axis=(1, 2))
        by_place = _by_place(sums, counts, losses.populations)
        rows, places = _largest_block(np.isfinite(by_place.sum(axis=0)))
        scored = counts.min(axis=0).any(axis=0)
        self.unscored = [name for name, own in zip(losses.populations, scored) if not own]
        self.is_whole = rows.all() and len(places) == by_place.shape[2]
        self.origins, self.relative = losses.origins[rows], by_place[:, rows][:, :, places]

    @property
    def origins_needed(self) -> int:
        """At the spacing that the origins have."""
        gaps = np.diff(self.origins)
        spacing = int(np.median(gaps)) if len(gaps) else self.losses.period
        count, places = len(self.origins), self.relative.shape[2]
        needed = significance.origins_needed(spacing, self.horizon, places)
        # Uneven origins may be worth more or less than their usual spacing suggests.
        enough = significance.can_test(self.origins, self.horizon, places)
        return min(needed, count) if enough else max(needed, count + 1)

    @cached_property
    def originals(self) -> Array:
        """For each candidate, the position of the first that has the same forecasts."""
        names = self.losses.names
        return np.array([names.index(self.losses.twins.get(name, name)) for name in names])

    def against(self, other: int) -> tuple[Array, Array, Array]:
        """For each candidate: its mean relative gap to another, the statistic and the p-value."""
        gaps = self.relative - self.relative[other]
        statistics, p_values = significance.equal_accuracy(gaps, self.origins, self.horizon)
        same = (self.originals == self.originals[other]) | (np.abs(gaps).max((1, 2)) < _ROUNDING)
        statistics[same], p_values[same] = 0.0, 1.0
        return np.where(same, 0, gaps.mean(axis=(1, 2))), statistics, p_values


def _by_place(sums: Array, counts: Array, populations: tuple[str, ...]) -> Array:
    """Log losses `(candidate, origin, place)`. A place's sexes move together, so count as one."""
    means = sums / np.where(counts > 0, counts, np.nan)
    usual = np.abs(sums).sum(axis=(0, 1)) / np.maximum(counts.sum(axis=(0, 1)), 1) + 1e-300
    # A plugin's loss may be negative, and is then compared by differences in units of its size.
    scaled = means / usual if (means < 0).any() else np.log(np.maximum(means / usual, _ROUNDING))
    places = [n.rpartition("/")[0] if n.rpartition("/")[2] in _SEXES else n for n in populations]
    member = np.array(places)[:, None] == list(dict.fromkeys(places))
    held = ~np.isnan(scaled) @ member.astype(float)
    return np.nan_to_num(scaled) @ member / np.where(held > 0, held, np.nan)


def _largest_block(scored: Array) -> tuple[Array, Array]:
    """The most origins and places such that every one of those places is scored at every origin."""
    order = np.argsort(-scored.sum(axis=0), kind="stable")
    common = np.logical_and.accumulate(scored[:, order], axis=1)
    last = int((common.sum(axis=0) * np.arange(1, len(order) + 1)).argmax())
    return common[:, last], order[: last + 1]


def nested(losses: Losses) -> pd.DataFrame:
    years, rows = losses.origins[:, None] + losses.horizons, {}
    for i, origin in enumerate(losses.origins):
        counts = (losses.counts * (years <= origin)).sum(axis=(1, 2))
        if counts.all() and losses.counts[:, i].sum(axis=1).all():
            known = (losses.sums * (years <= origin)).sum(axis=(1, 2)) / counts
            # Ties go by name: the order of `names` is itself hindsight.
            chosen = min(range(len(known)), key=lambda c: (known[c], losses.names[c]))
            later = losses.sums[:, i].sum(axis=1) / losses.counts[:, i].sum(axis=1)
            rows[int(origin)] = (losses.names[chosen], later[chosen], later[0], later.min())
    if not rows:
        raise DataError(
            "A nested backtest needs an origin after some earlier test year. Add origins."
        )
    columns = ["chosen", "score", "overall_winner", "best_in_hindsight"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("origin")


def diebold_mariano(losses: Losses, against: str, horizon: int | None) -> pd.DataFrame:
    check_choice("against", against, losses.names)
    comparison, other = Comparison(losses, horizon), losses.names.index(against)
    gaps, statistics, p_values = comparison.against(other)
    difference = comparison.means - comparison.means[other]
    cases = {
        IDENTICAL: comparison.originals == comparison.originals[other],
        UNTESTED: np.isnan(p_values),
        CHANCE: p_values >= SIGNIFICANCE,
        MIXED: statistics * difference <= 0,
        WORSE: difference > 0,
    }
    columns = {
        "difference": difference,
        "statistic": statistics,
        "p_value": p_values,
        "horizon": comparison.horizon,
        "typical_ratio": np.exp(gaps),
        "n_origins": len(comparison.origins),
        "n_places": comparison.relative.shape[2],
        "origins_needed": comparison.origins_needed,
        "reading": np.select(list(cases.values()), list(cases), BETTER),
    }
    return pd.DataFrame(columns, pd.Index(losses.names, name="candidate")).drop(against)


def confidence_set(losses: Losses, level: float, horizon: int | None) -> pd.DataFrame:
    """Drop each candidate that another beats, allowing for the number of others that might."""
    check_number("level", level, 0, 1)
    comparison = Comparison(losses, horizon)
    distinct, p_values = np.unique(comparison.originals), np.ones(len(losses.names))
    for other in distinct:
        _, statistics, own = comparison.against(other)
        beaten = (statistics > 0) & (comparison.means > comparison.means[other])
        # Bonferroni's bound on one side. For two or three candidates, it is the two-sided test.
        p_values[beaten] = np.minimum(p_values, own * max((len(distinct) - 1) / 2, 1))[beaten]
    p_values = p_values[comparison.originals]
    columns = {
        "loss": comparison.means,
        "p_value": p_values if comparison.origins_needed <= len(comparison.origins) else np.nan,
        "in_set": p_values > 1 - level,
        "horizon": comparison.horizon,
    }
    return pd.DataFrame(columns, pd.Index(losses.names, name="candidate"))
