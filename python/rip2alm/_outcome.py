"""Makes a Result of what a backend returns."""

from __future__ import annotations

from functools import partial
from typing import Any

from . import _core
from ._basis import from_codes
from ._columns import WideLP
from ._input import Vector
from ._problems import Problem
from ._report.messages import explain
from ._result import Errors, Phase, Result, Stats, Status, deferred, make_step

_OPTIMAL = Status.optimal


def from_fields(
    fields: dict[str, Any], problem: Problem | WideLP, tol: float, seconds: float | None
) -> Result:
    """Without `seconds`, those of the phases are added up."""
    return Result(**_finished(fields, problem, sense_of(problem), tol, seconds))


def from_optimal(
    outcome: _core.Outcome, x: Vector, sense: float, tol: float, seconds: float
) -> Result:
    """Most callers read only x, and the rest takes longer to make than a small solve does."""
    fill = partial(_fill, outcome, sense, tol, seconds)
    if outcome.has_basis:
        return Result(**fill())
    return deferred({"status": _OPTIMAL, "x": x}, fill)


def sense_of(problem: Problem | WideLP) -> float:
    return -1.0 if getattr(problem, "maximize", False) else 1.0


def _fill(outcome: _core.Outcome, sense: float, tol: float, seconds: float) -> dict[str, Any]:
    return _finished(outcome.fields(), None, sense, tol, seconds) | {"support": None}


def _finished(
    fields: dict[str, Any], problem: Any, sense: float, tol: float, seconds: float | None
) -> dict[str, Any]:
    status, errors = Status(fields["status"]), Errors(*fields["errors"])
    phases = tuple(map(Phase._make, fields["stats"]["phases"]))
    seconds = sum(phase.seconds for phase in phases) if seconds is None else seconds
    doubt = fields.pop("doubt", "")
    return fields | {
        "status": status,
        "message": explain(problem, status, errors, fields["certificate"], tol, doubt),
        "basis": from_codes(fields.get("basis")),
        "objective": sense * fields["objective"] + 0.0,
        "errors": errors,
        "history": [make_step(step, sense) for step in fields["history"]],
        "stats": Stats(**fields["stats"] | {"phases": phases, "seconds": seconds}),
    }
