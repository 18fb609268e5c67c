"""`solve` and `Solver`."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from time import perf_counter
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _core, _input, _reference, _settings
from ._basis import nonbasic_point, to_codes
from ._blas import calling_core
from ._columns import WideLP
from ._core_data import core_data, core_vectors
from ._input import BoundLike, MatrixLike
from ._labels import agreeing, labels_of
from ._nlp.dispatch import solve_nonlinear
from ._outcome import from_fields, from_optimal, sense_of
from ._problems import NLP, Conic, Problem, detached, updated
from ._report.observer import Callback, Observer
from ._result import Result
from ._settings import Settings
from ._wide.ranks import fail_before_solving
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
    try:
        solver = _SingleUse(problem, **settings)
    except Exception as error:
        fail_before_solving(_comm_of(problem), error)
    return solver.solve(callback, warm_start=warm_start)


def class_of(problem: Problem | WideLP) -> str:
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
    """Solves a problem again as its data change, from the last solution, scaling and factors."""

    def __init__(self, problem: Problem | WideLP, **settings: Unpack[Settings]) -> None:
        if not isinstance(problem, Problem | WideLP):
            kind = type(problem).__name__
            raise TypeError(f"problem must be an LP, QP or NLP, or a Conic or WideLP, not {kind}")
        self._problem = self._keep(problem)
        self._settings = _settings.complete(settings, problem._shape[1], class_of(problem))
        self._sense, self._comm = sense_of(problem), _comm_of(problem)
        self._in_core = self._settings["backend"] == "native" and not isinstance(
            problem, NLP | WideLP
        )
        self._watched = self._settings["verbose"] or self._settings["monitor"] is not None
        self._native: _core.Solver | None = None
        self._loaded = False  # whether the core has the matrices
        self._last: dict[str, Any] | _core.Outcome | None = None
        self._busy = threading.Lock()

    def _keep(self, problem: Problem | WideLP) -> Problem | WideLP:
        return detached(problem)

    @property
    def problem(self) -> Problem | WideLP:
        """A copy of the problem as the updates have left it."""
        return detached(self._problem)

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
        P: MatrixLike | None = None,
        A: MatrixLike | None = None,
        G: MatrixLike | None = None,
    ) -> None:
        """Replaces the given data in this solver's copy of the problem: all of them, or none.

        A matrix keeps its shape. If it keeps its pattern too, the factor is not planned again.
        """
        if b is not None and (row_lower is not None or row_upper is not None):
            raise ValueError("give either b or row_lower and row_upper, not both")
        if h is not None and not isinstance(self._problem, Conic):
            raise TypeError("only a Conic has a vector h to update")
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
        if P is None and A is None and G is None:
            self._problem = updated(self._problem, changes)
        else:
            self._problem = updated(self._problem, changes | {"P": P, "A": A, "G": G})
            self._loaded = False

    def solve(
        self, callback: Callback | None = None, *, warm_start: WarmStart | None = None
    ) -> Result:
        """Starts from `warm_start` if there is one, and otherwise from the last solution."""
        began = perf_counter()
        warm, observer = self._last, None
        if callback is not None or warm_start is not None or self._watched or not self._in_core:
            warm, observer = self._prepare(callback, warm_start)
        if not self._busy.acquire(False):
            raise RuntimeError("this Solver is already solving; use one Solver for each thread")
        try:
            problem = self._problem
            if observer is not None:
                observer.begin(problem)
            if self._in_core:
                outcome, x, interrupt = self._run_in_core(problem, warm, observer)
                fields = outcome.fields() if x is None else {}
            else:
                fields, x = self._run(problem, warm, observer), None
                interrupt = fields.pop("interrupt")
        finally:
            self._busy.release()
        tol = self._settings["tol"]
        if x is not None:
            result = from_optimal(outcome, x, self._sense, tol, perf_counter() - began)
            self._last = outcome
        else:
            result = from_fields(fields, problem, tol, perf_counter() - began)
            self._remember(result, fields)
        if observer is not None:
            observer.end(result)
        if interrupt is not None:
            interrupt.result = result
            raise interrupt
        return result

    def _prepare(self, callback: Callback | None, start: WarmStart | None) -> tuple[Any, Observer]:
        try:
            if callback is not None and not callable(callback):
                raise TypeError(f"callback must be a function, not {type(callback).__name__}")
            warm = self._last if start is None else _warm_vectors(start, self._problem)
        except Exception as error:
            fail_before_solving(self._comm, error)
        speaks = self._comm is None or self._comm.Get_rank() == 0
        monitor = self._settings["monitor"] if speaks else None
        return warm, Observer(callback, self._settings["verbose"] and speaks, self._sense, monitor)

    def _remember(self, result: Result, fields: dict[str, Any]) -> None:
        last = self._last
        if result.status not in ("infeasible", "unbounded", "nonconvex") and max(result.errors) < 1:
            self._last = {name: fields[name].copy() for name in _VECTORS}
            self._last["basis"] = fields.get("basis")
        elif last and not (last["basis"] if isinstance(last, dict) else last.has_basis):
            self._last = None  # an earlier basis is a good start, but a point may be the cause

    def _run_in_core(self, problem: Any, warm: Any, observer: Observer | None) -> tuple[Any, ...]:
        if self._native is None:
            self._native = _core.Solver(self._settings)
        if self._loaded:
            data = core_vectors(problem)
        else:
            data = core_data(problem)
            self._native.load(data)
            self._loaded = problem is self._problem
        order = len(data["c"]) + len(data["row_upper"]) + len(data.get("h", ()))
        with calling_core(order=order) if observer is None else calling_core():
            return self._native.solve(data, warm, observer)

    def _run(self, problem: Problem | WideLP, warm: Any, observer: Any) -> dict[str, Any]:
        settings = self._settings
        with calling_core(settings["threads"]):
            if isinstance(problem, WideLP):
                return solve_wide(problem, settings, None if warm is None else warm["y"], observer)
            data = core_data(problem)
            if isinstance(problem, NLP):
                in_numpy = _reference if settings["backend"] == "numpy" else None
                return solve_nonlinear(problem, data, settings, warm, observer, in_numpy)
            if isinstance(problem, Conic) and problem.cones:
                _core.validate_conic(data)
                return _reference.solve_conic(data, problem.cones, settings, warm, observer)
            _core.validate(data, settings)
            fields = _reference.solve_quadratic(data, settings, warm, observer)
        if fields["status"] == "optimal":
            fields["doubt"] = _core.find_doubt(
                data, fields["x"], fields["y"], max(fields["errors"]), settings["tol"]
            )
            fields["status"] = "inaccurate" if fields["doubt"] else "optimal"
        return fields


class _SingleUse(Solver):
    """It ends with the call that made it, so it spares the memory of a second matrix."""

    def _keep(self, problem: Problem | WideLP) -> Problem | WideLP:
        return _input.shallow_copy(problem)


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
