"""Lee-Carter's fit, its residuals, and cohort annuities."""

import pandas as pd
from matplotlib.figure import Figure

import mortframe as mf
from mortframe.models import Independent, LeeCarter
from mortframe.valuation import LifeAnnuity
from study import Study, by_birth

PUBLISHED_FIT = {
    "female": ["96.9", "0.00995", "1.606", "7.025", "0.983"],
    "male": ["94.3", "0.01242", "1.952", "8.008", "1.226"],
    "total": ["96.1", "0.00898", "1.633", "6.803", "0.891"],
}
PUBLISHED_ANNUITY = {("total", 1940): 6.53, ("total", 1970): 7.60, ("total", 2010): 9.20}

study = Study("usa", __doc__)
data = study.data
study.need(data.ages[0] <= 65, "rates from age 65")
adjust = "none" if data.exposure is None else "deaths"
model = Independent(LeeCarter(adjust=adjust)).fit(data)

errors, columns = mf.diagnostics.in_sample_summary(model), {}
for name, fit in model.models_.items():
    log, rate = errors.loc[name, "log"], errors.loc[name, "rate"]
    columns[name] = {
        "variance explained, %": f"{100 * fit.explained_variance_:.1f}",
        "MSE, log rates": f"{log['mse']:.5f}",
        "MAPE, log rates": f"{log['mape']:.3f}",
        "MAPE, rates": f"{rate['mape']:.3f}",
        "ISE, log rates": f"{log['ise']:.3f}",
    }
    if name in PUBLISHED_FIT:
        columns[f"published (US {name})"] = dict(zip(columns[name], PUBLISHED_FIT[name]))
study.show(pd.DataFrame(columns).rename_axis("measure"))

born = [year for year in (1940, 1970, 2010) if year + 65 >= data.years[0]]
terms = {"age": 65, "born": born, "interest": 0.04, "indexation": 0.02}
contracts = {
    "monthly": LifeAnnuity(**terms, frequency=12, fractional="udd"),
    "yearly, deferred 12 years": LifeAnnuity(**terms, deferral=12),
}
future = model.valuation_years(max(born) + 130 - data.years[-1])  # to the last cohort's end
rates = model.predict([*data.years, *future])
table = pd.DataFrame({label: by_birth(contract, rates) for label, contract in contracts.items()})
table["published (USA)"] = table.index.map(PUBLISHED_ANNUITY.get).astype(float)
study.show(table)

last = model.models_[data.populations[-1]]
figure = Figure(figsize=(10, 6.5), layout="constrained")
axes = figure.subplot_mosaic("abk;rrr")
mf.plotting.parameters(last, ax=[axes[key] for key in "abk"])
mf.plotting.residual_map(last, "log", ax=axes["r"])
study.save(figure)
