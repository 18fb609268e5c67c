"""A CVXPY solver for every continuous model: after this import, `solver="RIP2ALM"`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import scipy.sparse as sp

try:
    import cvxpy.settings as keys
    from cvxpy import __version__ as cvxpy_version
    from cvxpy.constraints import PSD, SOC, ExpCone, PowCone3D
    from cvxpy.error import SolverError
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers import defines, utilities
    from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
    from cvxpy.reductions.solvers.conic_solvers.scs_conif import SCS
except ImportError as error:
    raise ImportError("rip2alm.cvxpy needs CVXPY: pip install cvxpy") from error

from . import cones
from ._cvxpy_data import BoundRows, cones_of, made_convex
from ._cvxpy_explain import Conflict, Explainer, Ray, Repair
from ._input import Vector
from ._modelling import roughly_optimal
from ._problems import LP, QP, Conic, NotConvex
from ._report.messages import NEAR_PROOFS
from ._result import Result
from ._solver import Solver

__all__ = ["RIP2ALM", "Conflict", "Ray", "Repair", "find_conflict", "find_ray", "repair"]

_STATUS = {
    "optimal": keys.OPTIMAL,
    "infeasible": keys.INFEASIBLE,
    "unbounded": keys.UNBOUNDED,
    "time_limit": keys.USER_LIMIT,
    "iteration_limit": keys.USER_LIMIT,
    "stopped": keys.USER_LIMIT,
}
_NEARLY = {
    NEAR_PROOFS["nearly_infeasible"]: keys.INFEASIBLE_INACCURATE,
    NEAR_PROOFS["nearly_unbounded"]: keys.UNBOUNDED_INACCURATE,
}
_CONES, _CONE_MATRIX, _CONE_VECTOR = "cones", "cone_matrix", "cone_vector"
_BOUND_ROWS, _MATRICES = "bound_rows", "matrices"
_VERSION = tuple(map(int, cvxpy_version.split(".")[:2]))


@dataclass
class _Cached:
    """What CVXPY keeps between solves. Pickling drops the solver and keeps the last result."""

    result: Result
    matrices: tuple[sp.csc_array, sp.csc_array]
    settings: dict[str, Any]
    solver: Solver | None
    cones: tuple[cones.Cone, ...] = ()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"solver": None, "settings": {}}


class RIP2ALM(ConicSolver):  # type: ignore[misc]
    """Takes rip2alm's settings from `problem.solve`. `solver_stats.extra_stats` is the Result."""

    # A solver that takes bounds also gets those that CVXPY infers for its own variables, and in 1.9
    # some are wrong. So the user's come as rows, and `apply` turns them back.
    BOUNDED_VARIABLES = False
    EXP_CONE_ORDER: ClassVar = [0, 1, 2]
    # Matrices are packed as for SCS. Before CVXPY 1.9, that is the solver class's job.
    SUPPORTED_CONSTRAINTS: ClassVar = [*ConicSolver.SUPPORTED_CONSTRAINTS, SOC, ExpCone, PowCone3D]
    if PSD in SCS.SUPPORTED_CONSTRAINTS:
        SUPPORTED_CONSTRAINTS.append(PSD)
        psd_format_mat = staticmethod(SCS.psd_format_mat)
        _extract_dual = staticmethod(SCS.extract_dual_value)
    else:
        from cvxpy.constraints import SvecPSD

        SUPPORTED_CONSTRAINTS.append(SvecPSD)
        PSD_TRIANGLE_KIND, PSD_SQRT2_SCALING = SCS.PSD_TRIANGLE_KIND, SCS.PSD_SQRT2_SCALING
        _extract_dual = staticmethod(utilities.extract_dual_value)

    def supports_quad_obj(self) -> bool:
        return True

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

    def apply(self, problem: Any) -> tuple[dict[str, Any], Any]:
        """The data has the keys of CVXPY's QP solvers, and three more for the cones."""
        data, inverse_data = super().apply(problem)
        dims, matrix, rhs = data[self.DIMS], sp.csc_array(data[keys.A]), data[keys.B]
        equal, linear, columns = dims.zero, dims.zero + dims.nonneg, matrix.shape[1]
        data.setdefault(keys.P, sp.csc_array((columns, columns)))
        F, g = sp.csr_array(matrix[equal:linear]), rhs[equal:linear]
        bounds = BoundRows(F, g)
        data |= {keys.Q: data.pop(keys.C), keys.A: matrix[:equal], keys.B: rhs[:equal]}
        data |= {keys.F: sp.csc_array(F[bounds.kept]), keys.G: g[bounds.kept]}
        data |= {keys.LOWER_BOUNDS: bounds.lower, keys.UPPER_BOUNDS: bounds.upper}
        data |= {_CONE_MATRIX: matrix[linear:], _CONE_VECTOR: rhs[linear:]}
        data[_CONES] = cones_of(dims)
        data |= {"n_var": columns, "n_eq": equal, "n_ineq": len(data[keys.G])}
        # The gap is judged against the whole objective. An infinite constant is left for `invert`.
        offset = float(inverse_data[keys.OFFSET])
        data[keys.OFFSET] = offset if np.isfinite(offset) else 0.0
        inverse_data[keys.OFFSET] = offset - data[keys.OFFSET]
        inverse_data[_BOUND_ROWS] = bounds
        inverse_data[_MATRICES] = data[keys.A], data[keys.F], data[_CONE_MATRIX]
        return data, inverse_data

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
        P, blocks = sp.csc_array(data[keys.P]), data[_CONES]
        A, vectors = _linear_part(data)
        whole = sp.vstack([A, data[_CONE_MATRIX]], format="csc") if blocks else A
        last = (solver_cache or {}).get(self.name()) if warm_start else None
        if last is not None and (last.matrices[1].shape, last.cones) != (whole.shape, blocks):
            last = None
        if last is not None and _serves(last, P, settings) and (solver := last.solver):
            start, (old_P, old_whole) = None, last.matrices
            matrices: Any = {"P": sp.csc_array((P + P.T) / 2)} if _differ(old_P, P) else {}
            if _differ(old_whole, whole):
                matrices |= {"A": A} | ({"G": data[_CONE_MATRIX]} if blocks else {})
            try:
                solver.update(**vectors, **matrices)
            except NotConvex:
                solver.update(**vectors, **matrices | {"P": made_convex(matrices["P"])})
        else:
            solver = Solver(_problem(data, A, vectors), **settings)
            start = last.result if last is not None and last.result.success else None
        result = solver.solve(warm_start=start)
        if solver_cache is not None:
            solver_cache[self.name()] = _Cached(result, (P, whole), settings, solver, blocks)
        return result

    def invert(self, solution: Result, inverse_data: Any) -> Solution:
        status = _STATUS.get(solution.status) or _NEARLY.get(solution.message)
        if roughly_optimal(solution):
            status = keys.OPTIMAL_INACCURATE
        if status is None:
            error = SolverError(f"Solver '{self.name()}' failed. {solution.message}")
            error.result = solution
            raise error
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
                z = -sp.vstack(inverse_data[_MATRICES]).T @ solution.certificate
                failure.dual_vars = self._duals(solution.certificate, z, inverse_data)
            return failure
        duals = self._duals(np.r_[solution.y, solution.u], solution.z, inverse_data)
        value = solution.objective + inverse_data[keys.OFFSET]
        return Solution(status, value, {inverse_data[self.VAR_ID]: solution.x}, duals, attributes)

    def _duals(self, multipliers: Vector, z: Vector, inverse_data: Any) -> Any:
        ends = np.cumsum([matrix.shape[0] for matrix in inverse_data[_MATRICES]])
        equal, unequal, conic = np.split(multipliers, ends[:2])
        multipliers = np.r_[equal, inverse_data[_BOUND_ROWS].multipliers(unequal, z), conic]
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        return utilities.get_dual_values(multipliers, self._extract_dual, constraints)


def _linear_part(data: dict[str, Any]) -> tuple[sp.csc_array, Any]:
    """A, and all vectors by their keywords."""
    vectors = {
        "c": data[keys.Q],
        "row_lower": np.r_[data[keys.B], np.full(len(data[keys.G]), -np.inf)],
        "row_upper": np.r_[data[keys.B], data[keys.G]],
        "lower": data[keys.LOWER_BOUNDS],
        "upper": data[keys.UPPER_BOUNDS],
        "offset": data[keys.OFFSET],
    } | ({"h": data[_CONE_VECTOR]} if data[_CONES] else {})
    never = (vectors["row_upper"] == -np.inf) | (vectors["row_lower"] == np.inf)
    vectors["row_lower"][never], vectors["row_upper"][never] = 1.0, 0.0  # infeasible, not open
    return sp.vstack([data[keys.A], data[keys.F]], format="csc"), vectors


def _problem(data: dict[str, Any], A: sp.csc_array, vectors: dict[str, Any]) -> LP | QP | Conic:
    P = sp.csc_array((data[keys.P] + data[keys.P].T) / 2)
    parts = {"A": A, **vectors}
    parts |= {"G": data[_CONE_MATRIX], "cones": data[_CONES]} if data[_CONES] else {}
    kind = Conic if "cones" in parts else QP
    if not P.nnz:
        return Conic(**parts) if kind is Conic else LP(**parts)
    try:
        return kind(P=P, **parts)
    except NotConvex:
        return kind(P=made_convex(P), **parts)


def _serves(last: _Cached, P: sp.csc_array, settings: dict[str, Any]) -> bool:
    """Whether its solver has these settings, and a problem of the same class."""
    return (
        bool(last.matrices[0].nnz) == bool(P.nnz)
        and last.settings.keys() == settings.keys()
        and all(
            np.isscalar(value) and last.settings[name] == value for name, value in settings.items()
        )
    )


def _differ(old: sp.csc_array, new: sp.csc_array) -> bool:
    parts = ("indptr", "indices", "data")
    return not all(np.array_equal(getattr(old, part), getattr(new, part)) for part in parts)


def _explainer(problem: Any, settings: Mapping[str, Any]) -> Explainer:
    return Explainer(problem, settings, RIP2ALM(), lambda data: _problem(data, *_linear_part(data)))


def find_conflict(problem: Any, **settings: Any) -> Conflict | None:
    """Constraints of a CVXPY problem that cannot hold together, or None if it is feasible."""
    return _explainer(problem, settings).find_conflict()


def find_ray(problem: Any, **settings: Any) -> Ray | None:
    """The variables that run off in an unbounded problem, or None if it is not unbounded."""
    return _explainer(problem, settings).find_ray()


def repair(
    problem: Any,
    *,
    hard: Iterable[Any] = (),
    weights: Mapping[Any, float] | None = None,
    norm: int = 1,
    **settings: Any,
) -> Repair:
    """Shifts the constraints as little as will make them feasible, and fills in the variables.

    Each entry has the weight 1, or its constraint's in `weights`. Those in `hard` do not shift, and
    nor do the attributes of variables and the domains of atoms.
    """
    return _explainer(problem, settings).repair(hard, weights, norm)


def _register(solver: RIP2ALM) -> None:
    """Last in each list, so that CVXPY's own choice of a solver stays as it is."""
    defines.SOLVER_MAP_CONIC[solver.name()] = solver
    for names in (
        defines.CONIC_SOLVERS,
        defines.INSTALLED_SOLVERS,
        defines.INSTALLED_CONIC_SOLVERS,
    ):
        if solver.name() not in names:
            names.append(solver.name())


_register(RIP2ALM())
