"""Independent against common-factor models, through to annuity prices."""

import pandas as pd
from matplotlib.figure import Figure
from sklearn.pipeline import make_pipeline

import mortframe as mf
from mortframe.models import AugmentedCommonFactor, Independent, LeeCarter
from mortframe.valuation import LifeAnnuity, RiskSummary, completing_steps
from study import Study

HELD_OUT = 5
MODELS = {"independent": Independent(LeeCarter()), "augmented": AugmentedCommonFactor()}
PUBLISHED_RATIO = {"independent": 0.8736, "augmented": 0.9097}

study = Study("malaysia_sexes", __doc__)
data = study.sexes
study.need(len(data.populations) > 1 and len(data) >= 10, "two populations, for ten years")

train, scores = data[:-HELD_OUT], {}
for label, model in MODELS.items():
    ratio = mf.metrics.explanation_ratio(train, model.fit(train).predict(train))
    scores[label] = {"explanation ratio": ratio, "published (Malaysia)": PUBLISHED_RATIO[label]}
    later = mf.metrics.evaluate(model, data[-HELD_OUT:]).loc["rate"]
    scores[label] |= {"held out: MSE of logs": later["log_mse"], "held out: MAPE": later["mape"]}
study.show(pd.DataFrame(scores).T.rename_axis("model"), digits=4)

prices = {}
for label, model in MODELS.items():
    paths = mf.Simulate(model, n_paths=2000, random_state=0)
    steps = (*completing_steps(data), LifeAnnuity(age=60, interest=0.04), RiskSummary())
    summary = make_pipeline(paths, *steps).fit_transform(data)
    prices[label] = summary.droplevel(["age", "year", "quantity"])[["mean", "5%", "95%"]]
study.show(pd.concat(prices, names=["model"]))

figure = Figure(figsize=(10, 3.6), layout="constrained")
age = int(data.ages[abs(data.ages - 60).argmin()])
for ax, (label, model) in zip(figure.subplots(1, 2, sharey=True), MODELS.items()):
    paths = model.fit(data).simulate(50, n_paths=2000, random_state=0)
    mf.plotting.fan_rates(paths, age, data, ax=ax).set_title(label, loc="right")
study.save(figure)
