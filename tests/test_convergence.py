"""A part of benchmarks/convergence.py."""

import pytest

from convergence import trial
from helpers import BUNDLED_MODELS, COUNTRIES, hmd


def pensioners(code):
    return hmd(code).select(years=(1960, None), ages=(55, 89), populations=["female", "male"])


@pytest.mark.parametrize("name", BUNDLED_MODELS)
def test_every_model_is_finite_and_converges_or_says_so(name):
    for fit in trial(name, pensioners("EST")) + trial(name, pensioners("USA")):
        assert fit["finite"]
        assert fit["converged"] or fit["said it did not"]


def test_renshaw_haberman_converges_nearly_everywhere():
    fits = [fit for code in COUNTRIES for fit in trial("renshaw-haberman", pensioners(code))]
    assert sum(fit["converged"] for fit in fits) >= 26
