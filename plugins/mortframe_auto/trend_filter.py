"""The Kalman filter behind `Auto`, and its forecast for one population.

    ln m = level + cohort effect + the year's passing noise + Poisson noise
    next level = level - typical trend + recent trend + long-run trend + noise

Poisson noise sets how far each year's deaths move the estimates, so a small population is smoothed
more, and leans more on the typical trend, than a large one.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs

from mortframe.base import Array, rough_log_rates
from mortframe.data import Grid
from mortframe_auto.ages import Ages, along, smoother
from mortframe_auto.constants import Constants
from mortframe_auto.trail import Point, Trail

_TINY = 1e-12  # keeps a cell with no exposure, which has no weight, from dividing by zero
_FAINT = 1e-3  # the weight of a first guess that is used only where there is nothing else


@dataclass(frozen=True)
class Filtered:
    """For each row, the state and the rise of its level above the lowest so far."""

    states: Array
    setbacks: Array
    last_covariance: Array


class TrendFilter:
    """The model for one set of ages. The state is level, cohort effects, recent and long trends."""

    def __init__(self, grid: Grid, c: Constants) -> None:
        self.c, self.step, self.ages = c, grid.year_step, Ages(grid.age_centres, c)
        ages, centres, n = self.ages, grid.age_centres, len(grid.ages)
        single = self.step == 1 and bool((np.diff(grid.ages) == 1).all())
        self.has_cohorts = single and n >= c.fewest_cohort_ages
        functions, variances = ages.functions(c.trend_length, c.knot_spacing)
        self.trend_basis = ages.size(c.trend_taper)[:, None] * functions * np.sqrt(variances)
        self.typical = along(c.typical_trend, centres)
        self.reference = along(c.reference, centres)
        self.cohort_loading = along(c.cohort_loading, centres)
        # Where cohorts cannot be followed, their effects show as trends and as fine noise.
        recent, fine = (1, 1) if self.has_cohorts else (c.grouped_trend, c.grouped_fine)
        # Averages over several years move more like trends, and less like a random walk.
        self.recent_noise = c.recent_noise * recent * self.step**c.period_trend
        fine *= c.fine_noise
        smooth = c.level_noise / self.step**c.period_level
        self.fine_noise = fine**2 * ages.covariance(c.fine_length, c.level_taper, shared=False)
        self.level_noise = smooth**2 * ages.covariance(c.level_length, c.level_taper)
        self.level_noise += self.fine_noise
        self.passing = c.passing_noise**2 / self.step * ages.covariance(c.passing_length)
        self.smoothed = smoother(ages.stretched, c.setback_length, ages.room)
        self.identity = c, self.step, grid.ages.tobytes(), centres.tobytes()
        ends = np.cumsum([0, n, n * self.has_cohorts, len(variances), len(variances)])
        self.level, self.cohort, self.recent, self.long = map(slice, ends, ends[1:])

    def burden(self, state: Array) -> float:
        """How far mortality is above the reference, from -1 to 1."""
        above = self.observe(state) - self.reference
        return float(np.tanh(above @ self.ages.room / self.ages.room.sum()))

    def move(self, state: Array) -> Array:
        """A year's linear change, applied along the first axis."""
        moved = state.copy()
        moved[self.level] += self.trend_basis @ (state[self.recent] + state[self.long])
        moved[self.cohort][1:] = state[self.cohort][:-1]
        moved[self.cohort][:1] *= 1 - self.c.cohort_fade
        moved[self.recent] *= 1 - self.c.recent_fade
        moved[self.long] *= 1 - self.c.long_fade
        return moved

    def observe(self, state: Array) -> Array:
        """Log rates from states along the first axis."""
        if not self.has_cohorts:
            return state[self.level]
        return state[self.level] + (self.cohort_loading * state[self.cohort].T).T

    def recovery(self, setbacks: Array) -> Array:
        """The further improvement with which a setback starts to be made good."""
        return self.c.recovery * setbacks**2 / (setbacks + self.c.least_setback)

    def ahead(self, filtered: Filtered, rows: Array | list[int], n_years: int) -> Array:
        """Expected log rates `(row, years ahead, age)`, starting with each row's own year."""
        state, recovery = filtered.states[rows].T, self.recovery(filtered.setbacks[rows]).T
        path = [self.observe(state)]
        for _ in range(n_years):
            state = self.move(state)
            state[self.level] -= self.typical[:, None] + recovery
            recovery = recovery * (1 - self.c.recent_fade)
            path.append(self.observe(state))
        return np.moveaxis(np.array(path), -1, 0)

    def run(self, deaths: Array, exposure: Array, years: Array, weights: Array) -> Filtered:
        """Filter one population. A row's weight is the chance that it is an ordinary year."""
        weights = weights * exposure.any(axis=1)
        first = int((weights > weights.max() / 2).argmax())
        early = slice(first, first + self.c.first_periods)
        opening = [own[early] * weights[early, None] for own in (deaths, exposure)]
        state, spread = self._start(*opening)
        states = np.tile(state, (len(years), 1))
        setbacks, lowest, start = np.zeros(deaths.shape), None, first
        inputs = np.column_stack([years - years[0], weights, deaths, exposure])
        trail = Trail((self.identity, first, state.tobytes()), inputs)
        if point := trail.resume(states, setbacks):
            start, state, spread, lowest = (
                point.row + 1,
                states[point.row],
                point.spread,
                point.lowest,
            )
        for row in range(start, len(years)):
            if row > first:
                state, spread = self._advance(state, spread, years[row] - years[row - 1])
            if weights[row]:
                state, spread = self._update(
                    state, spread, deaths[row], exposure[row], weights[row]
                )
            level = self.smoothed @ state[self.level]
            lowest = (
                level if lowest is None else lowest + weights[row] * np.minimum(level - lowest, 0)
            )
            states[row], setbacks[row] = state, np.maximum(level - lowest, 0)
            trail.mark(Point(row, spread, lowest))
        trail.leave(states, setbacks)
        return Filtered(states, setbacks, spread)

    def _start(self, deaths: Array, exposure: Array) -> tuple[Array, Array]:
        c, state = self.c, np.zeros(self.long.stop)
        state[self.level] = _first_guess(deaths, exposure, self.ages.centres, c)
        variances = np.zeros(len(state))
        variances[self.level], variances[self.long] = c.first_cell_spread**2, c.long_spread**2
        variances[self.recent] = self.recent_noise**2 / renewal(c.recent_fade)
        spread, order = np.diag(variances), np.arange(len(state[self.cohort]))
        spread[self.level, self.level] += c.first_spread**2 * self.ages.covariance(c.first_length)
        apart = np.abs(order[:, None] - order)
        spread[self.cohort, self.cohort] = c.cohort_spread**2 * (1 - c.cohort_fade) ** apart
        return state, spread

    def _advance(self, state: Array, spread: Array, n_years: int) -> tuple[Array, Array]:
        c, noise = self.c, np.zeros(len(state))
        noise[self.cohort][:1] = c.cohort_spread**2 * renewal(c.cohort_fade)
        noise[self.recent] = (self.recent_noise * np.exp(c.unsettled * self.burden(state))) ** 2
        noise[self.long] = c.long_spread**2 * renewal(c.long_fade)
        for _ in range(n_years):
            state, spread = self.move(state), self.move(self.move(spread).T)
            state[self.level] -= self.typical
            spread[self.level, self.level] += self.level_noise
            spread.flat[:: len(state) + 1] += noise
        return state, spread

    def _update(
        self, state: Array, spread: Array, deaths: Array, exposure: Array, weight: float
    ) -> tuple[Array, Array]:
        expected, anchor = self.observe(state), self.c.anchor_deaths
        # The Poisson likelihood is made Gaussian about a rate between the forecast and the data.
        about = np.log((deaths + anchor) / (exposure + anchor * np.exp(-expected)))
        count = np.maximum(exposure * np.exp(about), _TINY)
        surprise = about + (deaths - count) / count - expected
        cross = self.observe(spread)
        variance = self.observe(cross.T) + self.passing + np.diag(1 / count + self.c.cell_noise**2)
        root = dpotrf(variance, lower=1)[0]
        whitened = dtrtrs(root, np.column_stack([surprise, cross]), lower=1)[0]
        gain = np.sqrt(weight) * whitened[:, 1:]
        change = np.sqrt(weight) * whitened[:, 0] @ gain
        spread = spread - gain.T @ gain
        if weight < 1:  # The year may or may not count, and that doubt stays in the covariance.
            spread += (1 - weight) / weight * np.outer(change, change)
        return state + change, spread


def renewal(fade: float) -> float:
    """The share of its variance that a fading term must draw anew each year, to keep its size."""
    return 1 - (1 - fade) ** 2


def _first_guess(deaths: Array, exposure: Array, ages: Array, c: Constants) -> Array:
    """Each age's rate in the first years, pulled towards the ages about it where deaths are few."""
    rough = np.exp(rough_log_rates(deaths, exposure, ages)[0])
    deaths, exposure = deaths.sum(axis=0), exposure.sum(axis=0)
    reach = along(c.first_reach, np.minimum(ages[:, None], ages))
    near = np.exp(-np.abs(ages[:, None] - ages) / reach)
    near = np.where((ages[:, None] == 0) == (ages == 0), near, _FAINT * near)
    local = (near @ deaths + _FAINT * rough) / (near @ exposure + _FAINT)
    local = np.maximum(local, c.least_first_rate)
    return np.log((deaths + c.first_deaths) / (exposure + c.first_deaths / local))
