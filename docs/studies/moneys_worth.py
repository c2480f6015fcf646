"""The money's worth of an investment-linked plan and of a deferred annuity."""

import pandas as pd
from matplotlib.figure import Figure
from sklearn.pipeline import make_pipeline

from mortframe.models import Independent, LeeCarter
from mortframe.valuation import MoneysWorth, Plan, YieldCurve, completing_steps
from study import Study

AGES, PUBLISHED = (30, 40, 50), "published (Malaysia)"
BONDS = YieldCurve([1, 3, 5, 10, 20, 30], [0.033, 0.035, 0.037, 0.04, 0.045, 0.048])  # assumed
# For each age: the yearly income, the lump sum, and the published ratio for men.
HIGH = [(3500, 61_091, 0.467), (3500, 61_091, 0.488), (3500, 60_704, 0.514)]
LOW = [(3500, 41_500, 0.721), (3500, 41_500, 0.731), (3500, 41_500, 0.743)]
DEFERRED = [(14_762, 53_709, 1.012), (10_412, 42_241, 1.019), (6887, 27_572, 0.963)]
PLANS = {  # the premium, its years, the discount rate, and the amounts
    "linked, high return": (50_000, 1, 0.074, HIGH),
    "linked, low return": (50_000, 1, 0.035, LOW),
    "deferred annuity": (5000, 10, BONDS, DEFERRED),
}

study = Study("moneys_worth", __doc__)
data = study.sexes
men = [name for name in data.populations if name.rpartition("/")[2] == "male"]
data = data.select(populations=(men or data.populations)[0])
study.need(data.ages[0] <= min(AGES), "rates from age 30")
print(f"Valued on: {data.populations[0]}.\n")
rates = make_pipeline(Independent(LeeCarter()), *completing_steps(data)).fit_transform(data)

rows = {}
for label, (premium, years, interest, amounts) in PLANS.items():
    for age, (income, lump_sum, published) in zip(AGES, amounts):
        dates = {"from 60, for 10 years": (60 - age, 10)}
        if years == 1:
            dates["after 5 years, for 15"] = (5, 15)
        plans = {
            when: Plan.level(premium, income, years, deferral, length, lump_sum)
            for when, (deferral, length) in dates.items()
        }
        worth = MoneysWorth(plans, age, interest=interest).transform(rates)["moneys_worth"]
        rows[label, age] = {**dict(zip(plans, worth)), PUBLISHED: published}
table = pd.DataFrame(rows).T.rename_axis(["plan", "age"])
study.show(table, digits=3)

figure = Figure(figsize=(10, 3.6), layout="constrained")
for ax, label in zip(figure.subplots(1, len(PLANS), sharey=True), PLANS):
    for when, ratios in table.loc[label].drop(columns=[PUBLISHED] * study.bundled).items():
        ax.plot(ratios, "o--" if when == PUBLISHED else "o-", label=when)
    ax.axhline(1, color="grey", linewidth=0.8)
    ax.set(title=label, xlabel="Age at purchase", xticks=AGES)
figure.axes[0].set_ylabel("Benefits over premiums")
figure.axes[0].legend(frameon=False, loc="upper left", bbox_to_anchor=(0, 0.9))
study.save(figure)
