"""An optlang interface for LPs and QPs. In COBRApy: `model.solver = rip2alm.optlang`."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np
import scipy.sparse as sp

try:
    from optlang import interface, matrix_interface
except ImportError as error:
    raise ImportError('rip2alm.optlang needs optlang: pip install "rip2alm[optlang]"') from error

from ._modelling import hessian_of, lp_or_qp, marginals, numbered, refuse
from ._solver import Solver

__all__ = ["Configuration", "Constraint", "Model", "Objective", "Variable"]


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

    def solve(self) -> None:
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
        frame = self._settings(), rows, columns, self.constraint_coefs, products, curved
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

    def _initialize_model_from_problem(self, *arguments: Any, **options: Any) -> None:
        """optlang fills a copy with its base classes, which the copy would refuse to add again."""
        super()._initialize_model_from_problem(*arguments, **options)
        for variable in self._variables:
            variable.__class__ = Variable
        for constraint in self._constraints:
            constraint.__class__ = Constraint
        self._objective.__class__ = Objective
