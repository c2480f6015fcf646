import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mortframe as mf
from helpers import denmark, england, from_log_rates, gompertz, hmd, rebuilt, reference
from mortframe.gapc import log_density
from mortframe.models import PoissonLeeCarter

FAMILY = {"family": "negative-binomial"}
YEARS, AGES = np.arange(1970, 2020), np.arange(60, 85)


def overdispersed(theta, seed=0, exposure=1e6):
    rng = np.random.default_rng(seed)
    truth = gompertz(YEARS, AGES) + np.log(rng.gamma(theta, 1 / theta, (50, 25)))
    return from_log_rates(truth, YEARS, AGES, exposure, rng)


@pytest.mark.parametrize(("name", "key"), [("apc", "apc"), ("poisson-lee-carter", "lee_carter")])
def test_matches_r(name, key):
    expected = reference("negative_binomial")[key]
    model = mf.get_model(name, clip_cohorts=0, **FAMILY).fit(england().select(ages=(55, 89)))
    assert model.log_likelihood_ == pytest.approx(expected["loglik"], rel=1e-7)
    assert model.theta_ == pytest.approx(expected["theta"], rel=1e-4)
    assert model.deviance_ == pytest.approx(expected["deviance"], rel=1e-4)
    for cell in expected["rates"]:
        rate = model.predict([cell["year"]]).select(ages=cell["age"]).rates.item()
        assert rate == pytest.approx(cell["rate"], rel=1e-5)
    row = mf.diagnostics.compare_fits([model]).iloc[0]
    assert row[["distribution", "n_parameters"]].tolist() == [*FAMILY.values(), model.n_parameters_]
    assert row["aic"] == pytest.approx(model.aic_)
    assert (mf.diagnostics.residuals(model)["deviance"] ** 2).sum() == pytest.approx(
        model.deviance_
    )


@pytest.mark.parametrize("theta", [0.5, 99, 101, 1e5])
def test_the_density_is_scipys(theta):
    deaths, mean = np.array([0.0, 3, 40, 9000]), np.array([0.2, 5, 33, 8700])
    expected = stats.nbinom.logpmf(deaths, theta, theta / (theta + mean))
    assert_allclose(log_density("log", deaths, mean, mean, 1 / theta), expected, rtol=1e-8)


def test_deaths_with_no_extra_variance_give_the_poisson_fit():
    data = from_log_rates(gompertz(YEARS, AGES), YEARS, AGES)
    model, poisson = PoissonLeeCarter(**FAMILY).fit(data), PoissonLeeCarter().fit(data)
    assert (model.theta_, model.converged_) == (np.inf, True)
    assert_allclose(model.predict(5).rates, poisson.predict(5).rates)
    assert model.aic_ == pytest.approx(poisson.aic_ + 2)


def test_weights_scale_the_likelihood_and_leave_theta():
    plain, double = (
        PoissonLeeCarter(weights=np.full(25, w), **FAMILY).fit(overdispersed(300)) for w in (1, 2)
    )
    assert double.theta_ == pytest.approx(plain.theta_, rel=1e-5)
    assert double.log_likelihood_ == pytest.approx(2 * plain.log_likelihood_)


@pytest.mark.parametrize("method", ["semiparametric", "residual"])
def test_the_bootstrap_carries_the_extra_variance(method):
    data = overdispersed(300)
    model = mf.Bootstrap(PoissonLeeCarter(**FAMILY), 20, method).fit(data)
    errors = model.parameter_intervals().loc["ax", "std_error"]
    assert errors.mean() == pytest.approx(
        np.sqrt((1 / 300 + 1 / data.deaths).mean() / 50), rel=0.12
    )
    assert np.mean([r.theta_ for r in model.replicates_]) == pytest.approx(
        model.model_.theta_, rel=0.15
    )


def test_coverage_carries_the_extra_variance():
    models = {"nb": PoissonLeeCarter(**FAMILY), "poisson": PoissonLeeCarter()}
    models["wrapped"] = mf.get_model("independent", model=models["nb"])
    result = mf.backtest(models, overdispersed(300), mf.RollingOrigin(1, 8), n_paths=100)
    coverage = result.summary()["coverage"]
    assert_allclose(coverage[["nb", "wrapped"]], 0.9, atol=0.05)
    assert coverage["poisson"] < 0.7


@pytest.mark.parametrize("name", ["poisson-lee-carter", "apc", "plat", "renshaw-haberman"])
def test_sparse_data_with_holes(name):
    whole = denmark(populations="male", ages=(10, 45))
    deaths = np.random.default_rng(0).binomial(whole.deaths.astype(int), 0.1) + 0.0
    deaths[5] = deaths[9, 3] = np.nan
    data = rebuilt(whole, deaths=deaths, exposure=whole.exposure / 10)
    settings = {"hunt_villegas": True} if name == "renshaw-haberman" else {}
    model, poisson = (mf.get_model(name, **settings, **f).fit(data) for f in (FAMILY, {}))
    assert model.converged_
    assert model.log_likelihood_ >= poisson.log_likelihood_ - 1e-3


def test_it_converges_at_all_ages_in_a_small_country_and_a_large_one():
    for code in ("ISL", "USA"):
        data = hmd(code).select(years=(1960, 2019), populations="male")
        assert PoissonLeeCarter(**FAMILY).fit(data).converged_


def test_it_passes_the_conformance_checks():
    mf.testing.check_model(PoissonLeeCarter(**FAMILY))
