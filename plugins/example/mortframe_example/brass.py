"""A relational model, in the manner of Brass."""

from dataclasses import dataclass

import numpy as np

import mortframe as mf
from mortframe.base import Factors, check_whole, filled_log_rates


@dataclass(repr=False, eq=False)
class Brass(mf.IndexModel):
    """logit q = level_t + slope_t x logit q of a standard, the mean of the last `recent` years."""

    recent: int = 5

    tags = mf.ModelTags(min_ages=2)

    def _decompose(self, data: mf.MortalityData) -> Factors:
        logits = np.log(np.expm1(np.exp(filled_log_rates(data)[0][:, :, 0])))  # (year, age)
        standard = logits[-check_whole("recent", self.recent) :].mean(axis=0)
        loadings = np.column_stack([np.ones(len(standard)), standard - standard.mean()])
        indexes = np.linalg.lstsq(loadings, (logits - standard).T, rcond=None)[0].T
        return Factors(standard, loadings, indexes, ["level", "slope"], link="logit")
