"""Measures of error, and scikit-learn scorers made from them. An error is observed - predicted."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from mortframe._checks import check_choice
from mortframe._typing import Array
from mortframe.base import final_model, mean_log_rates
from mortframe.data import MortalityData, as_data, as_projection
from mortframe.exceptions import DataError
from mortframe.registry import registry

SCALES = ("rate", "log")
BUNDLED = ("mse", "mape", "me", "explanation_ratio", "log_mse", "mae", "mpe")


@dataclass(frozen=True)
class Cells:
    """What a metric compares. The arrays broadcast together, and end in `(age, population)`.

    Attributes
    ----------
    observed_rates, predicted_rates : ndarray
    baseline : ndarray
        Each age's mean log rate over the training years.
    exposure : ndarray or None
    scale : {"rate", "log"}
        What `observed`, `predicted` and `errors` are measured in.
    """

    observed_rates: Array
    predicted_rates: Array
    baseline: Array
    exposure: Array | None = None
    scale: str = "rate"

    @cached_property
    def observed(self) -> Array:
        return self._scaled(self.observed_rates)

    @cached_property
    def predicted(self) -> Array:
        return self._scaled(self.predicted_rates)

    @cached_property
    def errors(self) -> Array:
        return self.observed - self.predicted

    @cached_property
    def logs(self) -> Cells:
        """The same cells on the log scale."""
        return replace(self, scale="log")

    def _scaled(self, rates: Array) -> Array:
        return rates if self.scale == "rate" else np.log(np.where(rates > 0, rates, np.nan))

    @classmethod
    def of(cls, observed: Any, predicted: Any, scale: str = "rate", training: Any = None) -> Cells:
        """From data and a central `Projection` that covers it, or from two arrays of rates."""
        check_choice("scale", scale, SCALES)
        if isinstance(observed, MortalityData) or hasattr(observed, "columns"):
            data = as_data(observed).as_observed
            if not isinstance(predicted, np.ndarray):
                predicted = as_projection(predicted).on(data.grid).rates
            observed, exposure = data.rates, data.exposure
            baseline = _baseline(data if training is None else as_data(training).as_observed, data)
        else:
            observed, exposure = np.asarray(observed, dtype=float), None
            logs = np.ma.log(np.ma.masked_invalid(observed if training is None else training))
            baseline = np.ma.filled(logs.mean(axis=0), np.nan)
        predicted = np.asarray(predicted, dtype=float)
        if predicted.shape != observed.shape:
            raise DataError(
                f"Predicted rates are shaped {predicted.shape}, and observed {observed.shape}. "
                "Compare with the central forecast: model.predict(data)."
            )
        if not np.isfinite(predicted[~np.isnan(observed)]).all():
            raise DataError(
                "Some predicted rates are missing or infinite, so they cannot be scored."
            )
        return cls(observed, predicted, baseline, exposure, scale)


def _baseline(training: MortalityData, data: MortalityData) -> Array:
    columns = [training.populations.index(name) for name in data.populations]
    return mean_log_rates(training)[training.grid.groups_covering(data.grid)][:, columns]


@dataclass(frozen=True)
class Metric:
    """A mean over cells. Call it with observed data and a projection.

    Attributes
    ----------
    loss : callable
        From `Cells` to a value for each cell. Cells where it is not finite are left out.
    best : {"low", "high", "zero"}
    reference : callable, optional
        Makes the metric a skill score: 1 - sum of `loss` / sum of `reference`.

    Examples
    --------
    >>> cubed = Metric(lambda cells: abs(cells.errors) ** 3)
    >>> cubed([0.5, 0.5], [0.0, 0.5])
    0.0625
    """

    loss: Callable[[Cells], Array]
    best: Literal["low", "high", "zero"] = "low"
    reference: Callable[[Cells], Array] | None = None

    def __call__(
        self, observed: Any, predicted: Any, scale: str = "rate", training: Any = None
    ) -> float:
        """The score. `training` gives the explanation ratio its mean; by default `observed`
        does.
        """
        return float(self.over(Cells.of(observed, predicted, scale, training))[0])

    def over(self, cells: Cells, total: Callable[[Array], Array] = np.sum) -> tuple[Array, Array]:
        """The score and the number of cells used, within whatever groups `total` sums by."""
        with np.errstate(divide="ignore", invalid="ignore"):
            loss = self.loss(cells)
            used = np.isfinite(loss)
            if self.reference is None:
                count = total(used)
                return total(np.where(used, loss, 0)) / count, count
            reference = self.reference(cells)
            used &= np.isfinite(reference)
            return 1 - total(np.where(used, loss, 0)) / total(np.where(used, reference, 0)), total(
                used
            )

    def merit(self, score: Any) -> Any:
        """The score turned so that higher is better."""
        return score if self.best == "high" else -abs(score) if self.best == "zero" else -score


def _squared(cells: Cells) -> Array:
    return cells.errors**2


def _log_squared(cells: Cells) -> Array:
    return cells.logs.errors**2


def _signed(cells: Cells) -> Array:
    return cells.errors


def _absolute(cells: Cells) -> Array:
    return np.abs(cells.errors)


def _percent(cells: Cells) -> Array:
    return 100 * cells.errors / cells.observed


def _absolute_percent(cells: Cells) -> Array:
    return np.abs(_percent(cells))


def _about_the_mean(cells: Cells) -> Array:
    return (cells.logs.observed - cells.baseline) ** 2


mse = Metric(_squared)
"""Mean squared error."""
log_mse = Metric(_log_squared)
"""Mean squared error of log rates, whatever the scale."""
mae = Metric(_absolute)
"""Mean absolute error."""
me = Metric(_signed, best="zero")
"""Mean error."""
mape = Metric(_absolute_percent)
"""Mean absolute percentage error, in percent."""
mpe = Metric(_percent, best="zero")
"""Mean percentage error, in percent."""
explanation_ratio = Metric(_log_squared, best="high", reference=_about_the_mean)
"""The share of the log rates' variation about their training mean that is explained."""


def registered() -> dict[str, Metric]:
    """Every metric, by name, those of plugins included."""
    return {name: entry.target for name, entry in registry.entries("metric").items()}


def cells_for(estimator: Any, X: Any, scale: str = "rate") -> Cells:
    """A fitted model's or pipeline's predictions beside `X` as observed."""
    observed = final_model(estimator).scorable(X)
    predicted = estimator.predict(observed.years.tolist())
    return Cells.of(observed, predicted, scale, final_model(estimator).data_)


def evaluate(estimator: Any, X: Any) -> Any:
    """A DataFrame of every metric, with a row for each scale. On training data, it is in sample."""
    import pandas as pd

    cells, rows = cells_for(estimator, X), {}
    for scale, scaled in zip(SCALES, (cells, cells.logs)):
        rows[scale] = {name: float(m.over(scaled)[0]) for name, m in registered().items()}
        rows[scale] |= {"n_cells": cells.observed.size, **left_out(cells, np.sum)}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("scale")


def left_out(cells: Cells, total: Callable[[Array], Any]) -> dict[str, Any]:
    """The cells that every metric leaves out, and those left out by logs and percentages."""
    observed = cells.observed_rates
    return {"n_missing": total(np.isnan(observed)), "n_zero": total(observed == 0)}


@dataclass(frozen=True)
class Scorer:
    """What `scorer` returns."""

    metric: Metric
    scale: str

    def __call__(self, estimator: Any, X: Any, y: None = None) -> float:
        return float(self.metric.merit(self.metric.over(cells_for(estimator, X, self.scale))[0]))


def scorer(name: str | Metric, scale: str = "rate") -> Scorer:
    """A `scoring=` for scikit-learn's searches. Higher is better, so errors are negated.

    Signed errors (`me`, `mpe`) score minus their size.

    Examples
    --------
    >>> import mortframe as mf
    >>> men = mf.datasets.load_denmark().select(populations="male", ages=(60, 89))
    >>> scorer("mape")(mf.get_model("lee-carter").fit(men), men) < 0
    True
    """
    check_choice("scale", scale, SCALES)
    return Scorer(registry.get("metric", name) if isinstance(name, str) else name, scale)
