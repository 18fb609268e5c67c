"""Conic problems, stated in CVXPY: rip2alm against SCS, Clarabel and SDPA."""

from __future__ import annotations

import resource
from collections.abc import Callable
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np
from conic_problems import PROBLEMS
from harness import Answer, Attempt, isolated, judge, race_table, timed

from rip2alm.cvxpy import RIP2ALM

MEMORY = 8 * 2**30  # bytes; Clarabel's matrix for a block of order n has n⁴/4 entries
OURS = {"rip2alm": (RIP2ALM(), {})}
PEERS = {
    "SCS": (cp.SCS, {"eps": 1e-6}),
    "Clarabel": (cp.CLARABEL, dict.fromkeys(("tol_feas", "tol_gap_abs", "tol_gap_rel"), 1e-6)),
    "SDPA": (cp.SDPA, {"epsilonStar": 1e-6, "epsilonDash": 1e-6}),
}
LACKS = {"SDPA": {"exponential", "second-order"}}


def largest_violation(problem: cp.Problem) -> float:
    """Each constraint's, against the size of its own sides."""
    return max(
        np.max(rule.violation()) / (1 + max(np.linalg.norm(side.value) for side in rule.args))
        for rule in problem.constraints
    )


def measured(problem: cp.Problem) -> tuple[float, float]:
    return problem.objective.value, largest_violation(problem)


def prepare(
    make: Callable[[], cp.Problem],
    solver: Any,
    options: dict[str, Any],
    answer_of: Callable[[cp.Problem], Any] = measured,
) -> Attempt:
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
    problem = make()
    data, chain, inverse = problem.get_problem_data(solver, solver_opts=dict(options))

    def attempt() -> Answer:
        solve = partial(chain.solve_via_data, problem, dict(data), solver_opts=dict(options))
        seconds, found = timed(solve)
        problem.unpack_results(found, chain, inverse)
        if problem.status == cp.OPTIMAL:
            return Answer(seconds, answer_of(problem))
        verdict = problem.status in (cp.INFEASIBLE, cp.UNBOUNDED)
        return Answer(seconds, problem.status if verdict else None)

    return attempt


def report(limit: float = 20) -> str:
    times = {}
    for name, (make, kind) in PROBLEMS.items():
        answers = {
            solver: isolated(partial(prepare, make, *how), limit)
            for solver, how in (OURS | PEERS).items()
            if kind not in LACKS.get(solver, ())
        }
        times[name] = judge(answers, lambda pair: pair, limit)
        print(name, times[name], flush=True)
    return race_table(times, list(PEERS), limit)
