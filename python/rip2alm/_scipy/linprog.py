"""`scipy.optimize.linprog`, on rip2alm."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from .. import _input
from .._input import MatrixLike, Vector
from .._labels import agreeing, labels_of
from .._problems import LP
from .._result import Result, Step
from .._solver import Solver
from .options import settings_from

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_METHODS = (
    "highs",
    "highs-ds",
    "highs-ipm",
    "interior-point",
    "revised simplex",
    "simplex",
    "rip2alm",
)
_TOLERANCES = (
    "primal_feasibility_tolerance",
    "dual_feasibility_tolerance",
    "ipm_optimality_tolerance",
)
_CODES = {
    "optimal": 0,
    "time_limit": 1,
    "iteration_limit": 1,
    "stopped": 1,
    "infeasible": 2,
    "unbounded": 3,
}
_PROMISED = 1e-7  # SciPy's default tolerance


def linprog(
    c: ArrayLike,
    A_ub: MatrixLike | None = None,
    b_ub: ArrayLike | None = None,
    A_eq: MatrixLike | None = None,
    b_eq: ArrayLike | None = None,
    bounds: Any = (0, None),
    method: str = "highs",
    callback: Callable[[OptimizeResult], object] | None = None,
    options: Mapping[str, Any] | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
) -> OptimizeResult:
    """min cᵀx subject to A_ub x ≤ b_ub, A_eq x = b_eq and the bounds, in SciPy's terms.

    Every `method` runs rip2alm. `options` may also hold rip2alm's settings.
    """
    from scipy.optimize import OptimizeResult

    if method.lower() not in _METHODS:
        raise ValueError(f"Unknown solver '{method}'")
    if integrality is not None and np.any(integrality):
        raise ValueError("integrality is not supported: rip2alm solves continuous problems only")
    if callback is not None and not callable(callback):
        raise TypeError("callback must be a function")
    settings = settings_from(options, _TOLERANCES)
    along_x = {"c": labels_of(c), "bounds": labels_of(bounds, 0), "x0": labels_of(x0)}
    agreeing({}, along_x | {"A_ub": labels_of(A_ub, 1), "A_eq": labels_of(A_eq, 1)})
    agreeing({}, {"A_ub": labels_of(A_ub, 0), "b_ub": labels_of(b_ub)})
    agreeing({}, {"A_eq": labels_of(A_eq, 0), "b_eq": labels_of(b_eq)})
    cost = _input.vector(c, "c")
    if not cost.size:
        raise ValueError("c must have at least one entry")
    A_ub, b_ub = _rows(A_ub, b_ub, "ub", len(cost))
    A_eq, b_eq = _rows(A_eq, b_eq, "eq", len(cost))
    lower, upper = _bounds(bounds, len(cost))
    impossible = (lower == np.inf) | (upper == -np.inf)  # infeasible to SciPy, an error to LP
    try:
        problem = LP(
            cost,
            _stacked(A_ub, A_eq),
            row_lower=np.concatenate([np.full(len(b_ub), -np.inf), b_eq]),
            row_upper=np.concatenate([b_ub, b_eq]),
            lower=np.where(impossible, 1.0, lower),
            upper=np.where(impossible, 0.0, upper),
        )
    except _input.UnreachableBound as error:  # SciPy reports such a model, and does not raise
        empty = dict.fromkeys(("x", "fun", "slack", "con"))
        message = f"The problem was not solved: {error}."
        return OptimizeResult(
            empty, status=4, success=False, message=message, nit=0, crossover_nit=0
        )

    def point(x: Vector) -> dict[str, Any]:
        slack, con = np.split(problem.row_upper - problem.A @ x, [len(b_ub)])
        return {"x": x, "fun": float(cost @ x), "slack": slack, "con": con}

    def report(step: Step) -> None:
        if callback is not None:
            progress = {"nit": step.k, "phase": 1, "status": 0, "success": False, "message": ""}
            callback(OptimizeResult(point(step.x) | progress))

    start = None if x0 is None else {"x": _input.vector(x0, "x0", len(cost))}
    aim: dict[str, Any] = {"tol": _PROMISED, "crossover": settings.get("backend") != "numpy"}
    solver = Solver(problem, **aim | settings)
    if (options or {}).get("maxiter") is not None:
        solver._settings["max_all_iter"] = solver._settings["max_iter"]
    result = solver.solve(callback and report, warm_start=start)
    fields = _outcome(result)
    solved = fields["status"] not in (2, 3)
    fields |= point(result.x) if solved else dict.fromkeys(("x", "fun", "slack", "con"))
    if fields["status"] == 3 and fields["nit"] == 0 and not method.lower().startswith("highs"):
        ray: Any = result.certificate  # SciPy's older methods mark it in x
        fields["x"] = np.where(ray == 0, result.x, np.copysign(np.inf, ray))
        fields["message"] = f"The problem is (trivially) unbounded. {result.message}"
    for name, residual, multiplier in (
        ("ineqlin", fields["slack"], result.y[: len(b_ub)]),
        ("eqlin", fields["con"], result.y[len(b_ub) :]),
        ("lower", result.x - lower, np.minimum(result.z, 0)),
        ("upper", upper - result.x, np.maximum(result.z, 0)),
    ):
        pair = (residual, 0.0 - multiplier) if solved else (None, None)
        fields[name] = OptimizeResult(residual=pair[0], marginals=pair[1])
    return OptimizeResult(fields)


def _outcome(result: Result) -> dict[str, Any]:
    code = _CODES.get(result.status, 4)
    message = {
        0: "Optimization terminated successfully.",
        2: f"The problem is infeasible. {result.message}",
        3: f"The problem is unbounded. {result.message}",
    }.get(code, result.message)
    phases = result.stats.phases
    steps = sum(p.iterations for p in phases if p.name in ("interior", "first-order", "alm"))
    return {
        "status": code,
        "success": code == 0,
        "message": message,
        "nit": steps,
        "crossover_nit": sum(p.iterations for p in phases if p.name == "crossover"),
    }


def _rows(A: Any, b: Any, kind: str, columns: int) -> tuple[Any, Vector]:
    if A is None:
        A = np.zeros((0, columns))
    elif not sp.issparse(A):
        A = _input.real_array(A, f"A_{kind}", missing=np.nan)
    if A.ndim != 2 or A.shape[1] != columns:
        raise ValueError(
            f"A_{kind} has shape {A.shape}; it must have two dimensions and {columns} columns"
        )
    if sp.issparse(A) or not np.isfinite(A).all():
        A = _input.matrix(A, f"A_{kind}", columns)
    rhs = _input.real_array([] if b is None else b, f"b_{kind}", missing=np.nan)
    return A, _input.vector(np.atleast_1d(rhs), f"b_{kind}", A.shape[0])


def _stacked(top: Any, bottom: Any) -> Any:
    if not (top.shape[0] and bottom.shape[0]):
        return top if top.shape[0] else bottom
    if sp.issparse(top) or sp.issparse(bottom):
        return sp.vstack([sp.csc_array(top), sp.csc_array(bottom)], format="csc")
    return np.vstack([top, bottom])


def _bounds(bounds: Any, columns: int) -> tuple[Vector, Vector]:
    if hasattr(bounds, "lb"):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    try:
        pairs = np.atleast_2d(np.array((0, None) if bounds is None else bounds, dtype=float))
    except (ValueError, TypeError) as error:
        raise type(error)(f"bounds cannot be read as (lower, upper) pairs: {error}") from None
    if pairs.size == 0:
        pairs = np.array([[0, np.inf]])
    if pairs.shape not in ((columns, 2), (1, 2), (2, 1)):
        raise ValueError(f"bounds has shape {pairs.shape}; it must be one pair, or {columns} pairs")
    pairs = np.broadcast_to(pairs.reshape(-1, 2), (columns, 2))
    lower, upper = np.where(np.isnan(pairs), [-np.inf, np.inf], pairs).T
    return lower, upper
