"""A PuLP solver: `problem.solve(RIP2ALM())`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from operator import attrgetter
from os import PathLike
from typing import Any, TextIO

import numpy as np

try:
    import pulp
except ImportError as error:
    raise ImportError('rip2alm.pulp needs PuLP: pip install "rip2alm[pulp]"') from error

from ._explain import ray
from ._explain.model import Model, ModelConflict, ModelRepair
from ._modelling import has_feasible_point, marginals, matrix_of, refuse
from ._problems import LP
from ._report.observer import logging_to
from ._result import Result
from ._solver import solve

__all__ = ["RIP2ALM", "find_conflict", "find_ray", "repair"]

_PROVEN = {
    "optimal": (pulp.LpStatusOptimal, pulp.LpSolutionOptimal),
    "infeasible": (pulp.LpStatusInfeasible, pulp.LpSolutionInfeasible),
    "unbounded": (pulp.LpStatusUnbounded, pulp.LpSolutionUnbounded),
}


class _Unsupported(pulp.PulpSolverError, ValueError):  # type: ignore[misc]
    """Callers of PuLP and of rip2alm can each catch what they are used to."""


class RIP2ALM(pulp.LpSolver):  # type: ignore[misc]
    """Solves an `LpProblem`, whose `solverModel` then is rip2alm's own `Result`.

    `msg` prints the log and `logPath` writes it to a file. Integer variables are refused, unless
    `mip=False` asks for the relaxation. Other keywords are those of `rip2alm.solve`.
    """

    name = "RIP2ALM"

    def __init__(
        self,
        mip: bool = True,
        msg: bool = True,
        timeLimit: float | None = None,
        logPath: str | PathLike[str] | None = None,
        **settings: Any,
    ) -> None:
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit, logPath=logPath, **settings)

    def available(self) -> bool:
        return True

    def copy(self) -> RIP2ALM:
        return type(self)(self.mip, self.msg, self.timeLimit, **self.optionsDict)

    def actualSolve(self, lp: Any, **settings: Any) -> int:
        variables, rows = _members(lp, self.mip)
        problem = _problem_of(lp, variables, rows)
        lp.solverModel = result = self._run(problem, self.optionsDict | settings)

        found = has_feasible_point(result)
        unproven = pulp.LpSolutionIntegerFeasible if found else pulp.LpSolutionNoSolutionFound
        lp.assignStatus(*_PROVEN.get(result.status, (pulp.LpStatusNotSolved, unproven)))
        duals, reduced_costs = marginals(result, problem.maximize)
        slacks = np.array([-row.constant for row in rows]) - problem.A @ result.x
        for v, value, dj in zip(variables, result.x.tolist(), reduced_costs.tolist(), strict=True):
            v.varValue, v.dj = value, dj
        for row, pi, slack in zip(rows, duals.tolist(), slacks.tolist(), strict=True):
            row.pi, row.slack = pi, slack
        return int(lp.status)

    def actualResolve(self, lp: Any, **settings: Any) -> int:
        return int(lp.solve(self, **settings))

    def _run(self, problem: LP, settings: dict[str, Any]) -> Result:
        with ExitStack() as stack:
            streams: list[TextIO | None] = [None] if settings.pop("verbose", self.msg) else []
            if (path := settings.pop("logPath", None)) is not None:
                streams.append(stack.enter_context(open(path, "w", encoding="utf-8")))
            stack.enter_context(logging_to(streams))
            settings.setdefault("time_limit", self.timeLimit)
            return solve(problem, verbose=bool(streams), **settings)


def _members(lp: Any, mip: bool) -> tuple[list[Any], list[Any]]:
    variables = lp.variables()
    # In earlier releases of PuLP 3, this is a mapping.
    rows = lp.constraints() if callable(lp.constraints) else list(lp.constraints.values())
    if mip:
        integers = [v.name for v in variables if v.cat == pulp.LpInteger]
        refuse("integer variables", integers, _Unsupported)
    refuse("SOS constraints", [*map(str, lp.sos1), *map(str, lp.sos2)], _Unsupported)
    return variables, rows


def _problem_of(lp: Any, variables: list[Any], rows: list[Any]) -> LP:
    identity = attrgetter("hash")  # as PuLP tells variables apart, but without a Python call
    places = dict(zip(map(identity, variables), range(len(variables)), strict=True))
    objective = pulp.LpAffineExpression() if lp.objective is None else lp.objective
    return LP(
        matrix_of([objective], places, identity).toarray().ravel(),
        matrix_of(rows, places, identity),
        row_lower=[row.getLb() for row in rows],
        row_upper=[row.getUb() for row in rows],
        lower=[-np.inf if v.lowBound is None else v.lowBound for v in variables],
        upper=[np.inf if v.upBound is None else v.upBound for v in variables],
        offset=objective.constant,
        maximize=lp.sense == pulp.LpMaximize,
        row_names=[row.name or f"#{k + 1}" for k, row in enumerate(rows)],
        column_names=[v.name for v in variables],
    )


def _explainable(lp: Any, mip: bool) -> Model:
    variables, rows = _members(lp, mip)
    places = {key: k for k, row in enumerate(rows) for key in (row.name, id(row))}

    def place_of(given: Any) -> int:
        return places[given if isinstance(given, str) else id(given)]

    return Model(_problem_of(lp, variables, rows), rows, variables, place_of)


def find_conflict(lp: Any, *, mip: bool = True, **settings: Any) -> ModelConflict | None:
    """As `rip2alm.find_conflict`. `.constraints` and `.variables` are PuLP's own."""
    return _explainable(lp, mip).find_conflict(settings)


def find_ray(lp: Any, *, mip: bool = True, **settings: Any) -> ray.Ray | None:
    """As `rip2alm.find_ray`, with PuLP's names."""
    return ray.find_ray(_explainable(lp, mip).problem, **settings)


def repair(
    lp: Any,
    *,
    hard: Iterable[Any] = (),
    weights: Mapping[Any, float] | None = None,
    mip: bool = True,
    **options: Any,
) -> ModelRepair:
    """As `rip2alm.repair`, and fills in the variables. `hard` and `weights` take rows or names."""
    explainable = _explainable(lp, mip)
    mended = explainable.repair(hard, weights, **options)
    if has_feasible_point(mended.result):
        for variable, value in zip(explainable.variables, mended.result.x.tolist(), strict=True):
            variable.varValue = value
    return mended
