"""Identifiability constraints: they pick one of the parameter sets that give the same rates."""

from __future__ import annotations

import copy
from dataclasses import replace

import numpy as np

from mortframe.base import leading_factors, unit_sum
from mortframe.gapc.declaration import Declaration, Parameters
from mortframe.gapc.problem import Problem

_UNCHANGED = 1e-7


def constrain(problem: Problem, fitted: Parameters) -> Parameters:
    """Apply the standard constraints and then the declared ones, and check what they did."""
    declaration = problem.declaration
    result = _settle_periods(declaration, _settle_cohorts(problem, fitted))
    if declaration.constraints is not None:
        result = declaration.constraints(copy.deepcopy(result))
        if not isinstance(result, Parameters):
            raise ValueError("A constraint must return Parameters; use dataclasses.replace.")
    moved = problem.predictor(result) - problem.predictor(fitted)
    change = np.abs(moved[problem.exposure > 0]).max()
    if not change <= _UNCHANGED * max(1.0, np.abs(fitted.gc).max(initial=0)):
        raise ValueError(
            f"The constraints change the fitted rates, by up to {change:.2g} in the predictor. A "
            "constraint may only move effects between terms; check it, and the declared "
            "cohort_trend."
        )
    return result


def _settle_cohorts(problem: Problem, p: Parameters) -> Parameters:
    """Move the cohort effect's polynomial trend into the age and period terms."""
    declaration = problem.declaration
    if declaration.free_cohort:
        b0x, gc = unit_sum(p.b0x[:, None], p.gc[:, None], warn_if_cancelled=False)
        p = replace(p, b0x=b0x[:, 0], gc=gc[:, 0])
    if declaration.cohort is None or declaration.cohort_trend < 0:
        return p
    centre, terms = p.cohorts.mean(), declaration.cohort_trend + 1
    powers = np.vander(p.cohorts - centre, terms)
    coefficients = np.linalg.lstsq(powers, p.gc, rcond=None)[0]
    first = problem.born[-1, 0]
    trend = np.vander(np.arange(first, problem.born[0, -1] + 1) - centre, terms) @ coefficients
    moved = p.b0x[:, None] * trend[problem.born - first]
    level = moved.mean(axis=1) * declaration.static_age
    kt = p.kt + (np.linalg.pinv(p.bx) @ (moved - level[:, None])).T
    return replace(p, ax=p.ax + level, kt=kt, gc=p.gc - powers @ coefficients)


def _settle_periods(declaration: Declaration, p: Parameters) -> Parameters:
    """Centre each index where there is an a_x; free terms become orthogonal, and sum to 1."""
    centre = p.kt.mean(axis=0) * declaration.static_age
    ax, bx, kt = p.ax + p.bx @ centre, p.bx.copy(), p.kt - centre
    if free := declaration.free_periods:
        loadings, indexes = bx[:, free], kt[:, free]
        if len(free) > 1:
            loadings, indexes = leading_factors(indexes @ loadings.T, len(free))
        bx[:, free], kt[:, free] = unit_sum(loadings, indexes)
    return replace(p, ax=ax, bx=bx, kt=kt)
