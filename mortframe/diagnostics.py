"""How well fitted models describe their own training data. Each function gives a DataFrame."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.integrate import trapezoid

from mortframe import metrics
from mortframe._checks import check_choice
from mortframe._typing import Array
from mortframe.base import MortalityModel, final_model
from mortframe.data import MortalityData
from mortframe.data.frames import tidy_frame
from mortframe.exceptions import ComparisonWarning, warn
from mortframe.gapc import likelihood

_INTEGRATED = {"me": "ie", "mse": "ise", "mpe": "ipe", "mape": "iape"}


def _in_sample(estimator: Any) -> tuple[MortalityModel, MortalityData, Array, Array]:
    """The model, the cells that it was fitted to, its rates there, and those cells' weights."""
    model = final_model(estimator)
    data = model.fitted_cells()
    weights = np.where(np.isnan(data.rates), 0.0, np.atleast_3d(getattr(model, "weights_", 1.0)))
    return model, data, model.predict(data).rates, weights


def _by_cell(
    measure: Callable[..., Array], model: MortalityModel, data: MortalityData, fitted: Array
) -> Array:
    """A measure from `likelihood` for each cell, under the model's own distribution of deaths."""
    link, (deaths, central) = getattr(model, "link_", "log"), data.counts
    exposure = likelihood.exposure_for(link, deaths, central)
    expected = exposure * (fitted if link == "log" else -np.expm1(-fitted))
    parts = [
        measure(link, deaths[..., i], expected[..., i], exposure[..., i], dispersion)
        for i, dispersion in enumerate(model.dispersions())
    ]
    return np.stack(parts, axis=-1)


def _distribution(model: MortalityModel) -> str:
    if getattr(model, "link_", "log") == "logit":
        return "binomial"
    return "negative-binomial" if model.dispersions().any() else "poisson"


def residuals(estimator: Any, by: str | None = None) -> pd.DataFrame:
    """Residuals of a fitted model or pipeline: `log`, and where there is exposure `deviance`.

    A cell with no weight has none, nor has a cell with no deaths a log residual.

    Parameters
    ----------
    by : {"age", "year", "cohort"}, optional
        Give each group's mean, standard deviation and count, in place of a row for each cell.

    Examples
    --------
    >>> import mortframe as mf
    >>> men = mf.datasets.load_denmark().select(populations="male", ages=(60, 89))
    >>> list(residuals(mf.get_model("cbd").fit(men)))
    ['year', 'age', 'cohort', 'population', 'log', 'deviance']
    """
    check_choice("by", by, (None, "age", "year", "cohort"))
    model, data, fitted, weights = _in_sample(estimator)
    columns = {"log": metrics.Cells.of(data.rates, fitted, "log").errors}
    if data.exposure is not None:
        unweighted = _by_cell(likelihood.deviance_residuals, model, data, fitted)
        columns["deviance"] = np.sqrt(weights) * unweighted
    table = tidy_frame(data.grid, {k: np.where(weights > 0, v, np.nan) for k, v in columns.items()})
    table.insert(2, "cohort", table["year"] - table["age"])
    if by is None:
        return table
    groups = table.groupby(["population", by])[list(columns)].agg(["mean", "std", "count"])
    return groups.set_axis(["_".join(pair) for pair in groups.columns], axis=1)


def variance_explained(estimator: Any) -> pd.DataFrame:
    """For each population and age, the fitted share of the log rates' variance over years."""
    _, data, fitted, _ = _in_sample(estimator)
    cells = metrics.Cells.of(data.rates, fitted)
    share = metrics.explanation_ratio.over(cells, lambda c: c.sum(axis=0))[0]
    index = pd.MultiIndex.from_product([data.populations, data.ages], names=["population", "age"])
    return pd.DataFrame({"variance_explained": share.T.ravel()}, index)


def in_sample_summary(estimator: Any) -> pd.DataFrame:
    """Errors on the training data, with a row for each population and scale.

    `ie`, `ise`, `ipe` and `iape` integrate the errors behind `me`, `mse`, `mpe` and `mape` over
    age, by the trapezoid rule, and average over years.
    """
    _, data, fitted, _ = _in_sample(estimator)
    rows = {}
    for i, name in enumerate(data.populations):
        for scale in metrics.SCALES:
            cells = metrics.Cells.of(data.rates[..., i], fitted[..., i], scale)
            row = {key: float(getattr(metrics, key).over(cells)[0]) for key in _INTEGRATED}
            for key, integrated in _INTEGRATED.items():
                by_age, count = getattr(metrics, key).over(cells, lambda c: c.sum(axis=0))
                held = count > 0
                row[integrated] = float(trapezoid(by_age[held], data.grid.age_centres[held]))
            row["explanation_ratio"] = float(metrics.explanation_ratio.over(cells)[0])
            rows[name, scale] = row | metrics.left_out(cells, np.count_nonzero)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["population", "scale"])


def compare_fits(estimators: Mapping[str, Any] | Sequence[Any]) -> pd.DataFrame:
    """Fitted models by likelihood, AIC and BIC, best first by BIC.

    A model that was not fitted by likelihood is given the Poisson one at its fitted rates. There is
    a warning where the models were fitted to different cells, or only some are binomial.
    A negative binomial deviance depends on theta, so compare such fits by likelihood.
    """
    if not isinstance(estimators, Mapping):
        names = [repr(final_model(estimator)) for estimator in estimators]
        unique = [f"{n} #{i + 1}" if names.count(n) > 1 else n for i, n in enumerate(names)]
        estimators = dict(zip(unique, estimators))
    rows, cells = {}, set()
    for name, estimator in estimators.items():
        model, data, fitted, weights = _in_sample(estimator)
        used = weights > 0
        cells.add(np.stack([weights, *data.counts])[:, used].tobytes())
        density, deviance = (
            weights[used] @ _by_cell(measure, model, data, fitted)[used]
            for measure in (likelihood.log_density, likelihood.unit_deviance)
        )
        rows[name] = {
            "distribution": _distribution(model),
            "log_likelihood": density,
            "deviance": deviance,
            "n_parameters": getattr(model, "n_parameters_", np.nan),
            "n_cells": np.count_nonzero(used),
            "converged": getattr(model, "converged_", True),
        }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")
    table["aic"] = 2 * table["n_parameters"] - 2 * table["log_likelihood"]
    table["bic"] = np.log(table["n_cells"]) * table["n_parameters"] - 2 * table["log_likelihood"]
    if len(cells) > 1:
        warn(
            f"The models were fitted to different cells ({table['n_cells'].to_dict()}), so their "
            "criteria cannot be compared. Give them the same data, weights and clip_cohorts.",
            ComparisonWarning,
        )
    if (table["distribution"] == "binomial").nunique() > 1:
        warn(
            "Poisson and binomial likelihoods cannot be compared. Backtest instead.",
            ComparisonWarning,
        )
    return table.sort_values("bic")
