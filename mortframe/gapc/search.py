"""Where to start the Newton steps."""

from __future__ import annotations

from mortframe.gapc.declaration import Parameters
from mortframe.gapc.newton import Solution, maximise
from mortframe.gapc.problem import Problem


def search(problem: Problem, warm: Parameters | None, max_iter: int, tol: float) -> Solution:
    return maximise(problem, problem.start() if warm is None else warm, max_iter, tol)
