"""`solve` and `Solver`."""

from __future__ import annotations

import copy
import threading
from collections.abc import Mapping
from time import perf_counter
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _core, _input, _reference, _settings
from ._basis import from_codes, nonbasic_point, to_codes
from ._blas import blas_threads
from ._columns import WideLP
from ._input import BoundLike
from ._labels import agreeing, labels_of
from ._nlp.dispatch import solve_nonlinear
from ._problems import NLP, Conic, Problem, core_data, detached
from ._report.messages import explain
from ._report.observer import Callback, Observer
from ._result import Errors, Phase, Result, Stats, Status, make_step
from ._settings import Settings
from ._wide.ranks import before_solving
from ._wide.solve import solve_wide

WarmStart = Result | Mapping[str, Any]

_VECTORS = ("x", "y", "z", "mu", "u")


def solve(
    problem: Problem | WideLP,
    *,
    warm_start: WarmStart | None = None,
    callback: Callback | None = None,
    **settings: Unpack[Settings],
) -> Result:
    """Solves a problem. `callback(step)` sees each outer step, and stops the run with True.

    On Ctrl-C, the KeyboardInterrupt carries the best point so far as its attribute `result`.
    """
    with before_solving(_comm_of(problem)):
        solver = _SingleUse(problem, **settings)
    return solver.solve(callback, warm_start=warm_start)


def _class_of(problem: Problem | WideLP) -> str:
    if isinstance(problem, Conic) and problem.cones:
        return "conic"
    return (
        "wide"
        if isinstance(problem, WideLP)
        else "nonlinear"
        if isinstance(problem, NLP)
        else "quadratic"
    )


def _comm_of(problem: object) -> Any:
    return problem.comm if isinstance(problem, WideLP) else None


class Solver:
    """Solves a problem again as its vectors change, from the last solution, scaling and factors."""

    def __init__(self, problem: Problem | WideLP, **settings: Unpack[Settings]) -> None:
        if not isinstance(problem, Problem | WideLP):
            kind = type(problem).__name__
            raise TypeError(f"problem must be an LP, QP or NLP, or a Conic or WideLP, not {kind}")
        self._problem = self._keep(problem)
        self._settings = _settings.complete(settings, problem._shape[1], _class_of(problem))
        self._native = _core.Solver(known_convex=True)
        self._last: dict[str, Any] | None = None
        self._busy = threading.Lock()

    def _keep(self, problem: Problem | WideLP) -> Problem | WideLP:
        return detached(problem)

    def update(
        self,
        *,
        c: ArrayLike | None = None,
        b: BoundLike = None,
        row_lower: BoundLike = None,
        row_upper: BoundLike = None,
        lower: BoundLike = None,
        upper: BoundLike = None,
        offset: float | None = None,
        h: ArrayLike | None = None,
    ) -> None:
        """Replaces the given vectors in this solver's copy of the problem: all of them, or none."""
        if b is not None and (row_lower is not None or row_upper is not None):
            raise ValueError("give either b or row_lower and row_upper, not both")
        changes = {
            "c": c,
            "b": b,
            "row_lower": row_lower,
            "row_upper": row_upper,
            "lower": lower,
            "upper": upper,
            "offset": offset,
            "h": h,
        }
        if h is not None and not isinstance(self._problem, Conic):
            raise TypeError("only a Conic has a vector h to update")
        updated = copy.copy(self._problem)
        for name, value in changes.items():
            if value is not None:
                if not hasattr(updated, name):
                    kind = "an NLP" if isinstance(updated, NLP) else "a WideLP"
                    raise TypeError(f"{kind} has no {name} to update")
                setattr(updated, name, value)
        self._problem = updated

    def solve(
        self, callback: Callback | None = None, *, warm_start: WarmStart | None = None
    ) -> Result:
        """Starts from `warm_start` if there is one, and otherwise from the last solution."""
        began = perf_counter()
        problem = self._problem
        with before_solving(comm := _comm_of(problem)):
            if callback is not None and not callable(callback):
                raise TypeError(f"callback must be a function, not {type(callback).__name__}")
            warm = self._last if warm_start is None else _warm_vectors(warm_start, problem)
        sense = -1.0 if getattr(problem, "maximize", False) else 1.0
        speaks = comm is None or comm.Get_rank() == 0
        monitor = self._settings["monitor"] if speaks else None
        observer = Observer(callback, self._settings["verbose"] and speaks, sense, monitor)
        if not self._busy.acquire(blocking=False):
            raise RuntimeError("this Solver is already solving; use one Solver for each thread")
        try:
            observer.begin(problem)
            fields = self._run(problem, warm, observer)
        finally:
            self._busy.release()
        interrupt = fields.pop("interrupt")
        result = _result(fields, problem, sense, self._settings["tol"], perf_counter() - began)
        usable = (
            result.status not in ("infeasible", "unbounded", "nonconvex") and max(result.errors) < 1
        )
        if usable:
            self._last = {name: fields[name].copy() for name in _VECTORS}
            self._last["basis"] = fields.get("basis")
        elif self._last is not None and self._last["basis"] is None:
            self._last = (
                None  # an earlier basis is still a good start, but a point may be the cause
            )
        observer.end(result)
        if interrupt is not None:
            interrupt.result = result
            raise interrupt
        return result

    def _run(
        self, problem: Problem | WideLP, warm: dict[str, Any] | None, observer: Observer
    ) -> dict[str, Any]:
        settings = self._settings
        if isinstance(problem, WideLP):
            with blas_threads(settings["threads"]):
                return solve_wide(problem, settings, None if warm is None else warm["y"], observer)
        data = core_data(problem)
        if isinstance(problem, NLP):
            in_numpy = _reference if settings["backend"] == "numpy" else None
            with blas_threads(settings["threads"]):
                return solve_nonlinear(problem, data, settings, warm, observer, in_numpy)
        if isinstance(problem, Conic) and problem.cones:
            if settings["backend"] == "numpy":
                _core.validate_conic(data)
                with blas_threads(settings["threads"]):
                    return _reference.solve_conic(data, problem.cones, settings, warm, observer)
            with blas_threads():
                return _core.solve_conic(data, settings, warm, observer)
        if settings["backend"] == "numpy":
            _core.validate(data, settings)
            with blas_threads(settings["threads"]):
                fields = _reference.solve_quadratic(data, settings, warm, observer)
            if fields["status"] == "optimal":
                fields["doubt"] = _core.find_doubt(
                    data, fields["x"], fields["y"], max(fields["errors"]), settings["tol"]
                )
                fields["status"] = "inaccurate" if fields["doubt"] else "optimal"
            return fields
        with blas_threads():
            return self._native.solve(data, settings, warm, observer)


class _SingleUse(Solver):
    """It ends with the call that made it, so it spares the memory of a second matrix."""

    def _keep(self, problem: Problem | WideLP) -> Problem | WideLP:
        return copy.copy(problem)


def _warm_vectors(start: WarmStart, problem: Problem | WideLP) -> dict[str, Any]:
    keys = ("y",) if isinstance(problem, WideLP) else (*_VECTORS, "basis")
    if isinstance(start, Result):
        start = {name: getattr(start, name) for name in keys}
    if not isinstance(start, Mapping):
        raise TypeError(f"warm_start must be a Result, or a mapping with any of {', '.join(keys)}")
    rows, columns = problem._shape
    sizes = {"x": columns, "y": rows, "z": columns, "mu": None if isinstance(problem, NLP) else 0}
    sizes["u"] = entries = len(problem.h) if isinstance(problem, Conic) else 0
    x = problem.x0 if isinstance(problem, NLP) else np.zeros(columns)
    vectors: dict[str, Any] = {
        "basis": None,
        "x": x,
        "y": np.zeros(rows),
        "z": np.zeros(columns),
        "mu": np.zeros(0),
        "u": np.zeros(entries),
    }
    for name, value in start.items():
        if name not in keys:
            raise ValueError(f"warm_start has the unknown key {name!r}; the keys are {keys}")
        if name == "basis":
            vectors[name] = to_codes(value, (rows, columns), "warm_start basis")
        else:
            vectors[name] = _input.vector(value, f"warm_start {name}", sizes[name])
            if name not in ("mu", "u"):
                known = vars(problem).get("_row_labels" if name == "y" else "_column_labels", {})
                agreeing(known, {f"warm_start {name}": labels_of(value)})
    if vectors["basis"] is not None and "x" not in start and not isinstance(problem, WideLP):
        vectors["x"] = nonbasic_point(vectors["basis"], problem.lower, problem.upper)
    return vectors


def _result(
    fields: dict[str, Any], problem: Problem | WideLP, sense: float, tol: float, seconds: float
) -> Result:
    status, errors = Status(fields["status"]), Errors(*fields["errors"])
    phases = tuple(map(Phase._make, fields["stats"]["phases"]))
    made = {
        "status": status,
        "message": explain(
            problem, status, errors, fields["certificate"], tol, fields.pop("doubt", "")
        ),
        "basis": from_codes(fields.get("basis")),
        "objective": sense * fields["objective"] + 0.0,
        "errors": errors,
        "history": [make_step(step, sense) for step in fields["history"]],
        "stats": Stats(**fields["stats"] | {"phases": phases, "seconds": seconds}),
    }
    return Result(**fields | made)
