"""Climb the likelihood by damped Newton steps."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mortframe.gapc.declaration import Parameters
from mortframe.gapc.problem import Point, Problem
from mortframe.gapc.system import System, step_in_ages
from mortframe.gapc.year_system import YearSystem

_LEAST_DAMPING, _SLIGHT_DAMPING, _MOST_DAMPING = 1e-12, 1e-8, 1e8
# After a step that gains less deviance than this, the Hessian is as good as unchanged.
_SMALL_GAIN = 10.0
_MANY_DEATHS, _LEAST_PROGRESS = 50, 0.01  # the second is a step's gain over the one before


@dataclass(frozen=True)
class Solution:
    point: Point
    converged: bool
    n_iter: int


def maximise(
    problem: Problem,
    start: Parameters,
    max_iter: int,
    tol: float,
    cohort_trend: float | None = None,
) -> Solution:
    """Climb until a Newton step would lower the deviance by less than `tol` for each cell.

    `cohort_trend` holds the slope of gc, a year, where the start must already have it.
    """
    point, damping = Point.at(problem, start), _LEAST_DAMPING
    bilinear = bool(problem.declaration.free_periods) or problem.declaration.free_cohort
    curved = bilinear and len(start.gc) > 0
    by_year = not (bilinear or problem.declaration.static_age) and cohort_trend is None
    enough = tol * problem.deaths.size
    for n_iter in range(1, max_iter + 1):
        system, exact = (YearSystem if by_year else System)(problem, point), True
        while True:
            solver = system.factorise(damping, exact)
            if solver is None and exact and bilinear:
                exact = False  # far from the top the Hessian is not definite; its expectation is
                continue
            if solver is not None:
                moved, gain = solver.step(point, cohort_trend)
                if np.isfinite(gain):
                    trial = Point.at(problem, moved)
                    if gain < enough and damping < _SLIGHT_DAMPING:
                        return Solution(trial, True, n_iter)
                    if curved:
                        trial = _refit_ages(problem, trial)
                    if trial.height >= point.height - 1e-14 * abs(point.height):
                        break
            damping = max(damping * 10, 1e-9)
            if damping > _MOST_DAMPING:
                return Solution(point, False, n_iter)
        # The last step only confirms the top, so it can reuse the factors, but not on a ridge.
        if gain < _SMALL_GAIN and damping < _SLIGHT_DAMPING and not curved and n_iter < max_iter:
            moved, gain = solver.step(trial, cohort_trend)
            if gain < enough:
                return Solution(Point.at(problem, moved), True, n_iter + 1)
        point, damping = trial, max(damping / 10, _LEAST_DAMPING)
    return Solution(point, False, max_iter)


def with_one_factorisation(problem: Problem, max_iter: int, tol: float) -> Solution | None:
    """The fit of a model with no free age terms, if every cell has many deaths and fits closely.

    The observed deaths then give nearly the Hessian at the top. So its factors serve first for
    weighted least squares on the crude predictor, and then for every step.
    """
    weights = problem.deaths
    if weights.min(where=problem.exposure > 0, initial=np.inf) < _MANY_DEATHS:
        return None
    if problem.declaration.link == "logit":
        weights = weights * (1 - weights / np.maximum(problem.exposure, 1e-300))
    point = Point(problem.blank(), 0.0, weights * problem.crude_predictor(), weights)
    system = (System if problem.declaration.static_age else YearSystem)(problem, point)
    if (solver := system.factorise(_LEAST_DAMPING, True)) is None:
        return None
    moved, gain = solver.step(point, None)
    for n_iter in range(2, max_iter + 1):
        before, (moved, gain) = gain, solver.step(Point.at(problem, moved), None)
        if gain < tol * problem.deaths.size:
            return Solution(Point.at(problem, moved), True, n_iter)
        if not gain < before * _LEAST_PROGRESS:
            break
    return None


def _refit_ages(problem: Problem, point: Point) -> Point:
    """Refitting the age terms keeps a long step on a curved ridge's crest."""
    if not np.isfinite(point.height):
        return point
    refitted = Point.at(problem, step_in_ages(problem, point))
    return refitted if refitted.height > point.height else point
