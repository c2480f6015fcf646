"""Life expectancy and the cost of an annuity, by year of birth."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mortframe.models import Independent, LeeCarter
from mortframe.valuation import LifeAnnuity, LifeExpectancy
from study import Study, by_birth

study = Study("taiwan", __doc__)
data = study.sexes
study.need(data.ages[0] <= 65 and np.ptp(data.years) >= 10, "rates from age 65, for 11 years")
adjust = "none" if data.exposure is None else "deaths"
model = Independent(LeeCarter(adjust=adjust)).fit(data)

youngest = int(data.ages[0])
born = list(range(int(data.years[-1]) - youngest, int(data.years[0]) - youngest - 1, -10))[::-1]
terms = {"age": 65, "born": born, "interest": 0.04, "indexation": 0.02}
monthly = LifeAnnuity(**terms, frequency=12, fractional="udd")
steps = {
    f"fitted period life at {youngest}": LifeExpectancy(youngest, born=born, basis="period"),
    f"cohort life at {youngest}": LifeExpectancy(youngest, born=born),
    "cohort life at 65": LifeExpectancy(65, born=born),
    "monthly annuity": monthly,
    "yearly, deferred 12 years": LifeAnnuity(**terms, deferral=12),
}
rates = model.transform(data)
table = pd.DataFrame({label: by_birth(step, rates) for label, step in steps.items()})
paths = model.simulate(model.valuation_years(), n_paths=2000, random_state=0)
spread = by_birth(monthly, paths).unstack("path")
table["monthly, 5%"], table["monthly, 95%"] = spread.quantile(0.05, 1), spread.quantile(0.95, 1)
study.show(table)

figure = Figure(figsize=(10, 3.6), layout="constrained")
left, right = figure.subplots(1, 2)
for number, name in enumerate(data.populations):
    own, colour = table.loc[name], f"C{number}"
    left.plot(own.iloc[:, 1], "o-", color=colour, label=f"{name}, cohort")
    left.plot(own.iloc[:, 0], "x--", color=colour, label=f"{name}, period")
    right.plot(own["monthly annuity"], "o-", color=colour)
    right.fill_between(born, own["monthly, 5%"], own["monthly, 95%"], color=colour, alpha=0.2, lw=0)
left.set(title=f"Life expectancy at {youngest}", xlabel="Year of birth")
right.set(title="Monthly annuity at 65, with 90% intervals", xlabel="Year of birth")
for ax in (left, right):
    ax.locator_params("x", nbins=6, integer=True, steps=[1, 2, 5, 10])
figure.legend(frameon=False, loc="outside lower center", ncols=4)
study.save(figure)
