import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg, signal, stats

import mortframe as mf
from helpers import denmark, hmd
from mortframe.forecasters import ARIMA, AutoARIMA
from mortframe_forecasters.arma_likelihood import fit_orders


def arma(ar, ma, seed=0, n=60):
    noise = np.random.default_rng(seed).normal(size=n + 50)
    return signal.lfilter([1, *ma], [1, *-np.array(ar)], noise)[50:] - 1


def assert_same_fit(ours, theirs):
    assert ours.orders_ == theirs.orders_
    assert_allclose(ours.predict(20), theirs.predict(20), atol=0.02 * theirs.sigma_[0])
    assert_allclose(ours.sigma_, theirs.sigma_, rtol=0.002)


@pytest.mark.parametrize("settings", [{}, {"d": None, "information_criterion": "bic", "max_q": 1}])
def test_it_finds_what_pmdarima_does(settings):
    index = mf.get_model("lee-carter").fit(denmark(populations="male", ages=(60, 89))).kt_
    assert_same_fit(*(AutoARIMA(**settings, engine=e).fit(index) for e in ("native", "pmdarima")))


@pytest.mark.parametrize(("d", "drift"), [(0, True), (0, False), (1, True), (1, False), (2, True)])
@pytest.mark.parametrize("gaps", [[], [20, 21, 57]])
def test_its_fit_of_the_chosen_order_is_pmdarimas_also_with_gaps(d, drift, gaps):
    series = arma([0.6], [0.5]) + (not drift or d == 2)
    for _ in range(d):
        series = series.cumsum()
    series[gaps] = np.nan
    ours = AutoARIMA(d, drift, 1, 1, engine="native").fit(series)
    assert ours.orders_ != [(0, d, 0)]
    assert_same_fit(ours, ARIMA(ours.orders_[0], drift).fit(series))


@given(st.integers(0, 3), st.integers(0, 3), st.integers(0, 99))
def test_the_banded_likelihood_is_the_gaussian_density(p, q, seed):
    series = arma([0.4], [0.3], seed, 30)
    fit = fit_orders(series, [(p, q)], True)[0]
    impulse = signal.lfilter([1, *fit.ma], [1, *-fit.ar], np.eye(1, 3000)[0])
    if abs(impulse[-9:]).max() < 1e-9:
        covariances = [impulse[lag:] @ impulse[: len(impulse) - lag] for lag in range(30)]
        normal = stats.multivariate_normal(
            [fit.mean] * 30, linalg.toeplitz(covariances) * fit.variance
        )
        assert fit.deviance == pytest.approx(-2 * normal.logpdf(series))
    assert fit.deviance <= fit_orders(series, [(0, 0)], True)[0].deviance + 1e-9


@pytest.mark.parametrize(
    "series", [[3, 2, 2.5, 1], [5] * 9, range(9), [0, 1] * 10, np.arange(20) ** 2]
)
def test_short_and_degenerate_series(series):
    fitted = AutoARIMA(engine="native").fit(np.array(series, float))
    assert np.isfinite(fitted.simulate(5, 9, 0)).all()
    assert abs(fitted.predict(1).iloc[0, 0] - series[-1]) <= 1.2 * np.abs(np.diff(series)).max()


def test_it_does_not_stop_at_a_lower_maximum():
    men = hmd("NLD").select(years=(1960, 2019), populations="male", ages=(50, 89))
    index = mf.get_model("lee-carter").fit(men).kt_
    assert_same_fit(AutoARIMA(engine="native").fit(index), ARIMA((1, 1, 2)).fit(index))


def test_it_passes_the_conformance_checks():
    mf.testing.check_forecaster(AutoARIMA(engine="native"))
