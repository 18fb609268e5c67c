"""NLP: run the outer loop on the smooth subproblem, and measure its points."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._input import Vector
from .._nlp.functions import Functions, Products, times, transposed_times
from .._report.observer import Observer
from .checks import CERTIFICATE_TOLERANCE, TERM_CAP, largest, sharpen, support
from .outer_loop import rip2alm
from .run import Point, Run
from .smooth import SmoothSubproblem

NEARLY_LOWEST = 1e-7


def solve_nonlinear(
    data: dict[str, Any],
    functions: Functions,
    settings: dict[str, Any],
    warm: dict[str, Vector] | None,
    observer: Observer,
) -> dict[str, Any]:
    m, n = data["A"].shape
    start = warm or {"x": data["x0"], "y": np.zeros(m), "z": np.zeros(n), "mu": np.zeros(0)}
    run = Run(settings, observer, Point(start["x"].copy(), start["y"], start["z"], start["mu"]))

    def solve() -> str:
        if (data["lower"] > data["upper"]).any() or (data["row_lower"] > data["row_upper"]).any():
            return "infeasible"
        sub = SmoothSubproblem(data, functions, start, run)
        run.evaluator = evaluator = _Evaluator(sub, m)
        status = "nonconvex" if evaluator.curves_down() else rip2alm(sub, run, 10.0, 0.01)
        return "nonconvex" if status != "stopped" and evaluator.curves_down() else status

    return run.result(
        solve, "primal", "identity" if isinstance(settings["metric"], str) else "matrix"
    )


class _Evaluator:
    def __init__(self, sub: SmoothSubproblem, rows: int) -> None:
        self.sub, self.rows = sub, rows

    def _slackness(self, y: Vector) -> Vector:
        sub = self.sub
        return y * sub.at.c - support(y, sub.lower, sub.upper)

    def point(self) -> Point:
        sub, at = self.sub, self.sub.at
        linear, unit, objective = sub.A.shape[0], min(1.0, sub.size), at.f + sub.term.value(at.x)
        nearest = np.clip(at.c, sub.lower, sub.upper)
        jac = at.jac if isinstance(at.jac, Products) else abs(at.jac)
        terms = np.abs(np.r_[abs(sub.A) @ np.abs(at.x), times(jac, np.abs(at.x))])
        terms = np.minimum(terms, TERM_CAP * (sub.sizes + np.abs(nearest)))
        primal = largest((at.c - nearest) / (np.minimum(sub.sizes, 1) + terms))

        pull = sub.combine(at.jac, at.y)
        residual = at.grad + pull + sub.s
        terms = np.minimum(
            np.abs(at.grad) + np.abs(pull) + np.abs(sub.s), TERM_CAP * (sub.size + largest(at.grad))
        )
        dual = largest(residual / (unit + terms + np.abs(sub.hessian()(np.clip(at.x, -100, 100)))))
        gap = (np.abs(self._slackness(at.y)).sum() + abs(residual @ at.x)) / (unit + abs(objective))

        weight = sub.term.weight  # what the l1 term does not explain of s is the bounds' part
        of_l1 = np.clip(
            sub.s, np.where(at.x > 0, weight, -weight), np.where(at.x < 0, -weight, weight)
        )
        z = (sub.s - of_l1) * ((at.x == sub.term.box[0]) | (at.x == sub.term.box[1]))
        z[sub.bounded] = at.y[self.rows : linear]
        return Point(
            at.x, at.y[: self.rows], z, at.y[linear:], objective, (primal, dual, float(gap))
        )

    def proof(self) -> tuple[str, Vector] | None:
        """The weighted sum of the linearised constraints is violated all over h's domain."""
        sub, at = self.sub, self.sub.at
        slope, reach = sub.combine(at.jac, at.y), 1 + np.linalg.norm(at.x)
        proven, margin = self._slackness(at.y).sum(), 1e-9 * np.abs(at.y) @ (sub.sizes * reach)
        if not proven > margin:
            return None
        stride = 1e-3 * reach / (np.linalg.norm(slope) or 1)
        probe = at.x - stride * slope
        projected = sub.term.prox(probe, 1e-30)
        left = np.where(projected == probe, slope, (at.x - projected) / stride)
        # Entry by entry it must be rounding, or its square root where g or the domain curves.
        jac = at.jac if isinstance(at.jac, Products) else abs(at.jac)
        linear = sub.A.shape[0]
        terms = abs(sub.A).T @ np.abs(at.y[:linear]) + np.abs(transposed_times(jac, at.y[linear:]))
        curved = (projected != probe) | (sub.combine(self._jacobian_at(projected), at.y) != slope)
        allowed = (CERTIFICATE_TOLERANCE + sub.functions.derivative_error) * terms
        allowed += curved * NEARLY_LOWEST * min(proven / reach, np.abs(at.y) @ sub.sizes)
        y = at.y
        if largest(left) <= NEARLY_LOWEST * largest(terms) and not isinstance(at.jac, Products):
            gradients = sp.vstack([sub.A, sp.csr_array(at.jac)]).T
            y = sharpen(gradients, lambda sums: sums * ~curved, y)
            left = np.where(curved, left, gradients @ y)
        if (np.abs(left) > allowed).any() or (y * at.y < 0).any():
            return None
        if not self._slackness(y).sum() > margin:  # sharpening may have left nothing of it
            return None
        return "infeasible", np.r_[y[: self.rows], y[linear:]] / largest(y)

    def _jacobian_at(self, x: Vector) -> Any:
        return self.sub.functions.jac(x) if self.sub.functions.has_g else self.sub.at.jac

    def curves_down(self) -> bool:
        """Whether the Hessian has a clearly negative eigenvalue on a small Krylov space."""
        sub, hessian = self.sub, self.sub.hessian()
        basis = [np.random.default_rng(0).standard_normal(len(sub.x))]
        for _ in range(min(len(sub.x), 20) - 1):
            basis = list(np.linalg.qr(np.column_stack([*basis, hessian(basis[-1])]))[0].T)
        projected = np.array([[u @ image for u in basis] for image in map(hessian, basis)])
        least, greatest = np.linalg.eigvalsh((projected + projected.T) / 2)[[0, -1]]
        noise = sub.functions.curvature_error
        return bool(least < -(1e-6 + noise) * abs(greatest) - noise * sub.size)

    def in_user_units(self, w: Vector) -> Vector:
        return w.copy()
