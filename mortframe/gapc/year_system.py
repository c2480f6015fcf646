"""The Newton equations of a model that estimates no age terms, such as the CBD family.

Its indexes of different years never meet in a cell, so there it is the years that are eliminated.
That leaves a dense system in gc alone, or with no cohort term nothing.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mortframe._typing import Array
from mortframe.gapc.blocks import cholesky, damped, inverse_roots, solve
from mortframe.gapc.declaration import Parameters
from mortframe.gapc.problem import Point, Problem


def year_blocks(point: Point) -> Array:
    """Second derivatives by each year's own indexes: `(year, term, term)`."""
    bx = point.parameters.bx
    pairs = (bx[:, :, None] * bx[:, None, :]).reshape(len(bx), -1)
    return (point.variance.T @ pairs).reshape(-1, bx.shape[1], bx.shape[1])


@dataclass(frozen=True)
class YearSystem:
    """It has the methods of `System`, but cannot hold the cohort trend."""

    problem: Problem
    point: Point

    def factorise(self, damping: float, exact: bool) -> YearSolver | None:
        problem, p = self.problem, self.point.parameters
        year_root = inverse_roots(damped(year_blocks(self.point), damping))
        if not len(p.gc):
            return YearSolver(problem, year_root, np.zeros((0, 0)), np.zeros((p.kt.size, 0)))
        loaded = self.point.variance * p.b0x[:, None]
        # A spare last column takes the cells whose cohort has no weight.
        cross = np.zeros((*p.kt.shape, len(p.gc) + 1))
        cross[np.arange(len(p.years)), :, problem.cohort_of] = loaded[:, :, None] * p.bx[:, None]
        cross = (year_root @ cross[:, :, :-1]).reshape(p.kt.size, -1)
        own = damped(np.diag(problem.by_cohort(loaded * p.b0x[:, None])), damping)
        root = cholesky(own - cross.T @ cross)
        return None if root is None else YearSolver(problem, year_root, root, cross)


@dataclass(frozen=True)
class YearSolver:
    problem: Problem
    year_root: Array
    cohort_root: Array
    cross: Array

    def step(self, point: Point, cohort_trend: float | None) -> tuple[Parameters, float]:
        """The next parameters, and the fall in deviance expected."""
        p = point.parameters
        pull = (self.year_root @ (point.residual.T @ p.bx)[:, :, None]).ravel()
        gain, gc = float(pull @ pull), p.gc
        if len(gc):
            gradient = self.problem.by_cohort(point.residual * p.b0x[:, None]) - pull @ self.cross
            change = solve(self.cohort_root, gradient)
            gain, gc = gain + abs(float(change @ gradient)), gc + change
            pull -= self.cross @ change
        kt = p.kt + (pull.reshape(len(p.years), 1, -1) @ self.year_root)[:, 0]
        return Parameters(p.ax, p.bx, kt, p.b0x, gc, p.ages, p.years, p.cohorts), gain
