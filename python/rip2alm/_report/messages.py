"""The message that explains a status."""

from __future__ import annotations

import numpy as np

from .._columns import WideLP
from .._input import Vector, uncrossed
from .._problems import NLP, Conic, Problem, Program
from .._result import Errors, Status

_NAMED = 5
_DOUBTS = {
    "cancellation": "large terms cancel, so the objective may be off; centre or rescale the data",
    "hidden_term": "a row is off by as much as its bound or one of its terms; rescale the data",
    "nearly_dependent": "some columns or rows are nearly dependent; centre or rescale the data",
    "near_certificate": "the problem is within rounding of one that is infeasible or unbounded",
    "unfinished": "the basis is too near singular to be solved; centre or rescale the data",
    "no_vertex": "crossover did not reach a vertex; crossover=False accepts this point",
    "no_last_pass": "the last pass over all columns did not confirm them; rescale the data",
}
_OBSTACLES = {
    "noise": "since the values of f or g are too noisy; raise tol, or compute them more precisely",
    "kink": "at a kink of f or g; give abs or a norm as h, or write a max as constraints",
    "runaway": "and the objective is lower still at twice this x; the problem may be unbounded",
}
_HOW_TO_ASK = {
    Status.infeasible: " Ask find_conflict why, and repair for the least mend (or --explain).",
    Status.unbounded: " Ask find_ray which bound would stop it (or --explain).",
}
NEAR_PROOFS = {
    "nearly_infeasible": "The problem seems infeasible, but the Farkas vector is not exact.",
    "nearly_unbounded": "The problem seems unbounded, if feasible, but the ray is not exact.",
}


def printable(text: str) -> str:
    """With escapes for all that a terminal might obey. Names come from anywhere."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def explain(
    problem: Problem | WideLP,
    status: Status,
    errors: Errors,
    certificate: Vector | None,
    tol: float,
    doubt: str,
) -> str:
    worst = f"its largest error is {np.max(errors):.1e}"
    ask = _HOW_TO_ASK.get(status, "") if isinstance(problem, Program) else ""
    match status:
        case Status.optimal:
            return f"All errors are within {tol:g}."
        case Status.infeasible if certificate is None:
            return _crossed_bounds(problem)
        case Status.infeasible if certificate is not None:
            return f"No point meets the constraints; {_conflict(problem, certificate)}.{ask}"
        case Status.unbounded if certificate is not None:
            columns = ", ".join(_column(problem, j) for j in _heaviest(certificate))
            columns = columns or "the columns of other ranks"
            return f"The objective improves without end along a ray, chiefly in {columns}.{ask}"
        case Status.nonconvex if not isinstance(problem, NLP):
            return "P is indefinite or has the wrong sign, so the problem is not convex."
        case Status.nonconvex:
            return "f or g curves downwards; if both are convex, run check_derivatives."
        case Status.inaccurate if doubt in NEAR_PROOFS:
            return NEAR_PROOFS[doubt]
        case Status.inaccurate if doubt in _OBSTACLES:
            return f"Progress stopped at a point where {worst}, {_OBSTACLES[doubt]}."
        case Status.inaccurate if doubt:
            return f"The errors are small, but prove too little: {_DOUBTS[doubt]}."
        case Status.inaccurate:
            advice = "check the derivatives" if isinstance(problem, NLP) else "rescale the data"
            return f"Progress stopped at a point where {worst}; raise tol, or {advice}."
        case Status.time_limit:
            return f"Time ran out; this is the best point, and {worst}; raise time_limit."
        case Status.iteration_limit:
            return f"Steps ran out; this is the best point, and {worst}; raise max_iter."
        case _:
            return f"Stopped on request; this is the best point, and {worst}."


def _conflict(problem: Problem | WideLP, farkas: Vector) -> str:
    rows = len(problem.row_lower)
    size = np.ones(len(farkas))
    if not isinstance(problem, WideLP):
        size[:rows] = abs(problem.A).sum(axis=1)
    weights = farkas * np.where(size > 0, size, 1)
    if isinstance(problem, Conic) and problem.cones:
        starts = np.cumsum([0, *(cone.size for cone in problem.cones[:-1])])
        blocks = np.maximum.reduceat(np.abs(farkas[rows:]) * abs(problem.G).sum(axis=1), starts)
        used = np.logical_or.reduceat(farkas[rows:] != 0, starts)
        weights = np.r_[weights[:rows], np.where(blocks > 0, blocks, used)]
    named = [
        _row(problem, i) if i < rows else _beyond(problem, i - rows) for i in _heaviest(weights)
    ]
    others = np.count_nonzero(weights) - len(named)
    return f"the conflict lies in {', '.join(named)}" + (f" and {others} more" if others else "")


def _crossed_bounds(problem: Problem | WideLP) -> str:
    columns = [] if isinstance(problem, WideLP) else [(problem.lower, problem.upper, _column)]
    for low, high, name in (*columns, (problem.row_lower, problem.row_upper, _row)):
        for i in np.flatnonzero(uncrossed(low, high) > high)[:1]:
            digits = "g" if f"{low[i]:g}" != f"{high[i]:g}" else ".17g"
            return (
                f"The bounds of {name(problem, int(i))} cross: "
                f"lower {low[i]:{digits}} is above upper {high[i]:{digits}}."
            )
    return "The bounds leave no point in the domain of h."


def _heaviest(weights: Vector) -> list[int]:
    order = np.argsort(-np.abs(weights), kind="stable")[:_NAMED]
    return [int(i) for i in order if weights[i] != 0]


def _row(problem: Problem | WideLP, i: int) -> str:
    names = getattr(problem, "row_names", None)
    return f"row {printable(names[i])}" if names else f"row {i}"


def _beyond(problem: Problem | WideLP, k: int) -> str:
    """A constraint that is no row. An adapter may have named the cones."""
    if names := getattr(problem, "_cone_names", None):
        return f"row {printable(names[k])}"
    return f"cones[{k}]" if isinstance(problem, Conic) else f"g[{k}]"


def _column(problem: Problem | WideLP, j: int) -> str:
    names = getattr(problem, "column_names", None)
    return f"column {printable(names[j])}" if names else f"x[{j}]"
