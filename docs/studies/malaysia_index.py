"""Percentiles of Lee-Carter's simulated index, and its errors over 1, 3 and 6 years."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import mortframe as mf
from mortframe.models import Independent, LeeCarter
from study import Study

HORIZONS, PERCENTILES = (1, 3, 6), (2.5, 25, 50, 75, 97.5)
PUBLISHED_MAPE = [4.06, 5.31, 6.26, 7.42]

study = Study("malaysia_index", __doc__)
data = study.sexes
study.need(data.grid.year_step == 1 and len(data) >= 10, "ten or more single years")
model = Independent(LeeCarter()).fit(data)

rows = {}
for name, fit in model.models_.items():
    for horizon in HORIZONS:
        kt = fit.simulate_indexes(horizon, n_paths=10_000, random_state=0)[:, -1, 0]
        rows[name, fit.valuation_years(horizon)[-1]] = np.percentile(kt, PERCENTILES)
table = pd.DataFrame(rows, [f"{p}%" for p in PERCENTILES]).T
study.show(table.rename_axis(["population", "year"]))

errors = {"in sample": mf.diagnostics.in_sample_summary(model).xs("rate", level="scale")["mape"]}
for horizon in HORIZONS:
    result = mf.backtest("lee-carter", data, mf.RollingOrigin(horizon, n_origins=1))
    errors[f"the last {horizon}, held out"] = result.summary("population").loc["lee-carter", "mape"]
table = pd.DataFrame(errors).T.rename_axis("years")
table["published (Malaysia)"] = PUBLISHED_MAPE
study.show(table)

shown = list(model.models_.items())[:4]
figure = Figure(figsize=(10, 3.6), layout="constrained")
for ax, (name, fit) in zip(np.ravel(figure.subplots(1, len(shown))), shown):
    mf.plotting.fan_index(fit, horizon=15, ax=ax).set_title(name, loc="left")
study.save(figure)
