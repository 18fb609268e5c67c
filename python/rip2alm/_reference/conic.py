"""Second-order and semidefinite cones: state one side as a ConeProgram, and run the outer loop."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from .. import _core
from .._input import Vector
from .._report.observer import Observer
from ..cones import PSD, Cone, SecondOrder
from .checks import TERM_CAP, Checks, largest
from .cones import DualCone
from .conic_subproblem import ConeProgram, ConicSubproblem
from .outer_loop import rip2alm
from .run import Point, Run

CONE_ROUNDING = 1e-13


def solve_conic(
    data: dict[str, Any],
    cones: tuple[Cone, ...],
    settings: dict[str, Any],
    warm: dict[str, Vector] | None,
    observer: Observer,
) -> dict[str, Any]:
    if not all(isinstance(cone, SecondOrder | PSD) for cone in cones):
        raise ValueError('backend="numpy" has only the second-order and PSD cones')
    if not isinstance(settings["metric"], str) or settings["linear_solver"] == "cholesky":
        raise ValueError('neither a metric matrix nor linear_solver="cholesky" can go with cones')
    (m, n), G = data["A"].shape, data["G"]
    data = data | {"P": sp.csc_array((n, n)) if data["P"] is None else data["P"]}
    checks = ConicChecks(data, cones)
    start = warm or {"x": np.zeros(n), "y": np.zeros(m), "u": 0 * data["h"]}
    run = Run(settings, observer, checks.measure(start["x"], np.r_[start["y"], start["u"]]))
    in_cone = G.shape[0] == G.nnz == n and G.diagonal().all() and not data["P"].nnz
    side = "dual" if settings["metric"] == "AAT" else settings["side"]
    side = side if side != "auto" else "dual" if in_cone else "primal"
    if side == "dual" and not in_cone:
        raise ValueError('the dual side of backend="numpy" needs a diagonal G, and no P')
    in_metric = settings["metric"] != "identity"

    def solve() -> str:
        if any((low > high).any() for low, high in (checks.linear.rows, checks.linear.box)):
            return "infeasible"
        if warm and run.best.worst <= settings["tol"]:
            return "optimal"
        run.evaluator = stated = _Side(data, cones, checks, run, (side == "dual", in_metric))
        if (status := rip2alm(stated.sub, run, 1.0, 0.1)) != "unbounded":
            return status
        plain = settings | {"sigma": None, "tau": None, "time_limit": run.time_left()}
        aimless = data | {"c": 0 * data["c"], "P": None}  # a ray needs a feasible point
        found = solve_conic(aimless, cones, plain, None, Observer(None, False, 1))
        run.best = checks.measure(found["x"], np.r_[found["y"], found["u"]])
        if found["status"] == "infeasible":
            run.certificate = found["certificate"]
        return "unbounded" if found["status"] == "optimal" else str(found["status"])

    return run.result(
        solve, side, "identity" if not in_metric else "AAT" if side == "dual" else "GTG"
    )


class ConicChecks:
    """With u in K*, the dual error and the gap are those of the QP that has Gx = h."""

    def __init__(self, data: dict[str, Any], cones: tuple[Cone, ...]) -> None:
        self.G, self.h, self.cone = data["G"], data["h"], DualCone(0, 0, cones)
        sides = {side: np.r_[data[side], self.h] for side in ("row_lower", "row_upper")}
        self.data, self.linear = data, Checks(data)
        self.both = Checks(data | sides | {"A": sp.vstack([data["A"], self.G], format="csc")})
        self.cap = TERM_CAP * (1 + self.cone.norms(np.abs(self.h) + abs(self.G).sum(axis=1)))

    def _split(self, multipliers: Vector) -> tuple[Vector, Vector]:
        return multipliers[: -len(self.h)], self.cone.project(multipliers[-len(self.h) :])[0]

    def measure(self, x: Vector, multipliers: Vector) -> Point:
        y, u = self._split(multipliers)
        point = self.both.measure(x, np.r_[y, u])
        x, slack = point.x, self.h - self.G @ point.x
        terms = self.cone.norms(np.abs(self.h) + abs(self.G) @ np.abs(x))
        unit, x_unit = np.clip([largest(terms), largest(x)], self.both.primal_unit, 1)
        outside = largest(self.cone.distances(slack) / (unit + np.minimum(terms, self.cap)))
        value = min(abs(point.objective), abs(point.objective - self.both.offset))
        overlap = abs(u @ slack) / (self.both.unit * x_unit + 2 * value)
        primal = max(self.linear.measure(x, y).errors[0], outside)
        errors = primal, point.errors[1], max(point.errors[2], overlap)
        if max(errors) < 1:  # the errors in the cones' own units are no part of the method
            errors = tuple(np.maximum(errors, _core.conic_errors(self.data, x, y, u)))
        return point._replace(y=point.y[: len(y)], u=u, errors=errors)

    def proof(self, dx: Vector, multipliers: Vector) -> tuple[str, Vector] | None:
        def holds(v: Vector, terms: Vector) -> bool:
            return bool((self.cone.distances(v) <= CONE_ROUNDING * self.cone.norms(terms)).all())

        y, u = self._split(multipliers)
        if (found := self.both.proof(0 * dx, np.r_[y, u])) and holds(u := found[1][len(y) :], u):
            return found
        if found := self.linear.proof(dx, 0 * y):
            return found if holds(-(self.G @ found[1]), abs(self.G) @ np.abs(found[1])) else None
        return None


class _Side:
    """The scaled program of one side, and the way back to the user's x, y and u."""

    def __init__(
        self,
        data: dict[str, Any],
        cones: tuple[Cone, ...],
        checks: ConicChecks,
        run: Run,
        choices: tuple[bool, bool],
    ) -> None:
        (self.dual, in_metric), self.checks, (m, n) = choices, checks, data["A"].shape
        low, high = np.r_[data["row_lower"], data["lower"]], np.r_[data["row_upper"], data["upper"]]
        equal, each = low == high, sp.eye_array(m + n, format="csr")
        above, below = np.isfinite(high) & ~equal, np.isfinite(low) & ~equal
        signed = sp.vstack([each[equal], each[above], -each[below]], format="csr")
        L = signed @ sp.vstack([data["A"], sp.eye_array(n)])  # Lx ≤ limits, or equal to them
        limits = np.r_[high[equal], high[above], -low[below]]
        self.to_y, self.h, free = sp.csr_array(signed.T)[:m], data["h"], int(equal.sum())
        best, signs = run.best, len(limits) - free
        linear = signed @ np.r_[best.y, best.z]
        linear[free:] = np.maximum(linear[free:], 0)
        if self.dual:  # over the multipliers of L, with u = −(c + Lᵀ·)/g
            self.g = data["G"].diagonal()
            own = -sp.csr_array(sp.identity(len(limits)))[free:]
            M = sp.vstack([own, sp.diags_array(1 / self.g) @ L.T], format="csr")
            b, q = np.r_[np.zeros(signs), -data["c"] / self.g], limits - L @ (self.h / self.g)
            program = ConeProgram(sp.csr_array((len(q),) * 2), q, M, b, DualCone(0, signs, cones))
            x, z = linear, np.r_[(limits - L @ best.x)[free:], self.h - self.g * best.x]
        else:
            M, b = sp.vstack([L, data["G"]], format="csr"), np.r_[limits, self.h]
            program = ConeProgram(data["P"], data["c"], M, b, DualCone(free, signs, cones))
            x, z = best.x, np.r_[linear, best.u]
        program, self.x_unit, self.z_unit, self.s_unit = _scaled(program, run.settings["scale"])
        self.sub = ConicSubproblem(program, x / self.x_unit, z / self.z_unit, in_metric, run)

    def _user(self, x: Vector, s: Vector, z: Vector, h: Vector) -> tuple[Vector, Vector]:
        x, s, z, size = x * self.x_unit, s * self.s_unit, z * self.z_unit, len(h)
        if self.dual:
            return (h - z[-size:]) / self.g, np.r_[self.to_y @ x, s[-size:]]
        return x, np.r_[self.to_y @ z[:-size], z[-size:]]

    def point(self) -> Point:
        return self.checks.measure(*self._user(self.sub.x, self.sub.slack, self.sub.z, self.h))

    def proof(self) -> tuple[str, Vector] | None:
        dx, dz = self.sub.x - self.sub.centre, self.sub.z - self.sub.z_centre
        return self.checks.proof(*self._user(dx, -(self.sub.program.M @ dx), dz, 0 * self.h))

    def in_user_units(self, w: Vector) -> Vector:
        return np.asarray(self.to_y @ (w * self.x_unit) if self.dual else w * self.x_unit)


def _scaled(program: ConeProgram, scale: bool) -> tuple[ConeProgram, Vector, Vector, Vector]:
    """Ruiz's scaling, with one factor for each cone. Also returns the units of x, z and s."""
    P, q, M, b, cone = program
    row, col, entries = np.ones(len(b)), np.ones(len(q)), abs(M).tocoo()
    for _ in range(10 * scale):
        sizes, rows, cols = entries.data * row[entries.row] * col[entries.col], 0 * row, 0 * col
        np.maximum.at(rows, entries.row, sizes)
        np.maximum.at(cols, entries.col, sizes)
        rows[cone.linear :] = np.repeat(np.maximum.reduceat(rows, cone.starts), cone.sizes)
        row, col = row / np.sqrt(rows + (rows == 0)), col / np.sqrt(cols + (cols == 0))

    def typical(v: Vector) -> float:
        return float(np.linalg.norm(v) / np.sqrt(np.count_nonzero(v))) if scale and v.any() else 1.0

    primal, dual, right = typical(b * row), typical(q * col), sp.diags_array(col)
    P, M = primal / dual * right @ P @ right, sp.diags_array(row) @ M @ right
    scaled = ConeProgram(sp.csr_array(P), q * col / dual, sp.csr_array(M), b * row / primal, cone)
    return scaled, primal * col, dual * row, primal / row
