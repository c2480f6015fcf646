"""Find the maximum, also along the ridge of a model with free age terms and a cohort effect.

In such a model a linear trend can move between k and g at almost no cost in likelihood. Newton's
method may follow that ridge outwards for ever, with ever larger and opposite trends. The likelihood
is smooth in the reciprocal of g's trend, so the top then lies beyond infinity, where that trend has
the other sign. The ridge is searched in that reciprocal, with g's trend held at each trial.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mortframe._typing import Array
from mortframe.base import regress
from mortframe.gapc.declaration import Parameters
from mortframe.gapc.newton import Solution, maximise, with_one_factorisation
from mortframe.gapc.problem import Point, Problem

_FIRST_TRY, _HELD_STEPS = 25, 12
# Trial trends in g, a year, measured from the trend of the log rates, which k alone would carry.
_TILTS = (0.02, 0.05, 0.12, 0.4)


def search(problem: Problem, warm: Parameters | None, max_iter: int, tol: float) -> Solution:
    """The maximum likelihood fit; failing that, the one with no trend in g, as not converged."""
    declaration = problem.declaration
    linear = not (
        declaration.free_periods or declaration.free_cohort or declaration.no_cohort_trend
    )
    if linear and warm is None and (quick := with_one_factorisation(problem, max_iter, tol)):
        return quick
    start = problem.start() if warm is None else warm
    if declaration.no_cohort_trend:
        return maximise(problem, start, max_iter, tol, cohort_trend=0.0)
    if not declaration.free_periods or declaration.cohort is None:
        return maximise(problem, start, max_iter, tol)
    first = maximise(problem, start, min(_FIRST_TRY, max_iter), tol)
    if first.converged or max_iter <= _FIRST_TRY:
        return first
    level = maximise(problem, problem.start(), _FIRST_TRY, tol, cohort_trend=0.0)
    best, spent = first.point, first.n_iter + level.n_iter
    if not declaration.free_cohort and len(declaration.period) == 1 and declaration.static_age:
        ridge = _Ridge(problem, level.point, tol)
        best = max(best, ridge.top(), key=lambda point: point.height)
        spent += ridge.n_iter
    last = maximise(problem, best.parameters, max_iter - _FIRST_TRY, tol)
    return replace(
        last if last.converged else level, converged=last.converged, n_iter=spent + last.n_iter
    )


class _Ridge:
    """The best fits for given trends in g, keyed by the reciprocal of the tilt."""

    def __init__(self, problem: Problem, level: Point, tol: float) -> None:
        self.problem, self.tol, self.n_iter = problem, tol, 0
        self.level = p = _scaled(level.parameters)
        self.drift = float(np.polyfit(p.years, p.kt[:, 0], 1)[0])
        self.points: dict[float, Point] = {}

    def top(self) -> Point:
        for sign in (1, -1):
            for tilt in _TILTS:
                self._visit(sign / tilt)
        for _ in range(4):
            places = sorted(self.points)
            heights = np.array([self.points[place].height for place in places])
            if not 0 < (i := int(heights.argmax())) < len(places) - 1:
                break
            curve = np.polyfit(places[i - 1 : i + 2], heights[i - 1 : i + 2] - heights[i], 2)
            vertex = float(-curve[1] / (2 * curve[0] - 1e-300))
            if abs(vertex - places[i]) < 0.02 * abs(vertex) or abs(vertex) < 0.02:
                break
            self._visit(vertex)
        return max(self.points.values(), key=lambda point: point.height)

    def _visit(self, place: float) -> None:
        trend = self.drift + 1 / place
        nearest = sorted(self.points, key=lambda other: (other * place < 0, abs(other - place)))
        same_side = [other for other in nearest if other * place > 0]
        if len(same_side) >= 2:  # far out, k and g grow in proportion to the tilt
            p, q = (_scaled(self.points[other].parameters) for other in same_side[:2])
            reach = (1 / place - 1 / same_side[0]) / (1 / same_side[1] - 1 / same_side[0])
            kt, gc = p.kt + reach * (q.kt - p.kt), p.gc + reach * (q.gc - p.gc)
        else:
            p = _scaled(self.points[same_side[0]].parameters) if same_side else self.level
            change = trend - np.polyfit(p.cohorts, p.gc, 1)[0]
            kt = p.kt - change * (p.years - p.years.mean())[:, None]
            gc = p.gc + change * (p.cohorts - p.cohorts.mean())
        solution = maximise(
            self.problem, self._with_ages(p, kt, gc), _HELD_STEPS, 1e3 * self.tol, trend
        )
        self.points[place] = solution.point
        self.n_iter += solution.n_iter

    def _with_ages(self, p: Parameters, kt: Array, gc: Array) -> Parameters:
        """New indexes, with the age terms that best keep the predictor as it was."""
        problem = self.problem
        target = p.ax[:, None] + p.bx @ p.kt.T + p.b0x[:, None] * problem.cohort_effects(p.gc - gc)
        weights = (problem.deaths + 0.5) * (problem.exposure > 0)
        terms = regress(np.column_stack([np.ones(len(kt)), kt]), target.T, weights.T)
        return replace(p, ax=terms[:, 0], bx=terms[:, 1:], kt=kt, gc=gc)


def _scaled(p: Parameters) -> Parameters:
    """b averages 1, and k and g average 0, so that fits can be compared term by term."""
    mean = float(p.bx.mean()) or 1.0
    ax = p.ax + p.bx @ p.kt.mean(axis=0) + p.b0x * p.gc.mean()
    return replace(p, ax=ax, bx=p.bx / mean, kt=(p.kt - p.kt.mean()) * mean, gc=p.gc - p.gc.mean())
