"""One hundred re-solves, each after every entry of c or b has moved by up to 1%."""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import Any

import daqp
import numpy as np
import osqp
import scipy.sparse as sp
from harness import AGREEMENT, figure, table, timed
from linear import measure
from linear_problems import network_flow, production_plan, transport_with_gains
from linear_solvers import load_highs, run_highs, upper_triangle

from rip2alm import LP, QP, Solver, solve

RESOLVES = 100
Resolve = Callable[[LP | QP], Any]


def predictive_control(states: int = 20, inputs: int = 8, horizon: int = 30) -> QP:
    """Steers a linear system to 0 with bounded inputs. The only nonzeros of b hold its state."""
    rng = np.random.default_rng(0)
    dynamics = 0.99 * np.linalg.qr(np.eye(states) + 0.1 * rng.standard_normal((states, states)))[0]
    steering = 0.2 * rng.standard_normal((states, inputs))
    advance = sp.kron(sp.eye_array(horizon, k=-1), dynamics, "csr") - sp.eye_array(horizon * states)
    A = sp.hstack([advance, sp.kron(sp.eye_array(horizon), steering, "csr")])
    b = np.r_[-3 * rng.standard_normal(states), np.zeros((horizon - 1) * states)]
    sizes = [horizon * states, horizon * inputs]
    limit = np.repeat([20.0, 0.5], sizes)
    P = sp.diags_array(np.repeat([1.0, 0.1], sizes))
    return QP(P, np.zeros(sum(sizes)), A, b=b, lower=-limit, upper=limit)


def condensed_control() -> QP:
    """A small one without its states, which leaves a dense P and bounds alone."""
    states, inputs, horizon = 6, 3, 10
    whole = predictive_control(states, inputs, horizon)
    advance, steering = np.hsplit(whole.A.toarray(), [horizon * states])
    drift, response = np.linalg.solve(advance, whole.b), -np.linalg.solve(advance, steering)
    P = response.T @ response + 0.1 * np.eye(horizon * inputs)
    return QP(P, response.T @ drift, lower=-0.5, upper=0.5)


def supply_network() -> LP:
    """A flow problem with supply to spare, so that it stays feasible as demand moves."""
    problem = network_flow(2000)
    problem.row_upper = np.where(problem.b > 0, 1.5, 0.8) * problem.b
    problem.row_lower = None
    return problem


def drifting(first: LP | QP, vector: str) -> list[LP | QP]:
    rng = np.random.default_rng(1)
    problems = [first]
    for _ in range(RESOLVES):
        p = copy.copy(problems[-1])
        factor = rng.uniform(0.99, 1.01, p.A.shape[vector == "c"])
        for name in ("c",) if vector == "c" else ("row_lower", "row_upper"):
            setattr(p, name, factor * getattr(p, name))
        problems.append(p)
    return problems


def afresh(first: LP | QP) -> Resolve:
    return lambda p: solve(p).x


def warm(first: LP | QP) -> Resolve:
    solver = Solver(first)

    def resolve(p: LP | QP) -> Any:
        solver.update(c=p.c, row_lower=p.row_lower, row_upper=p.row_upper)
        return solver.solve().x

    return resolve


def warm_highs(first: LP | QP) -> Resolve:
    highs = load_highs(first)
    rows, columns = (np.arange(size) for size in first.A.shape)

    def resolve(p: LP | QP) -> Any:
        highs.changeColsCost(len(columns), columns, p.c)
        highs.changeRowsBounds(len(rows), rows, p.row_lower, p.row_upper)
        return run_highs(highs)

    return resolve


def warm_osqp(first: LP | QP) -> Resolve:
    def bounds(p: LP | QP) -> dict[str, Any]:
        return {"l": np.r_[p.row_lower, p.lower], "u": np.r_[p.row_upper, p.upper]}

    solver = osqp.OSQP()
    A = sp.csc_matrix(sp.vstack([first.A, sp.eye_array(len(first.c))]))
    solver.setup(
        upper_triangle(first),
        first.c,
        A,
        **bounds(first),
        eps_abs=1e-6,
        eps_rel=1e-6,
        verbose=False,
    )

    def resolve(p: LP | QP) -> Any:
        solver.update(q=p.c, **bounds(p))
        return solver.solve(raise_error=True).x.copy()

    return resolve


def warm_daqp(first: LP | QP) -> Resolve:
    """For a QP with no rows."""
    solver, size = daqp.Model(), len(first.c)
    solver.setup(first.P.toarray(order="C"), first.c, np.zeros((0, size)), first.upper, first.lower)

    def resolve(p: LP | QP) -> Any:
        solver.update(f=p.c)
        return np.array(solver.solve()[0])

    return resolve


PEERS = {warm_highs: "HiGHS", warm_osqp: "OSQP", warm_daqp: "DAQP"}


def run(problems: list[LP | QP], begin: Callable[[LP | QP], Resolve]) -> tuple[float, Any]:
    """The mean milliseconds of a re-solve, and the objectives."""
    resolve = begin(problems[0])
    resolve(problems[0])
    seconds, points = timed(lambda: [resolve(p) for p in problems[1:]])
    objectives, violations = np.array(list(map(measure, problems[1:], points))).T
    if violations.max() > AGREEMENT:
        raise RuntimeError(f"{begin.__name__} returned a point that is not feasible")
    return 1000 * seconds / RESOLVES, objectives


def report() -> str:
    flow, gains, plan = supply_network(), transport_with_gains(200), production_plan(50, 30, 10)
    rows = []
    for name, first, vector, peer in (
        ("network flow LP", flow, "c", warm_highs),
        ("network flow LP", flow, "b", warm_highs),
        ("transport with gains LP", gains, "c", warm_highs),
        ("transport with gains LP", gains, "b", warm_highs),
        ("production plan LP", plan, "c", warm_highs),
        ("production plan LP", plan, "b", warm_highs),
        ("predictive control QP", predictive_control(), "b", warm_osqp),
        ("predictive control QP", predictive_control(6, 3, 10), "b", warm_osqp),
        ("condensed control QP", condensed_control(), "c", warm_daqp),
    ):
        problems = drifting(first, vector)
        (fresh, expected), *others = (run(problems, begin) for begin in (afresh, warm, peer))
        for _, objectives in others:
            np.testing.assert_allclose(objectives, expected, rtol=AGREEMENT)
        ours, theirs = (milliseconds for milliseconds, _ in others)
        label = f"{name}, {first.A.shape[0]:,} × {first.A.shape[1]:,}, {vector} changes"
        rows.append(
            [label, *map(figure, (fresh, ours, fresh / ours)), f"{figure(theirs)} ({PEERS[peer]})"]
        )
    return table(["Milliseconds", "Afresh", "Re-solve", "Afresh ÷ re-solve", "Warm peer"], rows)
