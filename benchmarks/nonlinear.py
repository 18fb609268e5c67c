"""Nonlinear programs: rip2alm against IPOPT, Clarabel and SciPy's trust-constr."""

from __future__ import annotations

from functools import partial
from typing import Any

import casadi as ca
import numpy as np
import scipy.optimize
import scipy.sparse as sp
from harness import Answer, Attempt, isolated, judge, race_table, timed, violation
from nonlinear_problems import CASES, Case
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from rip2alm import NLP, solve

TOL = 1e-6


def ours(case: Case) -> Attempt:
    def attempt() -> Answer:
        seconds, result = timed(lambda: solve(case.nlp, tol=TOL))
        return Answer(seconds, result.x if result.success else None)

    return attempt


def ipopt(case: Case) -> Attempt:
    model, call, to_x = case.casadi()
    options = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "tol": TOL}}
    derivatives = {name: model.pop(name) for name in ("jac_g", "hess_lag") if name in model}
    solver = ca.nlpsol("solver", "ipopt", model, options | derivatives)

    def attempt() -> Answer:
        seconds, found = timed(lambda: solver(**call))
        return Answer(
            seconds, to_x(found["x"].full().ravel()) if solver.stats()["success"] else None
        )

    return attempt


def clarabel(case: Case) -> Attempt:
    problem, to_x = case.cvxpy()
    data, chain, inverse = problem.get_problem_data("CLARABEL", solver_opts={})

    def attempt() -> Answer:
        seconds, found = timed(lambda: chain.solve_via_data(problem, data))
        problem.unpack_results(found, chain, inverse)
        return Answer(seconds, to_x() if problem.status.startswith("optimal") else None)

    return attempt


def trust_constr(case: Case) -> Attempt:
    """An l1 term makes x the difference of two nonnegative vectors: x = T v."""
    p, n = case.nlp, len(case.nlp.x0)
    T = sp.eye_array(n, format="csr")
    start, slope, bounds = p.x0, np.zeros(n), scipy.optimize.Bounds(p.lower, p.upper, True)
    if p.h is not None:
        T = sp.hstack([T, -T], format="csr")
        start, slope = np.full(2 * n, 0.01), np.full(2 * n, p.h.weight)
        bounds = scipy.optimize.Bounds(0, np.inf)

    def lifted(hessian: Any) -> Any:
        t = aslinearoperator(T) if isinstance(hessian, LinearOperator) else T
        return t.T @ hessian @ t

    constraints: list[Any] = []
    if p.A.shape[0]:
        constraints.append(scipy.optimize.LinearConstraint(p.A @ T, p.row_lower, p.row_upper))
    if p.g is not None:
        constraints.append(
            scipy.optimize.NonlinearConstraint(
                lambda v: p.g(T @ v),
                -np.inf,
                0,
                jac=lambda v: sp.csr_array(p.jac(T @ v)) @ T,
                hess=lambda v, mu: lifted(p.g_hess(T @ v, mu)),
            )
        )
    run = partial(
        scipy.optimize.minimize,
        lambda v: slope @ v + (p.f(T @ v) if p.f else 0),
        start,
        method="trust-constr",
        jac=lambda v: slope + (T.T @ p.grad(T @ v) if p.f else 0),
        hess=lambda v: lifted(p.hess(T @ v) if p.f else sp.csr_array((n, n))),
        bounds=bounds,
        constraints=constraints,
    )

    def attempt() -> Answer:
        seconds, found = timed(run)
        return Answer(seconds, T @ found.x if found.success else None)

    return attempt


PEERS = {"IPOPT": ipopt, "Clarabel": clarabel, "trust-constr": trust_constr}


def measure(p: NLP, x: Any) -> tuple[float, float]:
    inside = np.clip(x, p.lower, p.upper)
    worst = max(
        violation(x, np.abs(x), p.lower, p.upper),
        violation(p.A @ inside, abs(p.A) @ np.abs(inside), p.row_lower, p.row_upper),
    )
    if p.g is not None:
        worst = max(
            worst, violation(np.array(p.g(inside)), abs(p.jac(inside)) @ np.abs(inside), -np.inf, 0)
        )
    return (p.f(inside) if p.f else 0) + (p.h.value(inside) if p.h else 0), worst


def report(limit: float = 60) -> str:
    times = {}
    for name, make in CASES.items():
        case = make()
        answers = {
            solver: isolated(partial(prepare, case), limit)
            for solver, prepare in ({"rip2alm": ours} | PEERS).items()
        }
        x = answers["rip2alm"].x
        floor = np.inf if case.floor is None or x is None else case.floor(x)
        times[name] = judge(answers, partial(measure, case.nlp), limit, floor)
        print(name, times[name], flush=True)
    return race_table(times, list(PEERS), limit)
