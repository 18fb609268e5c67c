"""Small problems as callers of `minimize` write them: rip2alm against SLSQP and IPOPT."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import casadi as ca
import cvxpy as cp
import numpy as np
import scipy.optimize
from harness import AGREEMENT, figure, geometric_mean, table, timed

import rip2alm

SIZES = (3, 10, 30)


class Case(NamedTuple):
    """min f(x) subject to g(x) ≥ 0 and x ≥ lower, with the optimum that Clarabel finds."""

    f: Callable[[Any], float]
    g: Callable[[Any], float] | None
    lower: float
    x0: Any
    optimum: float


def optimum(objective: Any, *constraints: Any) -> float:
    return cp.Problem(cp.Minimize(objective), list(constraints)).solve("CLARABEL")


def cases(n: int) -> Iterator[tuple[str, Case]]:
    rng = np.random.default_rng(n)
    M, b, x = rng.normal(size=(3 * n, n)), rng.normal(size=3 * n), cp.Variable(n)
    r, zero, unit = M @ x - b, np.zeros(n), 10 ** rng.uniform(-4, 4, n)
    squares, free = cp.sum_squares(r), -np.inf

    def f(v: Any) -> float:
        return np.sum((M @ v - b) ** 2)

    def logistic(v: Any) -> float:
        return np.logaddexp(0, M @ v - b).sum() + v @ v

    def entropy(v: Any) -> float:
        return v @ np.log(v) + M[0] @ v

    in_ball = optimum(squares, cp.sum_squares(x) <= 0.1)
    spread = optimum(M[0] @ x - cp.sum(cp.entr(x)), cp.sum(x) <= 0.5)
    yield "smooth", Case(f, None, 0, zero, optimum(squares, x >= 0))
    yield "smooth", Case(f, lambda v: 0.1 - v @ v, free, zero, in_ball)
    fitted = optimum(cp.sum(cp.logistic(r)) + cp.sum_squares(x))
    yield "smooth", Case(logistic, None, free, zero, fitted)
    yield "odd units", Case(lambda v: f(v / unit), None, free, unit, optimum(squares))
    yield "odd units", Case(lambda v: 1e9 * f(v), None, 0, zero, 1e9 * optimum(squares, x >= 0))
    yield "singular on a bound", Case(entropy, lambda v: 0.5 - v.sum(), 0, zero + 1, spread)
    yield "kinks", Case(lambda v: abs(M @ v - b).sum(), None, free, zero, optimum(cp.norm1(r)))
    yield "kinks", Case(lambda v: abs(M @ v - b).max(), None, free, zero, optimum(cp.norm_inf(r)))
    yield "float32", Case(lambda v: float(np.float32(f(v))), None, free, zero, optimum(squares))


def like_scipy(minimize: Any, case: Case) -> tuple[float, bool, Any]:
    constraints = [{"type": "ineq", "fun": case.g}] if case.g else []
    bounds = scipy.optimize.Bounds(case.lower, np.inf)
    seconds, found = timed(
        lambda: minimize(case.f, case.x0, bounds=bounds, constraints=constraints)
    )
    return seconds, found.success, found.x


class BlackBox(ca.Callback):
    """A Python function that CasADi has to difference."""

    def __init__(self, function: Callable[[Any], float], n: int) -> None:
        super().__init__()
        self.function, self.n = function, n
        self.construct("black_box", {"enable_fd": True})

    def get_sparsity_in(self, _: int) -> Any:
        return ca.Sparsity.dense(self.n)

    def eval(self, arguments: list[Any]) -> list[float]:
        return [self.function(arguments[0].full().ravel())]


def ipopt(case: Case) -> tuple[float, bool, Any]:
    x = ca.MX.sym("x", len(case.x0))
    boxes = {key: BlackBox(fn, len(case.x0)) for key, fn in zip("fg", case[:2], strict=True) if fn}
    own = {"print_level": 0, "sb": "yes", "tol": 1e-6, "max_iter": 300}
    options = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
    options["ipopt"] = own | {"hessian_approximation": "limited-memory"}
    solver = ca.nlpsol("solver", "ipopt", {"x": x} | {k: b(x) for k, b in boxes.items()}, options)
    seconds, found = timed(lambda: solver(x0=case.x0, lbx=case.lower, lbg=0))
    return seconds, solver.stats()["success"], found["x"].full().ravel()


SOLVERS = {
    "rip2alm": partial(like_scipy, rip2alm.minimize),
    "SLSQP": partial(like_scipy, partial(scipy.optimize.minimize, method="SLSQP")),
    "IPOPT": ipopt,
}


class Run(NamedTuple):
    verdict: str
    calls: int
    seconds: float


def run(solver: Callable[[Case], tuple[float, bool, Any]], case: Case) -> Run:
    calls = 0

    def counted(x: Any) -> float:
        nonlocal calls
        calls += 1
        return case.f(x)

    with np.errstate(all="ignore"):
        seconds, claimed, x = solver(case._replace(f=counted))
        if seconds < 1:
            seconds = min(solver(case)[0] for _ in range(3))
        right = abs(case.f(x) - case.optimum) <= AGREEMENT * (1 + abs(case.optimum))
    right = right and (case.g is None or case.g(x) >= -AGREEMENT)
    return Run("open" if not claimed else "right" if right else "wrong", calls, seconds)


def report() -> str:
    kinds: dict[str, list[Case]] = {}
    for kind, case in (pair for n in SIZES for pair in cases(n)):
        kinds.setdefault(kind, []).append(case)
    rows = []
    for kind, members in kinds.items():
        for name, solver in SOLVERS.items():
            verdicts, calls, seconds = zip(*(run(solver, case) for case in members), strict=True)
            count = Counter(verdicts)
            rows.append(
                [
                    kind if name == "rip2alm" else "",
                    name,
                    *(str(count[verdict]) for verdict in ("right", "wrong", "open")),
                    figure(geometric_mean(calls)),
                    figure(1000 * geometric_mean(seconds)),
                ]
            )
    return table(["Kind", "Solver", "Right", "Wrong", "Open", "Calls of f", "Milliseconds"], rows)
