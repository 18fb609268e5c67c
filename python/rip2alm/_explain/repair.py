"""`repair`."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from .. import _input
from .._input import Vector
from .._labels import agreeing, labels_of
from .._problems import Conic, Program, detached, require_program
from .._result import Result
from .._settings import Settings
from .conflict import Conflict, conflict_in
from .elastic import Elastic, elastic
from .members import ConeRows, Part
from .solves import Solves, Stopped, unless_stopped
from .text import Line, lines_of, listing

_FINER = 1e-2  # of `tol`, for the shifts, so that their errors hide in the mended problem's
_EXACT = 1e-12  # errors up to this are those of a finish, whose zeros are exact
_SMALL_OBJECTIVE = 0.1  # one below 1 is known only to `tol`, so it is scaled and solved again
_MOST_RESCALINGS = 3
# Multiples of `tol` by which the shifts grow while the mended problem is not solved. After a least
# repair no point is strictly feasible, so with cones there may be no multipliers.
_MARGINS = (0, 0.1, 1, 10, 100)


class HardConflict(ValueError):
    def __init__(self, conflict: object) -> None:
        super().__init__(conflict)
        self.conflict = conflict

    def __str__(self) -> str:
        return f"what may not shift is infeasible by itself. {self.conflict}"


@dataclass(frozen=True, eq=False, repr=False)
class Repair:
    """The least shifts that make a problem feasible. It prints for a person."""

    rows: Vector
    """A positive shift raises the upper side, and a negative one lowers the lower side."""
    bounds: Vector
    cones: Vector
    """How far h moves along each cone's central direction."""
    size: float
    """The weighted norm of the shifts."""
    problem: Program
    """The mended problem."""
    result: Result
    """Its solution."""
    _lines: list[Line] = field(kw_only=True)

    def __repr__(self) -> str:
        return summary(self.size, self._lines, self.result)


def summary(size: float, lines: list[Line], result: Result) -> str:
    outcome = f"has the objective {result.objective:.10g}."
    if not result.success:
        outcome = f"ends as {result.status}: {result.message}"
    if not lines:
        return f"No repair is needed. The problem {outcome}"
    moved = f"{len(lines)} constraint{'s' * (len(lines) > 1)}"
    head = f"The least repair has the size {size:.6g}, and shifts {moved}."
    return f"{head}\n{listing(lines, 'shift')}\nThe mended problem {outcome}"


def repair(
    problem: Program,
    *,
    rows: ArrayLike = 1,
    bounds: ArrayLike = np.inf,
    cones: ArrayLike = 1,
    norm: int = 1,
    **settings: Unpack[Settings],
) -> Repair:
    """Shifts constraints as little as will make the problem feasible, and then solves it.

    `rows`, `bounds` and `cones` weigh the shifts, with one number or one for each; infinity forbids
    a shift. Among the least repairs in the 1-norm or 2-norm, the objective chooses. If what may not
    shift is infeasible, the ValueError names a conflict, and has it as its attribute `conflict`.
    """
    require_program(problem, "a repair")
    return repair_of(
        problem, weights_of(problem, rows, bounds, cones), norm, Solves(problem, settings)
    )


def weights_of(problem: Program, rows: Any, bounds: Any, cones: Any) -> Vector:
    """For each member."""
    sizes = (*problem.A.shape, len(getattr(problem, "cones", ())))
    labels: Any = (
        vars(problem).get("_row_labels", {}),
        vars(problem).get("_column_labels", {}),
        {},
    )
    each = {}
    given = {"rows": rows, "bounds": bounds, "cones": cones}
    for (name, value), size, known in zip(given.items(), sizes, labels, strict=True):
        agreeing(known, {name: labels_of(value)})
        weights = _input.real_array(_input.listed(value), name)
        if weights.shape not in ((), (size,)):
            raise ValueError(f"{name} has shape {weights.shape}; give one weight, or {size}")
        for k in np.flatnonzero(~(weights >= 0))[:1]:
            where = f"{name}[{k}]" if weights.ndim else name
            raise ValueError(f"{where} is {weights.flat[k]}; a weight is 0 or more, or infinity")
        each[name] = np.broadcast_to(np.where(weights < _input.NO_BOUND, weights, np.inf), size)
    return np.concatenate([each[name] for name in ("rows", "bounds", "bounds", "cones")])


def repair_of(problem: Program, weights: Vector, norm: int, solves: Solves) -> Repair:
    if isinstance(norm, bool) or not np.isscalar(norm) or norm not in (1, 2):
        raise ValueError(f"norm must be 1 or 2, not {norm!r}")
    shifted = elastic(problem, np.isfinite(weights))
    costs = weights[shifted.members]
    result = unless_stopped(solves.own(problem))
    if result.success or result.status == "unbounded":
        return _repair(detached(problem), shifted, 0 * costs, costs, norm, result)

    point = _least(shifted, costs, norm, solves)
    if point.status == "infeasible":
        raise HardConflict(_hard_conflict(problem, weights, solves))
    with suppress(Stopped):
        point = _best_of_the_least(problem, shifted, costs, norm, point, solves)
    columns, exact = len(problem.c), max(point.errors) <= _EXACT
    shifts = point.x[columns:]
    noise = (_EXACT if exact else solves.tol) * np.max(shifts * costs, initial=0)
    clean = np.where((costs > 0) & (shifts * costs <= noise), 0, shifts)
    for margin in _MARGINS:
        tried = (clean if margin <= 1 else shifts) * (1 + margin * solves.tol)
        mended = _mended(problem, shifted, tried)
        result = solves.own(mended)
        if result.status not in ("infeasible", "inaccurate"):
            break
    return _repair(mended, shifted, tried, costs, norm, result)


def _precisely(problem: Program, solves: Solves) -> Result:
    result = solves.auxiliary(problem, tol=_FINER * solves.tol)
    return solves.auxiliary(problem) if result.status == "inaccurate" else result


def _least(shifted: Elastic, costs: Vector, norm: int, solves: Solves) -> Result:
    """Optimal or infeasible."""
    idle, scale = np.zeros(shifted.A.shape[1]), 1 / (np.max(costs, initial=0) or 1.0)
    best = None
    for _ in range(_MOST_RESCALINGS):
        c = np.r_[idle, scale * costs]
        P = sp.diags_array(c**2) if norm == 2 else None
        result = _precisely(shifted.with_objective(c if P is None else 0 * c, P), solves)
        if not result.success:
            break
        best, size = result, np.linalg.norm(c * result.x, norm)
        if not 0 < size < _SMALL_OBJECTIVE or max(result.errors) <= _EXACT:
            break
        scale /= float(size)
    if best is None and result.status != "infeasible":
        raise RuntimeError(f"the least shifts were not found. {result.message}")
    return best or result


def _best_of_the_least(
    problem: Program, shifted: Elastic, costs: Vector, norm: int, least: Result, solves: Solves
) -> Result:
    """`least` again if there is no choice, or if the objective has no optimum among them."""
    P, shifts = getattr(problem, "P", None), least.x[len(problem.c) :]
    if (P is None and not problem.c.any()) or (norm == 2 and costs.all()):
        return least
    sense, size = -1.0 if problem.maximize else 1.0, costs @ shifts
    c = np.r_[sense * problem.c, 0 * costs]
    if P is not None:
        P = sp.block_diag([sense * P, sp.csc_array((len(costs), len(costs)))], format="csc")
    if norm == 2 or size == 0:  # the shifts that cost anything are unique
        limits: list[dict[str, Any]] = [{"upper": np.where(costs > 0, shifts, np.inf)}]
    else:
        slacks = [0.0] * (max(least.errors) <= _EXACT) + [solves.tol / 2]
        limits = [{"row": costs / size, "limit": 1 + slack} for slack in slacks]
    results = (_precisely(shifted.with_objective(c, P, **limit), solves) for limit in limits)
    return next((result for result in results if result.success), least)


def _hard_conflict(problem: Program, weights: Vector, solves: Solves) -> Conflict | str:
    whole = Part.whole(problem)
    hard = whole.only(np.isinf(weights))
    return conflict_in(problem, solves.for_parts(), hard) or "It is so only just."


def _moves(shifted: Elastic, shifts: Vector) -> tuple[Vector, Vector]:
    """For each member, how far its lower side falls, and how far its upper side or cone rises."""
    down, up = (
        np.bincount(shifted.members, shifts * (shifted.signs == sign), shifted.numbered).astype(
            float
        )
        for sign in (-1, 1)
    )
    return down, up


def _mended(problem: Program, shifted: Elastic, shifts: Vector) -> Program:
    mended, ends = detached(problem), np.cumsum([*problem.A.shape, len(problem.c)])
    down, up = (np.split(moves, ends) for moves in _moves(shifted, shifts))
    mended.row_lower, mended.row_upper = problem.row_lower - down[0], problem.row_upper + up[0]
    mended.lower, mended.upper = problem.lower - down[1], problem.upper + up[2]
    if isinstance(mended, Conic):
        conic = ConeRows.of(problem)
        mended.h = conic.h + up[3][conic.owners] * conic.centres()
    return mended


def _repair(
    mended: Program, shifted: Elastic, shifts: Vector, costs: Vector, norm: int, result: Result
) -> Repair:
    down, up = _moves(shifted, shifts)
    rows, lower, upper, cones = np.split(up - down, np.cumsum([*mended.A.shape, len(mended.c)]))
    used = np.flatnonzero(shifts)
    used = used[np.argsort(shifted.members[used], kind="stable")]
    shares, amounts = (costs * shifts)[used] ** norm, (shifted.signs * shifts)[used]
    lines = lines_of(mended, shifted.members[used], shares.tolist(), amounts.tolist())
    size = float(np.linalg.norm(costs * shifts, norm)) if len(used) else 0.0
    return Repair(rows, lower + upper, cones, size, mended, result, _lines=lines)
