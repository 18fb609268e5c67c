"""`differentiate`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from .. import _core, _input
from .._blas import calling_core
from .._core_data import core_data
from .._input import Vector
from .._problems import Program, detached, require_program
from .._result import Result
from .gradients import Gradients, weights
from .members import MATRICES, require_keywords, shapes_of

_STRANGE = 1e-4  # errors above this, and far above the result's own, are another problem's
_FAR_ABOVE = 100


class Change(NamedTuple):
    """How fast the solution and its multipliers move."""

    x: Vector
    y: Vector
    z: Vector
    u: Vector


class Derivative:
    """The derivative of a solution in the problem's data. It keeps its factor for every call."""

    def __init__(self, problem: Program, result: Result) -> None:
        require_program(problem, "a derivative")
        if not isinstance(result, Result):
            raise TypeError(f"result must be a Result, not {type(result).__name__}")
        if not result.success:
            raise ValueError(
                f"only an optimal result has a derivative; this one is {result.status}"
            )
        self._problem = detached(problem)
        data, solution = core_data(problem), {name: getattr(result, name) for name in "xyzu"}
        sizes = (*problem.A.shape, len(data.get("h", ())))
        if (len(result.y), len(result.x), len(result.u)) != sizes:
            raise ValueError("the result is not of this problem: their sizes differ")
        with calling_core():
            error = max(_core.conic_errors(data, result.x, result.y, result.u))
            if not error <= max(_STRANGE, _FAR_ABOVE * max(result.errors)):
                raise ValueError(
                    f"the result is not of this problem, where its error is {error:.1e}; after "
                    "updates, pass solver.problem"
                )
            self._native = _core.Derivative(data, solution)
        self._at = self._native.at()

    def forward(self, **changes: Any) -> Change:
        """The change of the solution as the data, given by keyword, change at these rates."""
        problem = self._problem
        require_keywords(problem, changes)
        shapes, sense = shapes_of(problem), -1.0 if problem.maximize else 1.0
        at = {name: rows[0] for name, rows in self._at.items()}
        side = weights(problem, ())
        for name, value in changes.items():
            if name in MATRICES:
                rate = _input.matrix(value, name, shapes[name][1])
                if rate.shape != shapes[name]:
                    raise ValueError(f"{name} has {rate.shape[0]} rows, not {shapes[name][0]}")
            else:
                rate = _input.vector(value, name, shapes[name][0])
            if name == "c":
                side["x"] -= sense * rate
            elif name == "P":
                side["x"] -= sense * (rate @ at["x"] + rate.T @ at["x"]) / 2
            elif name in ("A", "G"):
                part = "y" if name == "A" else "u"
                side["x"] -= rate.T @ at[part]
                side[part] -= rate @ at["x"]
            elif name in ("b", "h"):
                side["y" if name == "b" else "u"] += rate
            else:
                sides, part = ("row_sides", "y") if "row" in name else ("column_sides", "z")
                side[part] += rate * (at[sides] == (1 if "upper" in name else -1))
        with calling_core():
            moved = self._native.solve_linearised(side)
        return Change(*(moved[name][0] + 0.0 for name in Change._fields))

    def backward(
        self, dx: ArrayLike, *, dy: ArrayLike | None = None, du: ArrayLike | None = None
    ) -> Mapping[str, Any]:
        """The gradient of `dx·x + dy·y + du·u`, by keyword. A matrix's has the matrix's pattern."""
        side = weights(self._problem, (), dx=dx, dy=dy, du=du)
        with calling_core():
            return Gradients(self._problem, self._at, self._native.solve_linearised(side))


def differentiate(problem: Program, result: Result) -> Derivative:
    """The derivative of an optimal result of an LP, a QP or a Conic."""
    return Derivative(problem, result)
