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
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from .. import _input
from .._input import Vector
from .._nlp.differences import Differences, SparseJacobian
from .complex_step import derivative_named
from .options import warn

_AFFINE = 1e-9  # a larger relative departure from a plane is curvature
_SINGLE = 1e-6  # the same for a function of one variable that is computed in single precision
_NOISY = 1e-10  # a function whose noise is a larger share of its terms is not computed in doubles
_BULGE_NOISE = 10  # a bulge sums four roundings, and a sample may miss the largest
_SHORTFALL = 1e3  # a value this many times its rise has cost the slope three digits
_PROBE = (
    0.1  # of each variable's size: long enough to show curvature, short enough for most domains
)


@dataclass
class _Function:
    """lower ≤ fun(x) ≤ upper"""

    name: str
    fun: Callable[[Vector], Vector]
    jac: Callable[[Vector], Any] | None
    hess: Callable[[Vector, Vector], Any] | None
    lower: Vector
    upper: Vector
    sparsity: sp.csc_array | None


@dataclass
class _Given:
    """One of the user's constraints, and which of its entries became rows or values of g."""

    name: str
    values: Callable[[Vector], Vector]
    lower: Vector
    upper: Vector
    as_rows: NDArray[np.bool_]
    as_g: sp.csr_array | None = None


class Constraints:
    """The keywords of an NLP. An equality given as a function must be affine, and becomes rows."""

    def __init__(self, given: Any, x0: Vector, box: Differences) -> None:
        self._x0, self._box = np.clip(x0, box.lower, box.upper), box
        self._rows = [(sp.csc_array((0, len(x0))), np.zeros(0), np.zeros(0))]
        self._sides: list[tuple[_Function, sp.csr_array, Vector]] = []
        self._equalities: list[tuple[_Function, sp.csc_array, Vector]] = []
        self._given: list[_Given] = []
        self._dropped: list[tuple[_Given, NDArray[np.bool_], str]] = []
        many = isinstance(given, Iterable) and not isinstance(given, dict)
        for k, item in enumerate(given if many else [] if given is None else [given]):
            name = f"constraints[{k}]"
            if np.any(getattr(item, "keep_feasible", False)):
                warn(f"{name}: keep_feasible is not obeyed; only bounds hold at every point")
            if hasattr(item, "A"):
                A = _input.matrix(item.A, f"{name}.A", len(x0))
                limits = _limits(item.lb, item.ub, name, A.shape[0])
                self._given.append(_Given(name, A.dot, *limits, np.ones(A.shape[0], bool)))
                self._rows.append((A, *limits))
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
            known = [abs(p) @ abs(f.sparsity) for f, p, _ in self._sides if f.sparsity is not None]
            if len(known) == len(self._sides):
                found["jac_sparsity"] = sp.vstack(known)
        return found

    def violation(self, x: Vector) -> float:
        return max((float(_excess(c, x).max(initial=0)) for c in self._given), default=0.0)

    def broken_side(self, x: Vector, tol: float) -> str | None:
        """Names a limit that was left out since it is not convex, if x does not meet it."""
        for given, dropped, side in self._dropped:
            limit = np.where(dropped, getattr(given, side), np.nan)
            excess = (limit - given.values(x)) * (1 if side == "lower" else -1)
            if (excess > tol * (1 + np.abs(limit))).any():
                return f"the {side} limit of {given.name}"
        return None

    def multipliers(self, y: Vector, mu: Vector) -> dict[str, Any]:
        """trust-constr's `v`, an array for each constraint, and SLSQP's `multipliers`."""
        v, equal, unequal, rows, values = [], [], [], 0, 0
        for given in self._given:
            own = np.zeros(len(given.lower))
            own[given.as_rows] = y[rows : (rows := rows + given.as_rows.sum())]
            if given.as_g is not None and len(mu):
                own += given.as_g.T @ mu[values : (values := values + given.as_g.shape[0])]
            v.append(own)
            same = given.lower == given.upper
            equal.append(0.0 - own[same])
            unequal.append(np.maximum(-own, 0)[np.isfinite(given.lower) & ~same])
            unequal.append(np.maximum(own, 0)[np.isfinite(given.upper) & ~same])
        return {"v": v, "multipliers": np.concatenate([[], *equal, *unequal])}

    def check_equalities(self, x: Vector) -> None:
        """A function that looked affine around x0 must still be so at x."""
        for function, A, constant in self._equalities:
            equal = function.lower == function.upper
            scale = abs(A) @ (np.abs(x) + np.abs(self._x0) + 1) + np.abs(constant)
            departure = np.abs(function.fun(x)[equal] - A @ x - constant)
            if (departure <= _AFFINE * scale).all():
                continue
            noisy = self._noise(function, x)[equal] > _NOISY * scale
            allowed = np.where(noisy, _SINGLE * np.sqrt(len(x)), _AFFINE)  # each slope is off too
            if not (departure <= allowed * scale).all():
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

        size = len(values(self._x0))
        named = derivative_named(jac, f"{name}.jac", lambda x: fun(x, *args), self._x0, self._box)
        if (sparsity := getattr(item, "finite_diff_jac_sparsity", None)) is not None:
            sparsity = _input.matrix(sparsity, f"{name}.finite_diff_jac_sparsity", len(self._x0))
            if sparsity.shape[0] != size:
                raise ValueError(f"{name}.finite_diff_jac_sparsity must have {size} rows")
        return _Function(
            name,
            values,
            (lambda x: jac(x.copy(), *args)) if callable(jac) else named,
            hess if callable(hess) else None,
            *_limits(*limits, name, size),
            sparsity,
        )

    def _add_function(self, function: _Function) -> None:
        equal = function.lower == function.upper
        if equal.any():
            self._add_equality(function)
        identity = sp.eye_array(len(equal), format="csr")
        above, below = np.isfinite(function.upper) & ~equal, np.isfinite(function.lower) & ~equal
        given = _Given(function.name, function.fun, function.lower, function.upper, equal)
        self._given.append(given)
        if (above & below).any():
            # Of a curved function's two limits only one is convex. The other is checked afterwards.
            curvature = self._curvature(function) * (above & below)
            self._dropped += [(given, curvature > 0, "lower"), (given, curvature < 0, "upper")]
            above, below = above & (curvature >= 0), below & (curvature <= 0)
        if above.any() or below.any():
            pick = given.as_g = sp.vstack([identity[above], -identity[below]], format="csr")
            self._sides.append(
                (function, pick, np.r_[function.upper[above], -function.lower[below]])
            )

    def _chord(self, x: Vector) -> tuple[Vector, Vector]:
        """Its ends lie on either side of x, within the bounds."""
        step = _PROBE * (1 + np.abs(x)) * np.sin((1.0 + np.arange(len(x))) ** 2)
        lower, upper = self._box.lower, self._box.upper
        return np.clip(x + step, lower, upper), np.clip(x - step, lower, upper)

    def _noise(self, function: _Function, x: Vector) -> Vector:
        """How far a cubic misses the values on a short line near x, where only rounding shows."""
        one, other = self._chord(x)
        places = np.sin(np.arange(1.0, 13) ** 2)  # evenly spaced ones may all round the same way
        cubics = np.linalg.qr(np.vander(places, 4))[0]
        with np.errstate(all="ignore"):
            values = np.array([function.fun(one + (0.5 + t / 100) * (other - one)) for t in places])
            return np.asarray(np.abs(values - cubics @ (cubics.T @ values)).max(axis=0))

    def _curvature(self, function: _Function) -> Vector:
        """1 where a chord near x0 lies above the function, -1 where below, and otherwise 0."""
        one, other = self._chord(self._x0)
        with np.errstate(all="ignore"):
            values = np.array([function.fun(x) for x in (one, (one + other) / 2, other)])
            bulge = [1, -2, 1] @ values
            curved = np.abs(bulge) > _AFFINE * np.abs(values).sum(axis=0)
            if curved.any():  # the ends may have larger values than the middle, and so more noise
                noise = np.fmax(self._noise(function, one), self._noise(function, other))
                curved &= ~(np.abs(bulge) <= _BULGE_NOISE * noise)
            return np.where(curved, np.sign(bulge), 0)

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
            columns = [self._slopes(function, at_start, j, step) for j, step in enumerate(steps)]
            slopes = np.column_stack(columns)
        A = sp.csc_array(slopes)
        constant = at_start - A @ x0
        self._equalities.append((function, A, constant))
        for phase in (1, 2):
            share = 0.5 + 0.45 * np.sin(phase * (1.0 + np.arange(len(x0))) ** 2)
            self.check_equalities(x0 + down + share * (up - down))
        self._rows.append((A, function.lower[equal] - constant, function.lower[equal] - constant))

    def _slopes(self, function: _Function, at_start: Vector, j: int, step: float) -> Vector:
        """Of the equalities along x_j. A rise that is lost beside their values is taken again."""
        x0, equal = self._x0, function.lower == function.upper

        def rise(length: float) -> tuple[Vector, float]:
            moved = x0.copy()
            moved[j] = np.clip(x0[j] + length, self._box.lower[j], self._box.upper[j])
            return function.fun(moved)[equal] - at_start, (moved[j] - x0[j]) or 1.0

        rises, length = rise(step)
        shortfall = np.abs(at_start[rises != 0] / rises[rises != 0]).max(initial=0)
        if shortfall > _SHORTFALL:
            rises, length = rise(shortfall * step)
        return rises / length

    def _jacobian(self, function: _Function, x: Vector) -> sp.csr_array:
        if function.jac is None and function.sparsity is not None:
            return SparseJacobian(function.sparsity, self._box)(function.fun, x)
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


def _excess(given: _Given, x: Vector) -> Vector:
    values = given.values(x)
    return np.maximum(given.lower - values, values - given.upper)


def _limits(lower: Any, upper: Any, name: str, size: int) -> tuple[Vector, Vector]:
    return (
        _input.bound(np.squeeze(lower), f"{name}.lb", size, -np.inf),
        _input.bound(np.squeeze(upper), f"{name}.ub", size, np.inf),
    )
