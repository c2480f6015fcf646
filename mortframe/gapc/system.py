"""The Newton equations of an age-period-cohort model, solved by their structure.

Parameters of different ages never meet in a cell, so the Hessian's age block is block-diagonal.
It is eliminated (a Schur complement), which leaves a small dense system in the time parameters:
kt, term by term, and then gc.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from mortframe._typing import Array
from mortframe.gapc.blocks import cholesky, damped, inverse_roots, solve
from mortframe.gapc.declaration import Parameters
from mortframe.gapc.problem import Point, Problem
from mortframe.gapc.year_system import year_blocks


class System:
    """The second derivatives at one point."""

    def __init__(self, problem: Problem, point: Point) -> None:
        self.problem, self.point = problem, point
        self.n_period = point.parameters.kt.size
        self.features = _age_features(problem, point.parameters)
        self.weighted = self.features * point.variance[:, None]
        self.age_block = self.weighted @ self.features.transpose(0, 2, 1)
        self.time_block = self._time_block()

    def _time_block(self) -> Array:
        problem, p, variance = self.problem, self.point.parameters, self.point.variance
        (n_years, n_terms), n_period, n_cohorts = p.kt.shape, self.n_period, len(p.gc)
        # A spare last column takes the cells whose cohort has no weight.
        block = np.zeros((n_period + n_cohorts, n_period + n_cohorts + 1))
        rows = np.arange(n_period).reshape(n_terms, n_years)
        block[rows[:, None], rows[None]] = year_blocks(self.point).transpose(1, 2, 0)
        if n_cohorts:
            loaded = variance * p.b0x[:, None]
            block[rows[:, None], n_period + problem.cohort_of] = p.bx.T[:, :, None] * loaded
            block[n_period:, :n_period] = block[:n_period, n_period:-1].T
            own = np.arange(n_period, len(block))
            block[own, own] = problem.by_cohort(loaded * p.b0x[:, None])
        return block[:, :-1]

    def _cross_block(self, exact: bool) -> Array:
        """Second derivatives by an age parameter and a time parameter: `(age, parameter, time)`."""
        problem, point, p = self.problem, self.point, self.point.parameters
        declaration, n_years, weighted = problem.declaration, len(p.years), self.weighted
        cross = np.zeros((*weighted.shape[:2], self.n_period + len(p.gc) + 1))
        for j in range(p.bx.shape[1]):
            columns = slice(j * n_years, (j + 1) * n_years)
            np.multiply(weighted, p.bx[:, j, None, None], out=cross[:, :, columns])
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
        n_years, static = len(p.years), declaration.static_age
        free = [p.kt[:, j] - static * p.kt[:, j].sum() / n_years for j in declaration.free_periods]
        moves = [
            (slice(start, start + n_years), move)
            for start in range(0, self.n_period, n_years)
            for move in [1.0] * static + free
        ]
        if len(p.gc):
            own = [1.0] * static + [p.gc] * declaration.free_cohort
            moves += [(slice(self.n_period, None), move) for move in own]
        directions = np.zeros((len(moves), len(self.time_block)))
        for row, (part, move) in zip(directions, moves):
            row[part] = move
        return directions

    def reduced(self, damping: float, exact: bool) -> tuple[Array, Array, Array]:
        """The Schur complement, the age blocks' inverse roots, and those times the cross block.

        `exact` is the Hessian itself. Otherwise it is its expectation, which is never indefinite.
        """
        matrix = damped(self.time_block, damping)
        if not self.features.shape[1]:
            return matrix, self.age_block, np.zeros((0, len(matrix)))
        age_root = inverse_roots(damped(self.age_block, damping))
        cross = (age_root @ self._cross_block(exact)).reshape(-1, len(matrix))
        matrix -= cross.T @ cross
        return matrix, age_root, cross

    def factorise(self, damping: float, exact: bool) -> Solver | None:
        """None where the damped matrix is not positive definite."""
        matrix, age_root, cross = self.reduced(damping, exact)
        if len(cross):
            # Pin each flat direction with a stiffness like that of the parameters it moves.
            flat = self._flat_directions()
            stiff = flat * self.time_block.diagonal()
            stiff /= np.sqrt((stiff * flat).sum(axis=1, keepdims=True) + 1e-300)
            matrix += stiff.T @ stiff
        time_root = cholesky(matrix)
        return None if time_root is None else Solver(self.problem, time_root, age_root, cross)


@dataclass(frozen=True)
class Solver:
    """A factorised `System`. It gives the step from that system's point, or from one close by."""

    problem: Problem
    time_root: Array
    age_root: Array
    cross: Array

    def step(self, point: Point, cohort_trend: float | None) -> tuple[Parameters, float]:
        """The next parameters, and the fall in deviance expected."""
        problem, p = self.problem, point.parameters
        gradient = (p.bx.T @ point.residual).ravel()
        if len(p.gc):
            by_cohort = problem.by_cohort(point.residual * p.b0x[:, None])
            gradient = np.concatenate([gradient, by_cohort])
        if len(self.cross):
            by_age = _age_features(problem, p) @ point.residual[:, :, None]
            pull = (self.age_root @ by_age).ravel()
            gradient -= pull @ self.cross
        change = solve(self.time_root, gradient)
        if cohort_trend is not None:
            change = self._held_to(cohort_trend, p, change)
        gain = abs(float(change @ gradient))
        kt = p.kt + change[: p.kt.size].reshape(-1, len(p.years)).T
        ax, bx, b0x = p.ax, p.bx, p.b0x
        if len(self.cross):
            rest = (pull - self.cross @ change).reshape(len(p.ages), 1, -1)
            ax, bx, b0x = _moved_ages(problem, p, (rest @ self.age_root)[:, 0])
            gain += float(pull @ pull)
        gc = p.gc + change[p.kt.size :]
        return Parameters(ax, bx, kt, b0x, gc, p.ages, p.years, p.cohorts), gain

    def _held_to(self, cohort_trend: float, p: Parameters, change: Array) -> Array:
        """The best change that leaves gc with this slope, by a Lagrange multiplier."""
        centred = p.cohorts - p.cohorts.mean()
        slope = np.concatenate([np.zeros(p.kt.size), centred])
        excess = slope @ change + centred @ (p.gc - cohort_trend * p.cohorts)
        response = solve(self.time_root, slope)
        return change - response * excess / (slope @ response)


def step_in_ages(problem: Problem, point: Point) -> Parameters:
    """One Newton step in the age terms alone."""
    features = _age_features(problem, point.parameters)
    block = (features * point.variance[:, None]) @ features.transpose(0, 2, 1)
    change = np.linalg.solve(damped(block, 1e-10), features @ point.residual[:, :, None])
    ax, bx, b0x = _moved_ages(problem, point.parameters, change[..., 0])
    return replace(point.parameters, ax=ax, bx=bx, b0x=b0x)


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
    arbitrary = replace(fitted, bx=bx, kt=kt, b0x=b0x, gc=gc)
    system = System(problem, Point(arbitrary, 0, used * 0, used))
    scale = np.sqrt(np.diag(system.time_block)) + 1e-300
    values = np.linalg.eigvalsh(system.reduced(0.0, exact=False)[0] / scale / scale[:, None])
    by_age = np.minimum(used.sum(axis=1), system.features.shape[1]).sum()
    return int((values > 1e-9).sum() + by_age - declaration.no_cohort_trend)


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


def _moved_ages(problem: Problem, p: Parameters, change: Array) -> tuple[Array, Array, Array]:
    """ax, bx and b0x, after a change shaped `(age, parameter)`."""
    declaration, bx = problem.declaration, p.bx.copy()
    for own, j in enumerate(declaration.free_periods, start=declaration.static_age):
        bx[:, j] += change[:, own]
    ax = p.ax + change[:, 0] if declaration.static_age else p.ax
    return ax, bx, p.b0x + change[:, -1] if declaration.free_cohort else p.b0x
