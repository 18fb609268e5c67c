"""A CVXPY solver for LP and QP: `problem.solve(solver=RIP2ALM())`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

try:
    import cvxpy.settings as keys
    from cvxpy import __version__ as cvxpy_version
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers import utilities
    from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
except ImportError as error:
    raise ImportError("rip2alm.cvxpy needs CVXPY: pip install cvxpy") from error

from ._input import Vector
from ._problems import LP, QP
from ._result import Result
from ._solver import Solver

__all__ = ["RIP2ALM"]

_STATUS = {
    "optimal": keys.OPTIMAL,
    "infeasible": keys.INFEASIBLE,
    "unbounded": keys.UNBOUNDED,
    "time_limit": keys.USER_LIMIT,
    "iteration_limit": keys.USER_LIMIT,
    "stopped": keys.USER_LIMIT,
}
_ROUGHLY_OPTIMAL = 1e-4
_VERSION = tuple(map(int, cvxpy_version.split(".")[:2]))


@dataclass
class _Cached:
    """What CVXPY keeps between solves. Pickling drops the solver and keeps the last result."""

    result: Result
    matrices: tuple[sp.csc_array, sp.csc_array]
    settings: dict[str, Any]
    solver: Solver | None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"solver": None, "settings": {}}


class RIP2ALM(QpSolver):  # type: ignore[misc]
    """Takes rip2alm's settings from `problem.solve`. `solver_stats.extra_stats` is the Result."""

    BOUNDED_VARIABLES = True

    def name(self) -> str:
        return "RIP2ALM"

    def import_solver(self) -> None:
        """It is imported already."""

    def cite(self, data: object) -> str:
        return "Yang, Zhu, Liang and Toh: the relative-type inexact preconditioned proximal ALM."

    def __eq__(self, other: object) -> bool:
        """CVXPY keeps its compiled problem and warm start only for a solver that is equal."""
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, _Cached] | None = None,
    ) -> Result:
        settings: Any = {k: v for k, v in solver_opts.items() if k != "use_quad_obj"} | {
            "verbose": verbose
        }
        P, A = data[keys.P], sp.vstack([data[keys.A], data[keys.F]], format="csc")
        lower, upper = data.get(keys.LOWER_BOUNDS), data.get(keys.UPPER_BOUNDS)
        vectors: Any = {
            "c": data[keys.Q],
            "row_lower": np.r_[data[keys.B], np.full(len(data[keys.G]), -np.inf)],
            "row_upper": np.r_[data[keys.B], data[keys.G]],
            "lower": -np.inf if lower is None else lower,
            "upper": np.inf if upper is None else upper,
        }
        never = (vectors["row_upper"] == -np.inf) | (vectors["row_lower"] == np.inf)
        vectors["row_lower"][never], vectors["row_upper"][never] = 1.0, 0.0  # infeasible, not open
        last = (solver_cache or {}).get(self.name()) if warm_start else None
        if last is not None and last.matrices[1].shape != A.shape:
            last = None
        if last is not None and last.solver is not None and _unchanged(last, (P, A), settings):
            solver, start = last.solver, None
            solver.update(**vectors)
        else:
            solver = Solver(
                QP((P + P.T) / 2, A=A, **vectors) if P.nnz else LP(A=A, **vectors), **settings
            )
            start = last.result if last is not None and last.result.success else None
        result = solver.solve(warm_start=start)
        if solver_cache is not None:
            solver_cache[self.name()] = _Cached(result, (P, A), settings, solver)
        return result

    def invert(self, solution: Result, inverse_data: Any) -> Solution:
        status = _STATUS.get(solution.status, keys.SOLVER_ERROR)
        if solution.status == "inaccurate" and max(solution.errors) <= _ROUGHLY_OPTIMAL:
            status = keys.OPTIMAL_INACCURATE
        attributes = {
            keys.SOLVE_TIME: solution.stats.seconds,
            keys.NUM_ITERS: sum(phase.iterations for phase in solution.stats.phases),
            keys.EXTRA_STATS: solution,
        }
        if status not in keys.SOLUTION_PRESENT:
            failure = failure_solution(status, attributes)
            if (
                status == keys.INFEASIBLE
                and solution.certificate is not None
                and _VERSION >= (1, 9)
            ):
                failure.dual_vars = self._duals(solution.certificate, inverse_data)
            return failure
        duals = self._duals(solution.y, inverse_data)
        value = solution.objective + inverse_data[keys.OFFSET]
        return Solution(status, value, {inverse_data[self.VAR_ID]: solution.x}, duals, attributes)

    def _duals(self, multipliers: Vector, inverse_data: Any) -> Any:
        if _VERSION < (1, 8):  # CVXPY itself then splits one vector among the constraints
            return {self.DUAL_VAR_ID: multipliers}
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        return utilities.get_dual_values(multipliers, utilities.extract_dual_value, constraints)


def _unchanged(last: _Cached, matrices: tuple[sp.csc_array, ...], settings: dict[str, Any]) -> bool:
    return (
        last.settings.keys() == settings.keys()
        and all(
            np.isscalar(value) and last.settings[name] == value for name, value in settings.items()
        )
        and all((old != new).nnz == 0 for old, new in zip(last.matrices, matrices, strict=True))
    )
