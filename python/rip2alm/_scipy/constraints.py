"""SciPy's constraint objects, sorted into linear rows and convex inequalities."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from operator import add
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from .. import _input
from .._input import Vector
from .._nlp.differences import Differences

_AFFINE = 1e-9  # a larger relative departure from a plane is curvature


@dataclass
class _Function:
    """lower ≤ fun(x) ≤ upper"""

    name: str
    fun: Callable[[Vector], Vector]
    jac: Callable[[Vector], Any] | None
    hess: Callable[[Vector, Vector], Any] | None
    lower: Vector
    upper: Vector


class Constraints:
    """The keywords of an NLP. An equality given as a function must be affine, and becomes rows."""

    def __init__(self, given: Any, x0: Vector, box: Differences) -> None:
        self._x0, self._box = np.clip(x0, box.lower, box.upper), box
        self._rows = [(sp.csc_array((0, len(x0))), np.zeros(0), np.zeros(0))]
        self._sides: list[tuple[_Function, sp.csr_array, Vector]] = []
        self._equalities: list[tuple[_Function, sp.csc_array, Vector]] = []
        many = isinstance(given, Iterable) and not isinstance(given, dict)
        for k, item in enumerate(given if many else [] if given is None else [given]):
            name = f"constraints[{k}]"
            if hasattr(item, "A"):
                A = _input.matrix(item.A, f"{name}.A", len(x0))
                self._rows.append((A, *_limits(item.lb, item.ub, name, A.shape[0])))
            else:
                self._add_function(self._function(item, name))

    def keywords(self) -> dict[str, Any]:
        matrices, lower, upper = zip(*self._rows, strict=True)
        found = {
            "A": sp.vstack(matrices),
            "row_lower": np.concatenate(lower),
            "row_upper": np.concatenate(upper),
        }
        if self._sides:
            found["g"] = self._g
            found["jac"] = self._jac if any(f.jac for f, _, _ in self._sides) else None
            found["g_hess"] = self._g_hess if all(f.hess for f, _, _ in self._sides) else None
        return found

    def check_equalities(self, x: Vector) -> None:
        """A function that looked affine around x0 must still be so at x."""
        for function, A, constant in self._equalities:
            equal = function.lower == function.upper
            scale = abs(A) @ (np.abs(x) + np.abs(self._x0) + 1) + np.abs(constant)
            if not (np.abs(function.fun(x)[equal] - A @ x - constant) <= _AFFINE * scale).all():
                raise ValueError(
                    f"{function.name} is an equality that is not affine, "
                    "so the problem is not convex; "
                    "rip2alm takes nonlinear constraints only as convex inequalities"
                )

    def _function(self, item: Any, name: str) -> _Function:
        if isinstance(item, dict):
            kind = str(item.get("type")).lower()
            if kind not in ("eq", "ineq") or "fun" not in item:
                raise ValueError(f"{name} needs a 'type', 'eq' or 'ineq', and a 'fun'")
            fun, jac, hess, args = item["fun"], item.get("jac"), None, item.get("args", ())
            limits = (0.0, 0.0 if kind == "eq" else np.inf)
        elif hasattr(item, "fun"):
            fun, jac, hess, args, limits = item.fun, item.jac, item.hess, (), (item.lb, item.ub)
        else:
            raise TypeError(f"{name} must be a LinearConstraint, a NonlinearConstraint or a dict")

        def values(x: Vector) -> Vector:
            return _input.real_array(fun(x.copy(), *args), f"the result of {name}").flatten()

        return _Function(
            name,
            values,
            (lambda x: jac(x.copy(), *args)) if callable(jac) else None,
            hess if callable(hess) else None,
            *_limits(*limits, name, len(values(self._x0))),
        )

    def _add_function(self, function: _Function) -> None:
        equal = function.lower == function.upper
        if equal.any():
            self._add_equality(function)
        identity = sp.eye_array(len(equal), format="csr")
        above, below = np.isfinite(function.upper) & ~equal, np.isfinite(function.lower) & ~equal
        if above.any() or below.any():
            pick = sp.vstack([identity[above], -identity[below]], format="csr")
            self._sides.append(
                (function, pick, np.r_[function.upper[above], -function.lower[below]])
            )

    def _add_equality(self, function: _Function) -> None:
        x0, box, equal = self._x0, self._box, function.lower == function.upper
        at_start = function.fun(x0)[equal]
        # Long steps are exact for a plane, and show curvature best.
        up, down = (
            np.clip(x0 + sign * (1 + np.abs(x0)), box.lower, box.upper) - x0 for sign in (1, -1)
        )
        steps = np.where(up >= -down, up, down)
        if function.jac is not None:
            slopes = self._jacobian(function, x0)[equal]
        else:
            moves = (np.eye(1, len(x0), j)[0] * step for j, step in enumerate(steps))
            rises = np.column_stack([function.fun(x0 + move)[equal] - at_start for move in moves])
            slopes = rises / np.where(steps == 0, 1, steps)
        A = sp.csc_array(slopes)
        constant = at_start - A @ x0
        self._equalities.append((function, A, constant))
        for phase in (1, 2):
            share = 0.5 + 0.45 * np.sin(phase * (1.0 + np.arange(len(x0))) ** 2)
            self.check_equalities(x0 + down + share * (up - down))
        self._rows.append((A, function.lower[equal] - constant, function.lower[equal] - constant))

    def _jacobian(self, function: _Function, x: Vector) -> sp.csr_array:
        if function.jac is None:
            return sp.csr_array(self._box.jacobian(function.fun, x))
        given = function.jac(x)
        matrix = sp.csr_array(given if sp.issparse(given) else np.atleast_2d(given))
        if matrix.shape != (wanted := (len(function.lower), len(x))):
            raise ValueError(
                f"the jac of {function.name} returned shape {matrix.shape}; it must be {wanted}"
            )
        return matrix

    def _g(self, x: Vector) -> Vector:
        return np.concatenate([pick @ f.fun(x) - limit for f, pick, limit in self._sides])

    def _jac(self, x: Vector) -> sp.csr_array:
        return sp.vstack([pick @ self._jacobian(f, x) for f, pick, _ in self._sides], format="csr")

    def _g_hess(self, x: Vector, mu: Vector) -> Any:
        spans = pairwise(np.cumsum([0, *(len(limit) for _, _, limit in self._sides)]))
        parts = [
            f.hess(x.copy(), pick.T @ mu[begin:end])
            for (f, pick, _), (begin, end) in zip(self._sides, spans, strict=True)
            if f.hess is not None
        ]
        opaque = any(isinstance(part, LinearOperator) for part in parts)
        return reduce(add, map(aslinearoperator if opaque else sp.csr_array, parts))


def _limits(lower: Any, upper: Any, name: str, size: int) -> tuple[Vector, Vector]:
    return (
        _input.bound(np.squeeze(lower), f"{name}.lb", size, -np.inf),
        _input.bound(np.squeeze(upper), f"{name}.ub", size, np.inf),
    )
