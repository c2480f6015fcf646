from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import ConvergenceWarning

import mortframe as mf
from helpers import england, old_men, reference
from mortframe.gapc import FREE, Declaration, GAPCModel
from mortframe.models import PoissonLeeCarter

VARIANTS = {"2 factors": {"n_factors": 2}, "pivot age 89": {"pivot_age": 89}, "": {}}


@pytest.mark.parametrize("number", range(3))
def test_matches_stmomo(number):
    row = reference("gapc")[number]
    name, _, variant = row["model"].partition(", ")
    data = england().select(ages=tuple(row["ages"]))
    model = mf.get_model(name, clip_cohorts=row["clip_cohorts"], **VARIANTS[variant]).fit(data)
    assert model.converged_
    assert (model.n_parameters_, model.n_cells_) == (row["n_parameters"], row["n_cells"])
    assert model.deviance_ == pytest.approx(row["deviance"], rel=1e-6)
    for key, year, tolerance in (
        ("fitted_last_year", 2011, 1e-5),
        ("forecast_20_years", 2031, 1e-3),
    ):
        if key in row:
            rates = model.predict([year]).select(ages=[int(age) for age in row[key]]).rates
            assert_allclose(rates.ravel(), list(row[key].values()), rtol=tolerance)
    if "bic" in row:
        assert model.log_likelihood_ == pytest.approx(row["log_likelihood"], rel=1e-6)
        assert model.bic_ == pytest.approx(row["bic"], rel=1e-6)


def constrained_by(constraint):
    class Custom(GAPCModel):
        def _declare(self, ages):
            return Declaration([FREE], constraints=constraint)

    return Custom()


def test_a_constraint_that_changes_the_rates_is_refused():
    with pytest.raises(ValueError, match="change the fitted rates"):
        constrained_by(lambda p: replace(p, kt=p.kt - p.kt[0])).fit(old_men())
    model = constrained_by(lambda p: replace(p, ax=p.ax + p.bx @ p.kt[0], kt=p.kt - p.kt[0])).fit(
        old_men()
    )
    assert model.kt_.iloc[0, 0] == 0
    assert_allclose(model.predict(5).rates, PoissonLeeCarter().fit(old_men()).predict(5).rates)


def test_stopping_short_is_said():
    with pytest.warns(ConvergenceWarning, match="did not converge in 1 steps"):
        model = PoissonLeeCarter(max_iter=1).fit(old_men())
    assert (model.converged_, model.n_iter_) == (False, 1)
    assert np.isfinite(model.predict(3).rates).all()
