"""`scipy.optimize.minimize`, on rip2alm."""

from __future__ import annotations

import inspect
from collections import Counter
from collections.abc import Callable, Mapping
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from .. import _input
from .._input import Vector
from .._labels import agreeing, labels_of
from .._nlp.differences import Differences
from .._nlp.functions import Functions
from .._problems import NLP
from .._report.observer import Callback
from .._result import Step
from .._solver import solve
from .complex_step import derivative_named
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

    began = perf_counter()
    agreeing({}, {"x0": labels_of(x0), "bounds": labels_of(bounds, 0)})
    settings = settings_from({"tol": tol, **(options or {}), **more_options}, ("gtol",))
    start = _input.vector(x0, "x0")
    box = Differences(*_bounds(bounds, len(start)))
    sorted_constraints = Constraints(constraints, start, box)
    counts: Counter[str] = Counter()
    objective = _objective(
        fun, jac, hess, hessp, args if isinstance(args, tuple) else (args,), counts
    )
    if (named := derivative_named(jac, "jac", objective["f"], start, box)) is not None:
        objective["grad"] = named
    problem = NLP(
        x0=start, lower=box.lower, upper=box.upper, **objective, **sorted_constraints.keywords()
    )
    functions = Functions(problem)

    def state(x: Vector, value: float, steps: int, dual_error: float) -> OptimizeResult:
        violation = sorted_constraints.violation(x)
        return OptimizeResult(
            x=x, fun=value, nit=steps, niter=steps, maxcv=violation, constr_violation=violation,
            optimality=dual_error, execution_time=perf_counter() - began,
            **{name: counts[name] for name in ("nfev", "njev", "nhev")},
        )  # fmt: skip

    def at_step(step: Step) -> OptimizeResult:
        return state(step.x, step.objective, step.k + 1, step.errors.dual)

    trust = str(method).lower() == "trust-constr"
    result = solve(problem, callback=callback and _callback(callback, at_step, trust), **settings)
    sorted_constraints.check_equalities(result.x)
    gradient = functions.grad(result.x)
    steps = sum(phase.iterations for phase in result.stats.phases)
    found = state(result.x, result.objective, steps, result.errors.dual)
    found.update(sorted_constraints.multipliers(result.y, result.mu), jac=gradient, grad=gradient)
    if bounds is not None:
        found.v.append(result.z)
    found.update(
        success=result.success, status=_CODES.get(result.status, 4), message=result.message
    )
    if result.success and (
        side := sorted_constraints.broken_side(result.x, settings.get("tol", 1e-6))
    ):
        message = f"x does not meet {side}, which makes the problem nonconvex."
        found.update(success=False, status=_CODES["nonconvex"], message=message)
    return found


def _objective(
    fun: Any, jac: Any, hess: Any, hessp: Any, args: tuple[Any, ...], counts: Counter[str]
) -> dict[str, Any]:
    """f, grad and hess. A derivative given as a string or an update strategy is left out."""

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
        pairs = [
            tuple(pair) for pair in (np.asarray(bounds) if hasattr(bounds, "shape") else bounds)
        ]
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


def _callback(
    callback: Callable[..., object], state: Callable[[Step], OptimizeResult], trust: bool
) -> Callback:
    """callback(intermediate_result), callback(xk), or trust-constr's callback(xk, state).

    StopIteration ends the run. With `trust`, or in the last form, so does a true result.
    """
    try:
        signature = inspect.signature(callback)
    except ValueError:  # some built-in functions have none to show
        signature = inspect.signature(lambda xk: None)

    def takes(count: int) -> bool:
        try:
            return bool(signature.bind(*range(count)))
        except TypeError:
            return False

    by_name = set(signature.parameters) == {"intermediate_result"}
    with_state = takes(2) and (trust or not takes(1))

    def on_step(step: Step) -> bool:
        try:
            if by_name:
                answer = callback(intermediate_result=state(step))
            else:
                answer = callback(step.x, state(step)) if with_state else callback(step.x)
        except StopIteration:
            return True
        return (trust or with_state) and bool(answer)

    return on_step
