"""The subproblem of  min ½xᵀPx + qᵀx  subject to  b − Mx ∈ K, by semismooth Newton and PCG."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from .._input import Vector
from .cones import DualCone
from .linear import factor, pcg
from .run import Run

GRAM_SHIFT = 1e-6  # S = MᵀM + P + δI, since M may be rank-deficient
TRIALS = 30


class ConeProgram(NamedTuple):
    P: sp.csr_array
    q: Vector
    M: sp.csr_array
    b: Vector
    cone: DualCone


class ConicSubproblem:
    """Minimises ½xᵀPx + qᵀx + ‖z‖²/(2σ) + τ/(2σ) ‖x − x_k‖²_S, with z = Π*(z_k + σ(Mx − b))."""

    def __init__(
        self, program: ConeProgram, x: Vector, z: Vector, in_metric: bool, run: Run
    ) -> None:
        self.program, self.run = program, run
        self.x = self.centre = x
        self.z = self.z_centre = z
        identity = sp.eye_array(len(x), format="csr")
        gram = program.M.T @ program.M + program.P + GRAM_SHIFT * identity
        self.S, self.precondition = gram if in_metric else identity, factor(gram, run)

    def pose(self, sigma: float, tau: float) -> None:
        self.sigma, self.proximal = sigma, tau / sigma
        self._evaluate(self.x)

    def _evaluate(self, x: Vector) -> None:
        P, q, M, b, cone = self.program
        shifted, move = self.z_centre + self.sigma * (M @ x - b), x - self.centre
        self.x, (self.z, self.jacobian) = x, cone.project(shifted)
        self.slack = (self.z - shifted) / self.sigma
        pull = self.proximal * (self.S @ move)
        self.delta = P @ x + q + M.T @ self.z + pull
        self.value = x @ (P @ x / 2 + q) + self.z @ self.z / (2 * self.sigma) + move @ pull / 2
        terms = np.linalg.norm(shifted) + self.sigma * np.linalg.norm(b) + np.linalg.norm(q)
        self.at_rounding = bool(np.linalg.norm(self.delta) <= 4 * np.finfo(float).eps * terms)

    def newton_step(self, enough: float) -> bool:
        P, M = self.program.P, self.program.M

        def multiply(v: Vector) -> Vector:
            image = M.T @ self.jacobian(M @ v)
            return np.asarray(P @ v + self.sigma * image + self.proximal * (self.S @ v))

        size = float(np.linalg.norm(self.delta))
        tolerance = min(max(enough / 2, 0.01 * size), 0.1 * size)
        d = pcg(multiply, self.precondition, -self.delta, tolerance, self.run)
        start, value, slope, step = self.x, self.value, self.delta @ d, 1.0
        for _ in range(TRIALS if slope < 0 else 0):
            self._evaluate(start + step * d)
            descends = self.delta @ d <= 0 or self.value < value + 1e-4 * step * slope
            if descends or np.linalg.norm(self.delta) <= size / 2:
                return True
            step /= 2
        self._evaluate(start)
        return False

    def moves(self) -> tuple[float, float]:
        change, move = self.z - self.z_centre, self.x - self.centre
        return float(change @ change), float(move @ (self.S @ move))

    def accept(self) -> None:
        self.centre, self.z_centre = self.x, self.z
