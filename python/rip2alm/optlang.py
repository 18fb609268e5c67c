"""An optlang interface for LPs and QPs. In COBRApy: `model.solver = rip2alm.optlang`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import compress
from typing import Any, ClassVar

import numpy as np
import scipy.sparse as sp

try:
    from optlang import interface, matrix_interface
except ImportError as error:
    raise ImportError('rip2alm.optlang needs optlang: pip install "rip2alm[optlang]"') from error

from ._explain import model as explained
from ._explain import ray
from ._modelling import hessian_of, lp_or_qp, marginals, numbered, refuse
from ._problems import QP
from ._solver import Solver

__all__ = [
    "Configuration",
    "Constraint",
    "Model",
    "Objective",
    "Variable",
    "find_conflict",
    "find_ray",
    "repair",
]


class _Kept:
    """A Solver, with all that it cannot update."""

    def __init__(self, frame: tuple[Any, ...], vectors: dict[str, Any]) -> None:
        settings, rows, columns, entries, products, direction = frame
        self.frame = settings, rows, columns, dict(entries), dict(products), direction
        self.places = dict(zip(columns, range(len(columns)), strict=True))
        row_places = dict(zip(rows, range(len(rows)), strict=True))
        where = (
            numbered((row for row, _ in entries), row_places),
            numbered((column for _, column in entries), self.places),
        )
        self.A = sp.csc_array(
            (np.fromiter(entries.values(), float), where), shape=(len(rows), len(columns))
        )
        P = direction * hessian_of(products, self.places)
        problem = lp_or_qp(P, A=self.A, **vectors, row_names=rows, column_names=columns)
        self.solver = Solver(problem, **settings)


class _Problem(matrix_interface.MatrixProblem):  # type: ignore[misc]
    """While only bounds and linear costs change, each solve goes on from the last basis."""

    _solution: _Kept | None

    def stated(self) -> tuple[tuple[Any, ...], dict[str, Any]]:
        """The arguments of a _Kept."""
        refuse("integer variables", sorted(self.integer_vars))
        # These keep the order of insertion, which the sets do not, so a run repeats exactly.
        rows, columns = list(self.constraint_lbs), list(self.variable_lbs)
        sense, products = self.direction, self.obj_quadratic_coefs
        costs = dict.fromkeys(columns, 0.0) | self.obj_linear_coefs
        vectors: dict[str, Any] = {
            "c": sense * _values(costs, columns),
            "row_lower": _values(self.constraint_lbs, rows),
            "row_upper": _values(self.constraint_ubs, rows),
            "lower": _values(self.variable_lbs, columns),
            "upper": _values(self.variable_ubs, columns),
        }
        curved = sense if products else 0
        return (self._settings(), rows, columns, self.constraint_coefs, products, curved), vectors

    def solve(self) -> None:
        frame, vectors = self.stated()
        sense, (rows, columns) = self.direction, frame[1:3]
        if self._solution is not None and self.still_valid(frame):
            self._solution.solver.update(**vectors)
        else:
            self._solution = _Kept(frame, vectors)
        self.info = result = self._solution.solver.solve()

        duals, reduced_costs = marginals(result, sense < 0)
        self.status = result.status
        self.obj_value = None if result.status == "infeasible" else sense * result.objective + 0.0
        self.primals = dict(zip(columns, result.x.tolist(), strict=True))
        self.vduals = dict(zip(columns, reduced_costs.tolist(), strict=True))
        self.cprimals = dict(zip(rows, (self._solution.A @ result.x).tolist(), strict=True))
        self.duals = dict(zip(rows, duals.tolist(), strict=True))

    def reset(self, everything: bool = False) -> None:
        """As with GLPK, the last values stay readable when the model changes."""
        if everything:
            super().reset(everything)

    def rename_variable(self, old: str, new: str) -> None:
        super().rename_variable(old, new)
        _rename((self.primals, self.vduals), old, new)

    def rename_constraint(self, old: str, new: str) -> None:
        super().rename_constraint(old, new)
        _rename((self.cprimals, self.duals), old, new)

    def start_at_zero(self, tables: tuple[str, ...], members: list[Any]) -> None:
        """For what is added after a solve."""
        for table in tables if self.info is not None else ():
            getattr(self, table).update((each.name, 0.0) for each in members)

    def still_valid(self, frame: tuple[Any, ...]) -> bool:
        return self._solution is not None and self._solution.frame == frame

    def _settings(self) -> dict[str, Any]:
        given = self.settings
        return {
            "tol": min(given["primal_inf_tolerance"], given["optimality_tolerance"]),
            "time_limit": given["time_limit"] or None,
            "max_iter": given["iteration_limit"],
            "verbose": given["verbose"] > 0,
            "presolve": given["presolve"] is not False,
            # Flux analyses expect a vertex, and its basis starts the next solve.
            "crossover": "auto" if self.obj_quadratic_coefs else True,
        }

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_solution": None}


def _rename(tables: tuple[dict[str, float], ...], old: str, new: str) -> None:
    for table in tables:
        if old in table:
            table[new] = table.pop(old)


def _open(bound: float) -> float | None:
    return None if np.isinf(bound) else bound


def _values(mapping: dict[str, float], names: list[str]) -> Any:
    return np.fromiter(map(mapping.__getitem__, names), float, len(names))


class Variable(matrix_interface.Variable):  # type: ignore[misc]
    """optlang's variable. One that is not continuous is refused when the model is optimised."""


class Constraint(matrix_interface.Constraint):  # type: ignore[misc]
    """optlang's constraint, which has to be linear."""


class Objective(matrix_interface.Objective):  # type: ignore[misc]
    """optlang's objective, which may be linear or convex quadratic."""


class Configuration(matrix_interface.Configuration):  # type: ignore[misc]
    """Takes `timeout`, `verbosity`, `presolve` and `tolerances`, of which the least is `tol`."""

    def __init__(self, presolve: bool | str = "auto", **options: Any) -> None:
        # A model that comes from another solver brings the names of that solver's methods.
        super().__init__(presolve=presolve, **options | {"lp_method": "auto", "qp_method": "auto"})

    @property
    def timeout(self) -> float | None:
        """Seconds. The base class reports no limit as 0, at which GLPK would stop at once."""
        return self.problem.problem.settings["time_limit"] or None

    @timeout.setter
    def timeout(self, seconds: float | None) -> None:
        matrix_interface.Configuration.timeout.fset(self, seconds)


class Model(matrix_interface.Model):  # type: ignore[misc]
    """optlang's model. After `optimize`, `model.problem.info` is rip2alm's own `Result`."""

    ProblemClass = _Problem
    status_map: ClassVar = {
        "optimal": interface.OPTIMAL,
        "infeasible": interface.INFEASIBLE,
        "unbounded": interface.UNBOUNDED,
        "inaccurate": interface.NUMERIC,
        "time_limit": interface.TIME_LIMIT,
        "iteration_limit": interface.ITERATION_LIMIT,
        "stopped": interface.ABORTED,
    }
    _objective_offset = 0.0

    def _add_variables(self, variables: list[Any]) -> None:
        super()._add_variables(variables)
        self.problem.start_at_zero(("primals", "vduals"), variables)

    def _add_constraints(self, constraints: list[Any], sloppy: bool = False) -> None:
        super()._add_constraints(constraints, sloppy)
        self.problem.start_at_zero(("cprimals", "duals"), constraints)

    def __getstate__(self) -> dict[str, Any]:
        binaries = [each.name for each in self.variables if each.type == "binary"]
        state: dict[str, Any] = super().__getstate__()
        return state | {"binaries": binaries}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        for name in state.get("binaries", ()):
            self._variables[name]._type = "binary"

    def _initialize_model_from_problem(self, *arguments: Any, **options: Any) -> None:
        """optlang fills a copy with its base classes, which the copy would refuse to add again.

        It also forgets the types, and spells an open bound as infinite, at which GLPK aborts.
        """
        super()._initialize_model_from_problem(*arguments, **options)
        for kind, members in ((Variable, self._variables), (Constraint, self._constraints)):
            for each in members:
                each.__class__, each._lb, each._ub = kind, _open(each._lb), _open(each._ub)
        for name in self.problem.integer_vars:
            self._variables[name]._type = "integer"
        self._objective.__class__ = Objective


def _explainable(model: Any) -> explained.Model:
    """From optlang or COBRApy, under any solver."""
    theirs = model.solver if hasattr(model, "reactions") else model
    if not isinstance(theirs, interface.Model):
        raise TypeError(f"a model of COBRApy or optlang is needed, not {type(model).__name__}")
    theirs.update()
    own = theirs if isinstance(theirs, Model) else Model.clone(theirs)
    own.update()
    problem: Any = _Kept(*own.problem.stated()).solver.problem
    P, sense = getattr(problem, "P", None), own.problem.direction
    rows, columns = problem.row_names, problem.column_names
    constraints, variables = (
        [theirs.constraints[name] for name in rows],
        [theirs.variables[name] for name in columns],
    )
    lower, upper, kept = problem.lower, problem.upper, np.ones(len(columns), dtype=bool)
    if theirs is not model:
        constraints = [
            model.metabolites.get_by_id(c.name) if c.name in model.metabolites else c
            for c in constraints
        ]
        for reaction, forward, reverse in _net_fluxes(model, problem):
            variables[forward], kept[reverse] = reaction, False
            lower[forward], upper[forward] = reaction.bounds
    across = np.flatnonzero(kept).tolist()
    problem = lp_or_qp(
        None if P is None else sense * P[kept][:, kept],
        sense * problem.c[kept],
        problem.A[:, kept],
        row_lower=problem.row_lower,
        row_upper=problem.row_upper,
        lower=lower[kept],
        upper=upper[kept],
        maximize=sense < 0,
        row_names=rows,
        column_names=[columns[j] for j in across],
    )
    variables = [variables[j] for j in across]
    places = {id(member): k for k, member in enumerate([*constraints, *variables])}
    return explained.Model(problem, constraints, variables, lambda member: places[id(member)])


def _net_fluxes(model: Any, problem: Any) -> Iterable[tuple[Any, int, int]]:
    """Each reaction whose two variables count only by their difference, with their places."""
    places = {name: j for j, name in enumerate(problem.column_names)}
    forward, reverse = (
        numbered((getattr(reaction, name) for reaction in model.reactions), places)
        for name in ("id", "reverse_id")
    )
    curvature = [problem.P] if isinstance(problem, QP) else []
    data = sp.vstack([problem.A, sp.csc_array(problem.c[None]), *curvature], format="csc")
    opposite = abs(data[:, forward] + data[:, reverse]).sum(axis=0) == 0
    return compress(zip(model.reactions, forward, reverse, strict=True), opposite)


def find_conflict(model: Any, **settings: Any) -> explained.ModelConflict | None:
    """As `rip2alm.find_conflict`. In COBRApy, the members are metabolites and reactions."""
    return _explainable(model).find_conflict(settings)


def find_ray(model: Any, **settings: Any) -> ray.Ray | None:
    """As `rip2alm.find_ray`, with the model's names."""
    return ray.find_ray(_explainable(model).problem, **settings)


def repair(
    model: Any,
    *,
    hard: Iterable[Any] = (),
    weights: Mapping[Any, float] | None = None,
    **options: Any,
) -> explained.ModelRepair:
    """As `rip2alm.repair`. `hard` and `weights` take constraints and variables, or COBRApy's.

    In COBRApy a reaction's bounds have the weight 1, and the rest is hard unless `weights` has it.
    """
    if hasattr(model, "reactions"):
        return _explainable(model).repair(hard, weights, np.inf, **{"bounds": 1} | options)
    return _explainable(model).repair(hard, weights, **options)
