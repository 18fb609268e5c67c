"""LP and QP: scale, state the chosen side as a BoxForm, and run the outer loop."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._input import Vector
from .._report.observer import Observer
from .box import BoxForm, BoxSubproblem
from .checks import Checks
from .outer_loop import rip2alm
from .run import Point, Run
from .scaling import Scaling, choose_scaling

WIDE = 12  # columns for each row, from which σ and τ start in proportion to that ratio


def solve_quadratic(
    data: dict[str, Any],
    settings: dict[str, Any],
    warm: dict[str, Vector] | None,
    observer: Observer,
) -> dict[str, Any]:
    m, n = data["A"].shape
    data = data | {"P": sp.csc_array((n, n)) if data["P"] is None else data["P"]}
    side, metric = _side_and_metric(data, settings)
    checks = Checks(data)
    first = checks.measure(*((warm["x"], warm["y"]) if warm else (np.zeros(n), np.zeros(m))))
    run = Run(settings, observer, first)

    def solve() -> str:
        if any((low > high).any() for low, high in (checks.rows, checks.box)):
            return "infeasible"
        if warm and first.worst <= settings["tol"]:
            return "optimal"
        run.evaluator = stated = _Side(data, side, checks, run, first if warm else None, metric)
        rows, columns = stated.sub.form.M.shape
        width = columns / max(rows, 1)
        wide = columns > 5000 and width > WIDE and not (isinstance(metric, str) and metric == "AAT")
        status = rip2alm(stated.sub, run, *((width, width) if wide else (1.0, 0.1)))
        stalled = status == "inaccurate" and run.best.errors[0] > settings["tol"]
        if status != "unbounded" and not (stalled and (data["c"].any() or data["P"].nnz)):
            return status
        # A ray proves nothing without a feasible point, and a stall may hide that there is none.
        plain = settings | {
            "sigma": None,
            "tau": None,
            "max_iter": 10_000,
            "time_limit": run.time_left(),
            "tol": min(settings["tol"], 1e-9),
        }
        found = solve_quadratic(
            data | {"c": 0 * data["c"], "P": None}, plain, None, Observer(None, False, 1)
        )
        if found["status"] == "infeasible":
            run.certificate = found["certificate"]
        elif stalled:
            return status
        run.best = checks.measure(found["x"], found["y"])
        return "unbounded" if found["status"] == "optimal" else str(found["status"])

    return run.result(solve, side, metric if isinstance(metric, str) else "matrix")


def _side_and_metric(data: dict[str, Any], settings: dict[str, Any]) -> tuple[str, Any]:
    side, metric, (m, n) = settings["side"], settings["metric"], data["A"].shape
    diagonal = data["P"].count_nonzero() == np.count_nonzero(data["P"].diagonal())
    if not isinstance(metric, str):
        return "primal", metric
    if side == "auto":
        side = "dual" if metric == "AAT" or (diagonal and m <= WIDE * n) else "primal"
    if side == "dual" and not diagonal:
        raise ValueError("the dual side needs a diagonal P")
    if metric == "auto":
        metric = "AAT" if side == "dual" and settings["linear_solver"] == "pcg" else "identity"
    return side, metric


class _Side:
    """The scaled problem from one side, and the way back to the user's x and y."""

    def __init__(
        self,
        data: dict[str, Any],
        side: str,
        checks: Checks,
        run: Run,
        warm: Point | None,
        metric: Any,
    ) -> None:
        (m, n), self.dual, self.checks = data["A"].shape, side == "dual", checks
        s = choose_scaling(data) if run.settings["scale"] else Scaling(np.ones(m), np.ones(n))
        self.x_unit, self.y_unit = s.primal * s.col, s.dual * s.row
        col = sp.diags_array(s.col)
        A, c = sp.csc_array(sp.diags_array(s.row) @ data["A"] @ col), data["c"] * s.col / s.dual
        P = sp.csc_array(s.primal / s.dual * col @ data["P"] @ col)
        low, high = (bound * s.row / s.primal for bound in checks.rows)
        lower, upper = (bound / self.x_unit for bound in checks.box)
        x, y, z = (
            (warm.x / self.x_unit, warm.y / self.y_unit, warm.z * s.col / s.dual)
            if warm
            else (0 * c, np.zeros(m), 0 * c)
        )
        if self.dual:  # p is x and then a slack for each inequality; the variable is -y
            ranged, rhs = low != high, np.clip(0, low, high)
            zeros = np.zeros(np.count_nonzero(ranged))
            form = BoxForm(
                sp.hstack([A, -sp.eye_array(m, format="csc")[:, ranged]], format="csc"),
                sp.csc_array((m, m)),
                np.r_[c, zeros],
                np.r_[lower, (low - rhs)[ranged]],
                np.r_[upper, (high - rhs)[ranged]],
                np.r_[P.diagonal(), zeros],
                rhs,
            )
            p = np.r_[x, (A @ x - rhs)[ranged] * bool(warm)]
        else:  # p has an entry for each finite bound of a row or variable
            low, high = np.r_[low, lower], np.r_[high, upper]
            below, above = (
                np.flatnonzero(np.isfinite(low)),
                np.flatnonzero(np.isfinite(high) & (low != high)),
            )
            self.source = np.r_[below, above]
            form = BoxForm(
                sp.hstack([A.T, sp.eye_array(n)], format="csc")[:, self.source],
                P,
                np.r_[low[below], high[above]],
                np.r_[np.full(len(below), -np.inf), np.zeros(len(above))],
                np.r_[np.where(low == high, np.inf, 0)[below], np.full(len(above), np.inf)],
                np.zeros(len(self.source)),
                -c,
            )
            p = np.r_[y, z][self.source]
        if not isinstance(metric, str):
            unit = sp.diags_array(s.col / np.exp(np.log(s.col).mean()))
            metric = unit @ metric @ unit
        self.sub = BoxSubproblem(
            form, metric, (np.clip(p, form.lower, form.upper), -y if self.dual else x), run
        )

    def _user(self, p: Vector, variable: Vector) -> tuple[Vector, Vector]:
        m, n = len(self.y_unit), len(self.x_unit)
        if self.dual:
            return self.x_unit * p[:n], -self.y_unit * variable
        return self.x_unit * variable, self.y_unit * np.bincount(self.source, p, m)[:m]

    def point(self) -> Point:
        return self.checks.measure(*self._user(self.sub.p, self.sub.x))

    def proof(self) -> tuple[str, Vector] | None:
        return self.checks.proof(*self._user(self.sub.p - self.sub.p_centre, self.sub.shift))

    def in_user_units(self, w: Vector) -> Vector:
        return self._user(self.sub.p, w)[self.dual]
