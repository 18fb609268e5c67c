"""The time that each modelling tool's adapter adds to a solve, beside its own HiGHS interface."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any
from unittest import mock

import highspy
import numpy as np
from harness import AGREEMENT, Answer, Attempt, figure, isolated, table, timed

import rip2alm

SHAPES = ((250, 400), (2, 50_000))  # sources and sinks of a transport with 100,000 columns
LIMIT = 120  # seconds, for a tool to build the model and solve it

Solve = Callable[[], float]  # returns the objective


def in_linopy(ours: bool, cost: Any, supply: Any, demand: Any) -> Solve:
    import linopy
    import xarray as xr

    from rip2alm.linopy import solve

    model = linopy.Model()
    prices = xr.DataArray(cost, {"source": range(len(supply)), "sink": range(len(demand))})
    x = model.add_variables(0, coords=prices.coords)
    model.add_constraints(x.sum("sink") <= xr.DataArray(supply, [prices.source]))
    model.add_constraints(x.sum("source") >= xr.DataArray(demand, [prices.sink]))
    model.add_objective((prices * x).sum())

    def run() -> float:
        solve(model) if ours else model.solve("highs", io_api="direct", output_flag=False)
        return model.objective.value

    return run


def in_pyomo(ours: bool, cost: Any, supply: Any, demand: Any) -> Solve:
    import pyomo.environ as pyo
    from pyomo.contrib.solver.common.factory import SolverFactory

    import rip2alm.pyomo  # noqa: F401

    model, sources, sinks = pyo.ConcreteModel(), range(len(supply)), range(len(demand))
    model.x = x = pyo.Var(sources, sinks, bounds=(0, None))
    model.out = pyo.Constraint(sources, rule=lambda _, i: sum(x[i, j] for j in sinks) <= supply[i])
    model.to = pyo.Constraint(sinks, rule=lambda _, j: sum(x[i, j] for i in sources) >= demand[j])
    model.cost = pyo.Objective(expr=sum(float(cost[route]) * x[route] for route in x))
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return lambda: SolverFactory("rip2alm" if ours else "highs").solve(model).incumbent_objective


def in_pulp(ours: bool, cost: Any, supply: Any, demand: Any) -> Solve:
    import pulp

    from rip2alm.pulp import RIP2ALM

    model = pulp.LpProblem()
    x = np.reshape([model.add_variable(f"x{j}", 0) for j in range(cost.size)], cost.shape)
    model += pulp.LpAffineExpression(zip(x.flat, cost.ravel().tolist(), strict=True))
    for routes, most in zip(x, supply, strict=True):
        model += pulp.lpSum(routes) <= most
    for routes, least in zip(x.T, demand, strict=True):
        model += pulp.lpSum(routes) >= least

    def run() -> float:
        model.solve((RIP2ALM if ours else pulp.HiGHS)(msg=False))
        return model.objective.value()

    return run


def in_optlang(ours: bool, cost: Any, supply: Any, demand: Any) -> Solve:
    from optlang import hybrid_interface
    from optlang.symbolics import Zero

    import rip2alm.optlang

    interface = rip2alm.optlang if ours else hybrid_interface
    x = np.reshape([interface.Variable(f"x{j}", lb=0) for j in range(cost.size)], cost.shape)
    rows = [interface.Constraint(Zero, ub=most) for most in supply.tolist()]
    rows += [interface.Constraint(Zero, lb=least) for least in demand.tolist()]
    model = interface.Model(objective=interface.Objective(Zero, direction="min"))
    model.add([*x.flat, *rows], sloppy=True)
    model.update()
    for row, routes in zip(rows, [*x, *x.T], strict=True):
        row.set_linear_coefficients(dict.fromkeys(routes, 1.0))
    model.objective.set_linear_coefficients(dict(zip(x.flat, cost.ravel().tolist(), strict=True)))

    def run() -> float:
        model.optimize()
        return model.objective.value

    return run


TOOLS = {"linopy": in_linopy, "Pyomo": in_pyomo, "PuLP": in_pulp, "optlang": in_optlang}


def overhead(state: Callable[..., Solve], ours: bool, shape: tuple[int, int]) -> Attempt:
    """A first solve of a new model, less the time in `Solver.solve` or `Highs.run`."""
    rng = np.random.default_rng(0)
    demand = rng.uniform(1, 2, shape[1])
    data = rng.random(shape), np.full(shape[0], 1.5 * demand.sum() / shape[0]), demand
    owner, name = (rip2alm.Solver, "solve") if ours else (highspy.Highs, "run")
    bare = getattr(owner, name)

    def attempt() -> Answer:
        inside = []

        def watched(*arguments: Any, **keywords: Any) -> Any:
            seconds, value = timed(lambda: bare(*arguments, **keywords))
            inside.append(seconds)
            return value

        run = state(ours, *data)
        with mock.patch.object(owner, name, watched):
            seconds, objective = timed(run)
        (solving,) = inside
        return Answer(seconds - solving, objective)

    return attempt


def report() -> str:
    rows = []
    for name, state in TOOLS.items():
        for shape in SHAPES:
            ours, highs = (
                isolated(partial(overhead, state, o, shape), LIMIT) for o in (True, False)
            )
            np.testing.assert_allclose(ours.x, highs.x, rtol=AGREEMENT)
            figures = ours.seconds, highs.seconds, ours.seconds / highs.seconds
            rows.append([name, f"{sum(shape):,}", *map(figure, figures)])
    return table(["Tool", "Rows", "Seconds added", "By its HiGHS interface", "Ratio"], rows)
