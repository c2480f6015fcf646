"""`mortframe forecast --life-expectancy`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mortframe as mf
from helpers import denmark

COMMAND = "forecast -m lee-carter -p male --ages 60-99+ --paths 200".split()


def by_hand(rates):
    """With a constant force in each year of age, and the last rate for ever."""
    alive = np.exp(rates - rates.cumsum(axis=-1))
    lived = alive * -np.expm1(-rates) / rates
    return lived[..., :-1].sum(axis=-1) + alive[..., -1] / rates[..., -1]


@pytest.mark.parametrize("basis", ["period", "cohort"])
def test_the_figures_are_those_of_the_models_rates(rows_of, basis):
    flags = ["--life-expectancy", "65,80", "--to", 2020, "--close", "none"]
    table = pd.DataFrame(rows_of(*COMMAND, *flags, *["--basis", basis] * (basis == "cohort")))
    assert table["year"].tolist() == [*range(2013, 2021)] * 2
    assert table["basis"].str.startswith(basis).all()
    model = mf.get_model("lee-carter").fit(denmark(populations="male", ages=(60, None)))
    rates = model.predict((2020, 2060)).rates[:, 5:, 0]
    own = rates[0] if basis == "period" else rates.diagonal()
    row = table.set_index(["age", "year"]).loc[65, 2020]
    assert_allclose(row["life_expectancy"], by_hand(own), atol=0.02)
    assert row["lower"] < row["life_expectancy"] < row["upper"]


def test_to_ends_a_forecast_of_rates_too(rows_of):
    assert rows_of(*COMMAND, "--to", 2015) == rows_of(*COMMAND, "--horizon", 3)


def test_the_plot_names_its_basis_band_and_marks(cli, tmp_path):
    path = tmp_path / "life.svg"
    assert cli(*COMMAND, "--life-expectancy", 65, "--level", 0.8, "--plot", path)[0] == 0
    for words in ("Period life expectancy at 65", "80% interval", "observed", "central forecast"):
        assert words in path.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "mend"),
    [
        ("--to 2030 --horizon 5", "Give one of them"),
        ("--to 2012", "before 2013"),
        ("--plot e.png", "--life-expectancy 0,65"),
        ("--basis cohort", "--life-expectancy 0,65"),
        ("--life-expectancy 65 --plot e.docx", ".png, .pdf or .svg"),
        ("--life-expectancy 65 --plot absent/e.png", "folder that exists"),
        ("--life-expectancy 0", "60"),
    ],
)
def test_slips_are_refused(cli, flags, mend):
    status, out, messages = cli(*COMMAND, *flags.split())
    assert (status, out) == (1, "")
    assert mend in messages.splitlines()[-1]
