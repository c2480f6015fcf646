"""Damped Newton steps that use the structure of an age-period-cohort model.

Parameters of different ages never meet in a cell, so the Hessian's age block is block-diagonal.
It is eliminated (a Schur complement), which leaves a small dense system in kt and gc.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg.lapack import dposv

from mortframe._typing import Array
from mortframe.gapc.declaration import Parameters
from mortframe.gapc.likelihood import moments
from mortframe.gapc.problem import Problem

_LEAST_DAMPING, _MOST_DAMPING = 1e-12, 1e8


@dataclass(frozen=True)
class Point:
    """Parameters with their log-likelihood (less a constant), and each cell's derivatives."""

    parameters: Parameters
    height: float
    residual: Array
    variance: Array

    @classmethod
    def at(cls, problem: Problem, parameters: Parameters) -> Point:
        predictor = problem.predictor(parameters)
        mean, variance, cumulant = moments(problem.declaration.link, predictor, problem.exposure)
        height = float(np.vdot(problem.deaths, predictor)) - cumulant
        return cls(parameters, height, problem.deaths - mean, variance)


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
    declaration = problem.declaration
    point, damping = Point.at(problem, start), _LEAST_DAMPING
    curved = bool(declaration.free_periods or declaration.free_cohort) and len(start.gc) > 0
    enough = tol * problem.deaths.size
    for n_iter in range(1, max_iter + 1):
        system, exact = System(problem, point, cohort_trend), True
        while True:
            step = system.solve(damping, exact)
            if step is None and exact and system.bilinear:
                exact = False  # far from the top the Hessian is not definite; its expectation is
                continue
            if step is not None:
                trial = Point.at(problem, step[0])
                if step[1] < enough and damping < 1e-8:
                    return Solution(trial, True, n_iter)
                if curved:
                    trial = _refit_ages(problem, trial)
                if trial.height >= point.height - 1e-14 * abs(point.height):
                    break
            damping = max(damping * 10, 1e-9)
            if damping > _MOST_DAMPING:
                return Solution(point, False, n_iter)
        point, damping = trial, max(damping / 10, _LEAST_DAMPING)
    return Solution(point, False, max_iter)


def _refit_ages(problem: Problem, point: Point) -> Point:
    """One Newton step in the age terms alone. It keeps long steps on a curved ridge's crest."""
    if not np.isfinite(point.height):
        return point
    features = _age_features(problem, point.parameters)
    block, gradient = _age_block(features, point)
    change = np.linalg.solve(_damped(block, 1e-10), gradient[..., None])[..., 0]
    refitted = Point.at(problem, _move_ages(problem, point.parameters, change))
    return refitted if refitted.height > point.height else point


def _age_features(problem: Problem, p: Parameters) -> Array:
    """The predictor's derivatives by each age's own parameters: `(age, parameter, year)`."""
    declaration = problem.declaration
    rows = [1.0] * declaration.static_age + [p.kt[:, j] for j in declaration.free_periods]
    if declaration.free_cohort:
        rows.append(problem.cohort_effects(p.gc))
    features = np.empty((len(p.ages), len(rows), len(p.years)))
    for i, row in enumerate(rows):
        features[:, i] = row
    return features


def _age_block(features: Array, point: Point) -> tuple[Array, Array]:
    block = (features * point.variance[:, None]) @ features.transpose(0, 2, 1)
    return block, (features @ point.residual[:, :, None])[..., 0]


def _move_ages(problem: Problem, p: Parameters, change: Array) -> Parameters:
    declaration, first = problem.declaration, int(problem.declaration.static_age)
    bx = p.bx.copy()
    bx[:, declaration.free_periods] += change[:, first : first + len(declaration.free_periods)]
    ax = p.ax + change[:, 0] if first else p.ax
    return replace(p, ax=ax, bx=bx, b0x=p.b0x + change[:, -1] if declaration.free_cohort else p.b0x)


def _damped(matrices: Array, damping: float) -> Array:
    damped = matrices.copy()
    diagonal = np.einsum("...ii->...i", damped)
    diagonal += damping * diagonal + 1e-12
    return damped


class System:
    """The Newton equations at one point. Time parameters are kt, term by term, and then gc."""

    def __init__(self, problem: Problem, point: Point, cohort_trend: float | None = None) -> None:
        self.problem, self.point, self.cohort_trend = problem, point, cohort_trend
        declaration, p = problem.declaration, point.parameters
        self.bilinear = bool(declaration.free_periods) or declaration.free_cohort
        self.n_period = p.kt.size
        self.features = _age_features(problem, p)
        self.age_block, self.age_gradient = _age_block(self.features, point)
        self.time_block, self.time_gradient = self._time_block()

    def _time_block(self) -> tuple[Array, Array]:
        problem, p = self.problem, self.point.parameters
        residual, variance = self.point.residual, self.point.variance
        (n_years, n_terms), n_period, n_cohorts = p.kt.shape, self.n_period, len(p.gc)
        block = np.zeros((n_period + n_cohorts, n_period + n_cohorts + 1))  # a spare column
        rows = np.arange(n_period).reshape(n_terms, n_years)
        pairs = (p.bx[:, :, None] * p.bx[:, None, :]).reshape(len(p.bx), -1)
        block[rows[:, None], rows[None]] = (pairs.T @ variance).reshape(n_terms, n_terms, n_years)
        gradient = (p.bx.T @ residual).ravel()
        if n_cohorts:
            loaded = variance * p.b0x[:, None]
            block[rows[:, None], n_period + problem.cohort_of] = p.bx.T[:, :, None] * loaded
            block[n_period:, :n_period] = block[:n_period, n_period:-1].T
            own = np.arange(n_period, len(block))
            block[own, own] = problem.by_cohort(loaded * p.b0x[:, None])
            gradient = np.append(gradient, problem.by_cohort(residual * p.b0x[:, None]))
        return block[:, :-1], gradient

    def _cross_block(self, exact: bool) -> Array:
        """Second derivatives by an age parameter and a time parameter: `(age, parameter, time)`."""
        problem, point, p = self.problem, self.point, self.point.parameters
        declaration, n_years = problem.declaration, len(p.years)
        weighted = self.features * point.variance[:, None]
        cross = np.zeros((*weighted.shape[:2], self.n_period + len(p.gc) + 1))
        for j in range(p.bx.shape[1]):
            columns = slice(j * n_years, (j + 1) * n_years)
            cross[:, :, columns] = weighted * p.bx[:, j, None, None]
            if exact and j in declaration.free_periods:
                own = declaration.static_age + declaration.free_periods.index(j)
                cross[:, own, columns] -= point.residual
        if len(p.gc):
            cells = weighted * p.b0x[:, None, None]
            if exact and declaration.free_cohort:
                cells[:, -1] -= point.residual
            ages = np.arange(len(p.ages))[:, None]
            for i in range(cells.shape[1]):
                cross[:, i][ages, self.n_period + problem.cohort_of] = cells[:, i]
        return cross[:, :, :-1]

    def _flat_directions(self) -> Array:
        """Moves of the time parameters that the age terms undo exactly: `(direction, time)`."""
        declaration, p = self.problem.declaration, self.point.parameters
        n_years, size = len(p.years), len(self.time_gradient)
        level = [np.ones(n_years)] * declaration.static_age
        moves = [
            (j * n_years, move)
            for j in range(p.kt.shape[1])
            for move in level
            + [p.kt[:, i] - p.kt[:, i].mean() * len(level) for i in declaration.free_periods]
        ]
        if len(p.gc):
            own = [np.ones(len(p.gc))] * declaration.static_age + [p.gc] * declaration.free_cohort
            moves += [(self.n_period, move) for move in own]
        directions = np.zeros((len(moves), size))
        for row, (start, move) in zip(directions, moves):
            row[start : start + len(move)] = move
        return directions

    def reduced(self, damping: float, exact: bool) -> tuple[Array, Array, Array, Array]:
        """The Schur complement and its gradient, then what recovers the step in the age terms."""
        matrix, gradient = _damped(self.time_block, damping), self.time_gradient
        if not self.features.shape[1]:
            return matrix, gradient, self.age_block, self.age_gradient
        root = _inverse_root(_damped(self.age_block, damping))
        cross = (root @ self._cross_block(exact)).reshape(-1, len(gradient))
        pull = (root @ self.age_gradient[..., None]).ravel()
        matrix -= cross.T @ cross
        return matrix, gradient - pull @ cross, root, np.column_stack([pull, cross])

    def solve(self, damping: float, exact: bool) -> tuple[Parameters, float] | None:
        """The next parameters and the fall in deviance expected; None if not positive definite."""
        p = self.point.parameters
        matrix, gradient, root, eliminated = self.reduced(damping, exact)
        if len(flat := self._flat_directions()):
            # Pin each flat direction with a stiffness like that of the parameters it moves.
            stiff = flat * np.diag(self.time_block)
            stiff /= np.sqrt((stiff * flat).sum(axis=1, keepdims=True) + 1e-300)
            matrix += stiff.T @ stiff
        sides = gradient[:, None]
        if self.cohort_trend is not None:
            trend = np.append(np.zeros(self.n_period), p.cohorts - p.cohorts.mean())
            sides = np.column_stack([gradient, trend])
        _, solved, failed = dposv(matrix, sides)
        if failed:
            return None
        change = solved[:, 0]
        if self.cohort_trend is not None:
            excess = trend @ change + trend[self.n_period :] @ (
                p.gc - self.cohort_trend * p.cohorts
            )
            change = change - solved[:, 1] * excess / (trend @ solved[:, 1])
        gain = abs(float(change @ gradient))
        kt = p.kt + change[: self.n_period].reshape(-1, len(p.years)).T
        moved = replace(p, kt=kt, gc=p.gc + change[self.n_period :])
        if self.features.shape[1]:
            pull = eliminated[:, 0]
            rest = (pull - eliminated[:, 1:] @ change).reshape(len(root), 1, -1)
            moved, gain = (
                _move_ages(self.problem, moved, (rest @ root)[:, 0]),
                gain + float(pull @ pull),
            )
        return (moved, gain) if np.isfinite(gain) else None


def _inverse_root(blocks: Array) -> Array:
    """The inverse of each small block's Cholesky factor, by Gram-Schmidt over all ages at once."""
    root = np.zeros(blocks.shape)
    for i in range(blocks.shape[1]):
        row = root[:, i]
        row[:, i] = 1.0
        pivot = blocks[:, i, i].copy()
        for earlier in range(i):
            overlap = (root[:, earlier] * blocks[:, i]).sum(axis=1)
            row -= overlap[:, None] * root[:, earlier]
            pivot -= overlap**2
        row /= np.sqrt(np.maximum(pivot, 1e-14 * blocks[:, i, i]))[:, None]
    return root


def count_parameters(problem: Problem, fitted: Parameters) -> int:
    """The number of parameters that the cells identify: the rank of the information matrix.

    It is taken at arbitrary values, with equal weights, so that a merely weak direction counts.
    """
    rng, declaration = np.random.default_rng(0), problem.declaration
    bx = fitted.bx / np.maximum(np.abs(fitted.bx).max(axis=0), 1e-300)
    bx[:, declaration.free_periods] = rng.normal(size=(len(bx), len(declaration.free_periods)))
    b0x = rng.normal(size=len(bx)) if declaration.free_cohort else fitted.b0x
    kt, gc = rng.normal(size=fitted.kt.shape), rng.normal(size=fitted.gc.shape)
    used = (problem.exposure > 0).astype(float)
    system = System(
        problem, Point(replace(fitted, bx=bx, kt=kt, b0x=b0x, gc=gc), 0, used * 0, used)
    )
    scale = np.sqrt(np.diag(system.time_block)) + 1e-300
    values = np.linalg.eigvalsh(system.reduced(0.0, exact=False)[0] / scale / scale[:, None])
    by_age = np.minimum(used.sum(axis=1), system.features.shape[1]).sum()
    return int((values > 1e-9).sum() + by_age - declaration.no_cohort_trend)
