import warnings

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

from helpers import old_men, usa
from mortframe import diagnostics
from mortframe.exceptions import ComparisonWarning
from mortframe.models import APC, CBD, M7, LeeCarter, PoissonLeeCarter, PSpline
from mortframe.preprocessing import FitWindow


@pytest.mark.parametrize("model", [APC(), M7(), PSpline()], ids=repr)
def test_deviance_residuals_add_up_to_the_deviance(model):
    table = diagnostics.residuals(model.fit(old_men()))
    assert (table["deviance"] ** 2).sum() == pytest.approx(model.deviance_)
    assert table["deviance"].count() == model.n_cells_
    assert diagnostics.compare_fits([model])["bic"].item() == pytest.approx(model.bic_)


def test_residuals_by_cohort_show_what_a_cohort_term_removes():
    without, with_term = (
        diagnostics.residuals(m.fit(usa("male", 1960).select(ages=(55, 89))), "cohort")
        for m in (PoissonLeeCarter(), APC())
    )
    assert with_term["log_mean"].abs().mean() < without["log_mean"].abs().mean() / 5
    assert list(diagnostics.residuals(LeeCarter().fit(old_men().rates_only()), "age")) == [
        "log_mean",
        "log_std",
        "log_count",
    ]


@pytest.mark.parametrize(("sex", "ise"), [("female", 0.983), ("male", 1.226), ("total", 0.891)])
def test_the_summary_gives_the_published_integrated_error(sex, ise):
    summary = diagnostics.in_sample_summary(LeeCarter(adjust="deaths").fit(usa(sex)))
    assert summary.loc[(sex, "log"), "ise"] == pytest.approx(ise, rel=0.03)


def test_variance_explained_by_age_adds_up_to_the_whole():
    pipeline = make_pipeline(FitWindow(25), LeeCarter()).fit(old_men())
    share = diagnostics.variance_explained(pipeline)["variance_explained"]
    overall = np.average(share, weights=np.log(old_men().rates[-25:, :, 0]).var(axis=0))
    assert overall == pytest.approx(pipeline[-1].explained_variance_)


def test_fits_to_different_cells_or_likelihoods_are_flagged():
    apc = APC().fit(old_men())
    with pytest.warns(ComparisonWarning, match="different cells"):
        diagnostics.compare_fits([apc, PoissonLeeCarter().fit(old_men())])
    with pytest.warns(ComparisonWarning, match="binomial"):
        diagnostics.compare_fits([apc, CBD(clip_cohorts=3).fit(old_men())])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        table = diagnostics.compare_fits(
            {"apc": apc, "lc": PoissonLeeCarter(clip_cohorts=3).fit(old_men())}
        )
    assert table["bic"].is_monotonic_increasing
