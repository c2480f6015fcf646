"""New data like the old, for the bootstrap."""

import numpy as np

from mortframe import MortalityData
from mortframe.base import Array, MortalityModel, with_extra_variance
from mortframe.gapc import deviance_residuals, exposure_for


class Resampler:
    """Draws data sets from a fitted model's training cells. Missing cells stay missing."""

    def __init__(self, model: MortalityModel, method: str) -> None:
        self.source, self.method = model.data_, method
        self.link = getattr(model, "link_", "log")
        self.dispersions, data = model.dispersions(), self.source
        if method == "residual" or self.dispersions.any():
            self.fitted = np.full(data.shape, np.nan)
            rows = data.years >= model.grid_.years[0]
            self.fitted[rows] = model.predict(data.years[rows]).rates
        if method == "residual":
            has_residual = data.rates > 0 if data.exposure is None else data.rates >= 0
            self.used = has_residual & (self.fitted > 0)
            if hasattr(model, "weights_"):
                cells = np.ix_(
                    np.isin(data.years, model.grid_.years), np.isin(data.ages, model.grid_.ages)
                )
                self.used[cells] &= np.atleast_3d(model.weights_) > 0
            self.residuals = self._residuals()

    def _residuals(self) -> Array:
        data, used = self.source, self.used
        if data.exposure is None:
            return np.log(data.rates[used] / self.fitted[used])
        deaths, exposure = (counts[used] for counts in data.counts)
        expected = exposure * self.fitted[used]
        return deviance_residuals("log", deaths, expected, exposure) / self._excess()

    def _excess(self) -> Array:
        """Each cell's standard deviation over a Poisson one. Residuals are pooled without it."""
        return np.sqrt(1 + (self.dispersions * self.source.counts[1] * self.fitted)[self.used])

    def draw(self, rng: np.random.Generator) -> MortalityData:
        data = self.source
        if self.method == "semiparametric":
            new = self._redraw_deaths(rng)
        else:
            rates, drawn = data.rates.copy(), rng.choice(self.residuals, len(self.residuals))
            if data.exposure is None:
                rates[self.used] = self.fitted[self.used] * np.exp(drawn)
            else:
                expected = (data.exposure * self.fitted)[self.used]
                drawn *= self._excess()
                rates[self.used] = self.fitted[self.used] * deaths_over_expected(drawn, expected)
            new = MortalityData.on_grid(data.grid, exposure=data.exposure, rates=rates)
        return new.derived_from(data)

    def _redraw_deaths(self, rng: np.random.Generator) -> MortalityData:
        deaths, exposure = self.source.counts
        if self.dispersions.any():
            # Drawn about the observed deaths, the extra variance would count twice in theta.
            expected = np.where(np.isnan(self.fitted), deaths, exposure * self.fitted)
            deaths = with_extra_variance(expected, self.dispersions, rng)
        if self.link == "log":
            return MortalityData.on_grid(self.source.grid, rng.poisson(deaths) * 1.0, exposure)
        initial = exposure_for(self.link, deaths, exposure)
        lives = np.ceil(initial)
        drawn = rng.binomial(lives.astype(np.int64), deaths / np.maximum(lives, 1)) * 1.0
        return MortalityData.on_grid(
            self.source.grid, drawn, np.maximum(initial - drawn / 2, initial / 2)
        )


def deaths_over_expected(residuals: Array, expected: Array) -> Array:
    """The ratio u behind each Poisson deviance residual r: u ln u - u + 1 = r^2 / (2 expected)."""
    scaled = residuals / np.sqrt(expected)
    target = scaled**2 / 2
    ratio = np.maximum(1 + scaled + scaled**2 / 6, 1e-9)
    for _ in range(8):
        log = np.log(ratio)
        step = (ratio * log - ratio + 1 - target) / np.where(np.abs(log) < 1e-6, np.inf, log)
        ratio = np.maximum(ratio - step, ratio / 10)
    return np.where((scaled < 0) & (target >= 1), 0.0, ratio)
