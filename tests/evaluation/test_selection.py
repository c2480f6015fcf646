import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mortframe as mf
from helpers import denmark, from_log_rates, gompertz, old_men, rebuilt
from mortframe.metrics.uncertainty import spread_of
from mortframe.models import LeeCarter
from mortframe.valuation import LifeExpectancy


def test_a_fit_is_shared_between_forecasters_without_changing_results(monkeypatch):
    calls, decompose = [], LeeCarter._decompose
    monkeypatch.setattr(LeeCarter, "_decompose", lambda s, d: calls.append(1) or decompose(s, d))
    grid = {
        "adjust": ["none", "deaths"],
        "forecaster": ["rwd", "arima"],
        "jump_off": ["fitted", "observed"],
    }
    result = mf.backtest([LeeCarter()], old_men(), mf.RollingOrigin(5, 1), grid)
    assert len(calls) == 2
    for estimator, predicted in zip(result.estimators.values(), result.arrays["predicted"]):
        assert_allclose(estimator.fit(old_men()[:-5]).predict(5).rates, predicted[0])


def test_scores_of_paths_match_the_normal_formulas():
    rng, years, ages = np.random.default_rng(0), np.arange(2000, 2040), np.arange(50)
    paths = mf.Projection.from_arrays(np.exp(rng.normal(-5, 1, (400, 40, 50, 1))), years, ages)
    z = rng.normal(size=(40, 50))
    scores = spread_of(paths, from_log_rates(z - 5, years, ages).rates_only(), 0.9, rng)
    crps = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5
    assert scores["crps"].mean() == pytest.approx(crps.mean(), rel=0.01)
    assert scores["interval_score"].mean() == pytest.approx(
        3.29 + 20 * np.maximum(abs(z) - 1.645, 0).mean(), rel=0.02
    )
    assert scores["covered"].mean() == pytest.approx(np.mean(abs(z) < 1.645), abs=0.01)


def test_coverage_allows_for_the_chance_in_small_counts():
    rng, years, ages = np.random.default_rng(0), np.arange(2000, 2060), np.arange(20, 60)
    truth = gompertz(years, ages, 0)
    certain = mf.Projection.from_arrays(
        np.tile(np.exp(truth)[..., None], (200, 1, 1, 1)), years, ages
    )
    covered = spread_of(certain, from_log_rates(truth, years, ages, 500, rng), 0.9, rng)["covered"]
    assert covered.mean() == pytest.approx(0.9, abs=0.015)


def test_value_errors_and_age_bands():
    result = mf.backtest(["naive"], old_men(), mf.RollingOrigin(5, 1))
    values = LifeExpectancy(60, (2007, 2012), "period").transform(old_men()).to_numpy()
    assert result.summary()["expectancy_mae"].item() == pytest.approx(
        np.abs(values[1:] - values[0]).mean(), rel=0.01
    )
    band = result.summary("age_band", bands={"sixties": (60, 69)}).loc[("naive", "sixties"), "mse"]
    assert band == pytest.approx(result.summary("age")["mse"].iloc[:10].mean())


def test_the_confidence_set_drops_only_the_clearly_worse():
    models = {"good": "poisson-lee-carter", "twin": "poisson-lee-carter", "bad": "naive"}
    result = mf.backtest(models, denmark(populations="male", ages=(5, 40)), mf.RollingOrigin(1, 20))
    assert result.confidence_set()["in_set"].to_dict() == {"good": True, "twin": True, "bad": False}
    assert result.diebold_mariano().loc["bad", "p_value"] < 0.01


def test_the_nested_choice_sees_nothing_after_its_origin():
    deaths = old_men().deaths.copy()
    deaths[-5:] *= 3
    honest, altered = (
        mf.backtest(["naive", "lee-carter", "cbd"], d, mf.RollingOrigin(5, 8)).nested()
        for d in (old_men(), rebuilt(old_men(), deaths=deaths))
    )
    assert honest["chosen"].equals(altered["chosen"])
    assert (honest["score"] >= honest["best_in_hindsight"]).all()
