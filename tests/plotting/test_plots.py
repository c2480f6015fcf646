import numpy as np
from matplotlib.figure import Figure

import mortframe as mf
from helpers import denmark, old_men
from mortframe import plotting
from mortframe.models import LeeCarter


def test_plots_draw_on_the_axes_given():
    data = old_men()
    model = LeeCarter().fit(data)
    values = mf.valuation.LifeAnnuity(65).transform(model.simulate(40, 50, 0))
    cases = {
        plotting.rainbow: (data, 39),
        plotting.rates_over_time: (data, 6),
        plotting.observed_vs_fitted: (model, 4),
        plotting.fan_index: (model, 2),
        plotting.value_distribution: (values, 1),
        plotting.residual_map: (model, 0),
    }
    for draw, (subject, n_lines) in cases.items():
        ax = Figure().subplots()
        assert draw(subject, ax=ax) is ax
        assert len(ax.lines) == n_lines
    axes = plotting.parameters(model, ax=Figure().subplots(1, 3))
    np.testing.assert_allclose(axes[2].lines[0].get_ydata(), model.kt_["k1"])


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_population_keeps_its_colour_across_panels():
    data = denmark(ages=(60, None))
    model, axes = mf.get_model("augmented-common-factor").fit(data), Figure().subplots(1, 5)
    plotting.parameters(model, ax=axes[:3])
    paths = model.simulate(5, 20, 0)
    plotting.fan_rates(paths.select(populations="male"), 65, ax=axes[3])
    plotting.fan_life_expectancy(paths, 65, data, ax=axes[4])
    named = {(line.get_label(), line.get_color()) for ax in axes for line in ax.lines}
    named = {pair for pair in named if pair[0] in ("common", "female", "male")}
    assert len(named) == len({shade for _, shade in named}) == 3
    intervals = [f"{level}% interval" for level in (50, 80, 95)]
    assert legend_of(axes[4]) == ["female", "male", "observed", "median", *intervals]
    assert axes[4].get_title("left") == "Period life expectancy at 65"
