"""Is the winner really better? Tests on the losses of overlapping forecasts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtr

from mortframe._checks import check_choice, check_number, check_whole
from mortframe._typing import Array
from mortframe.exceptions import DataError

_RESAMPLES = 2000


@dataclass(frozen=True)
class Losses:
    """Sums of a loss and counts of its cells, shaped `(candidate, origin, test year)`."""

    names: list[str]
    origins: Array
    horizons: Array
    sums: Array
    counts: Array
    period: int

    def overlap(self, horizon: int) -> int:
        """The most origins whose forecasts, that far ahead, share a year."""
        later = self.origins[None] - self.origins[:, None]
        return int(((later >= 0) & (later < horizon)).sum(axis=1).max())

    def testable_horizon(self) -> int:
        """The longest horizon that the origins hold twice over; failing that, the shortest."""
        horizons = np.unique(self.horizons[self.counts[0] > 0]).tolist() or [self.period]
        fitting = [h for h in horizons if 2 * self.overlap(h) <= len(self.origins)]
        return max(fitting, default=horizons[0])

    def series(self, horizon: int | None) -> tuple[Array, int, int]:
        """Mean losses `(candidate, origin)` up to a horizon, that horizon, and its overlap."""
        horizon = self.testable_horizon() if horizon is None else check_whole("horizon", horizon)
        sums, counts = (
            (part * (self.horizons <= horizon)).sum(axis=2) for part in (self.sums, self.counts)
        )
        scored = counts.min(axis=0) > 0
        if not scored.any():
            raise DataError(f"No cell within {horizon} years of an origin could be scored.")
        return sums[:, scored] / counts[:, scored], horizon, self.overlap(horizon)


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


def equal_accuracy(differences: Array, overlap: int) -> tuple[float, float]:
    """The Diebold-Mariano statistic, corrected after Harvey, Leybourne and Newbold, and its p.

    The variance sums 2 overlap - 1 covariances, so Student's t has that many times fewer degrees
    of freedom.
    """
    n = len(differences)
    if not differences.any():
        return 0.0, 1.0
    if n < 2 * overlap:
        return np.nan, np.nan
    centred, lags = differences - differences.mean(), np.arange(1, overlap)
    covariances = np.array([centred[: n - lag] @ centred[lag:] for lag in range(overlap)]) / n
    # The usual estimate can be tiny or negative in short samples; Bartlett's cannot.
    usual, bartlett = covariances[1:].sum(), (1 - lags / overlap) @ covariances[1:]
    variance = covariances[0] + 2 * max(usual, bartlett)
    correction = np.sqrt((n - overlap) * (n - overlap + 1)) / n
    statistic = correction * differences.mean() / np.sqrt(max(variance, 1e-300) / n)
    return float(statistic), float(2 * stdtr(max(n / (2 * overlap - 1) - 1, 1), -abs(statistic)))


def diebold_mariano(losses: Losses, against: str, horizon: int | None) -> pd.DataFrame:
    check_choice("against", against, losses.names)
    series, horizon, overlap = losses.series(horizon)
    gaps = series - series[losses.names.index(against)]
    rows = {
        n: (g.mean(), *equal_accuracy(g, overlap))
        for n, g in zip(losses.names, gaps)
        if n != against
    }
    table = pd.DataFrame.from_dict(
        rows, orient="index", columns=["difference", "statistic", "p_value"]
    )
    return table.assign(horizon=horizon).rename_axis("candidate")


def confidence_set(losses: Losses, level: float, horizon: int | None) -> pd.DataFrame:
    """Drop the worst while the T-max test rejects, under a circular block bootstrap.

    With few independent blocks that bootstrap is too sure of itself, so a candidate is dropped only
    if the Diebold-Mariano test against the best agrees.
    """
    check_number("level", level, 0, 1)
    series, horizon, overlap = losses.series(horizon)
    n, means = series.shape[1], series.mean(axis=1)
    starts = np.random.default_rng(0).integers(n, size=(_RESAMPLES, -(-n // overlap), 1))
    picks = ((starts + np.arange(overlap)) % n).reshape(_RESAMPLES, -1)[:, :n]
    noise = np.array([row[picks].mean(axis=1) for row in series]) - means[:, None]
    left, p_values, highest = list(range(len(series))), np.ones(len(series)), 0.0
    while len(left) > 1:
        excess, wobble = means[left] - means[left].mean(), noise[left] - noise[left].mean(axis=0)
        scale = np.sqrt((wobble**2).mean(axis=1)) + 1e-300
        worst = left[int((excess / scale).argmax())]
        p_value = np.mean((wobble / scale[:, None]).max(axis=0) >= (excess / scale).max())
        pairwise = equal_accuracy(series[worst] - series[means.argmin()], overlap)[1]
        highest = max(highest, float(p_value), 1.0 if np.isnan(pairwise) else pairwise)
        p_values[worst] = highest
        left.remove(worst)
    columns = {
        "loss": means,
        "p_value": p_values,
        "in_set": p_values > 1 - level,
        "horizon": horizon,
    }
    return pd.DataFrame(columns, pd.Index(losses.names, name="candidate"))
