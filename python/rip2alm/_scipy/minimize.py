"""`scipy.optimize.minimize`, on rip2alm."""

from __future__ import annotations

import inspect
from collections import Counter
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from .. import _input
from .._input import Vector
from .._nlp.differences import Differences
from .._nlp.functions import Functions
from .._problems import NLP
from .._report.observer import Callback
from .._result import Step
from .._solver import solve
from .constraints import Constraints
from .options import settings_from

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_CODES = {
    "optimal": 0,
    "time_limit": 1,
    "iteration_limit": 1,
    "infeasible": 2,
    "nonconvex": 5,
    "stopped": 99,
}


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    method: object = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Callable[..., Any] | None = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., object] | None = None,
    options: Mapping[str, Any] | None = None,
    **more_options: Any,
) -> OptimizeResult:
    """Minimises a convex `fun` under convex constraints, as SciPy states and reports it.

    Also works as `scipy.optimize.minimize(..., method=rip2alm.minimize)`. Every `method` runs
    rip2alm. `options` may also hold rip2alm's settings.
    """
    from scipy.optimize import OptimizeResult

    del method
    settings = settings_from({"tol": tol, **(options or {}), **more_options}, ("gtol",))
    start = _input.vector(x0, "x0")
    box = Differences(*_bounds(bounds, len(start)))
    sorted_constraints = Constraints(constraints, start, box)
    counts: Counter[str] = Counter()
    objective = _objective(
        fun, jac, hess, hessp, args if isinstance(args, tuple) else (args,), counts
    )
    problem = NLP(
        x0=start, lower=box.lower, upper=box.upper, **objective, **sorted_constraints.keywords()
    )
    result = solve(problem, callback=callback and _callback(callback), **settings)
    sorted_constraints.check_equalities(result.x)
    functions = Functions(problem)
    activity = problem.A @ result.x
    violations = [problem.row_lower - activity, activity - problem.row_upper]
    violations += [functions.g(result.x)] if functions.has_g else []
    return OptimizeResult(
        x=result.x,
        fun=result.objective,
        jac=functions.grad(result.x),
        success=result.success,
        status=_CODES.get(result.status, 4),
        message=result.message,
        nit=len(result.history),
        maxcv=float(np.concatenate(violations).max(initial=0)),
        **{name: counts[name] for name in ("nfev", "njev", "nhev")},
    )


def _objective(
    fun: Any, jac: Any, hess: Any, hessp: Any, args: tuple[Any, ...], counts: Counter[str]
) -> dict[str, Any]:
    """f, grad and hess. A derivative given as a string or an update strategy is differenced."""

    def counted(function: Any, name: str) -> Any:
        def call(*leading: Vector) -> Any:
            counts[name] += 1
            return function(*leading, *args)

        return call if callable(function) else None

    if not callable(fun):
        raise TypeError(f"fun must be a function, not {type(fun).__name__}")
    found = {"f": counted(fun, "nfev"), "grad": counted(jac, "njev"), "hess": counted(hess, "nhev")}
    if jac is True:
        both = found["f"]
        last: dict[str, Any] = {}

        def pair(x: Vector) -> Any:
            if not np.array_equal(x, last.get("x", ())):
                last.update(x=x.copy(), pair=both(x))
                counts["njev"] += 1
            return last["pair"]

        found |= {"f": lambda x: pair(x)[0], "grad": lambda x: pair(x)[1]}
    if found["hess"] is None and (times := counted(hessp, "nhev")):
        found["hess"] = lambda x: LinearOperator((len(x),) * 2, lambda v: times(x, v), dtype=float)
    return found


def _bounds(bounds: Any, size: int) -> tuple[Vector, Vector]:
    if bounds is None or hasattr(bounds, "lb"):
        lower, upper = (np.array(getattr(bounds, end, None)).squeeze() for end in ("lb", "ub"))
    else:
        pairs = [tuple(pair) for pair in bounds]
        if len(pairs) not in (1, size) or any(len(pair) != 2 for pair in pairs):
            raise ValueError(f"bounds must be {size} (lower, upper) pairs, one for each variable")
        lower, upper = np.squeeze(np.array(pairs, dtype=object).T)
    low, high = (
        _input.bound(lower, "lower bounds", size, -np.inf),
        _input.bound(upper, "upper bounds", size, np.inf),
    )
    if (low > high).any():
        raise ValueError(
            f"bounds[{np.argmax(low > high)}] has its lower bound above its upper bound"
        )
    return low, high


def _callback(callback: Callable[..., object]) -> Callback:
    """callback(intermediate_result), callback(xk), or trust-constr's callback(xk, state)."""
    from scipy.optimize import OptimizeResult

    try:
        parameters = inspect.signature(callback).parameters
    except ValueError:  # some built-in functions have none to show
        parameters = inspect.signature(lambda xk: None).parameters
    required = [
        p for p in parameters.values() if p.default is p.empty and p.kind < p.VAR_POSITIONAL
    ]

    def on_step(step: Step) -> object:
        state = OptimizeResult(x=step.x, fun=step.objective, nit=step.k + 1)
        try:
            if set(parameters) == {"intermediate_result"}:
                callback(intermediate_result=state)
            elif len(required) == 2:
                return callback(step.x, state)
            else:
                callback(step.x)
        except StopIteration:
            return True
        return False

    return on_step
