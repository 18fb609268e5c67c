"""The subproblem of an NLP: semismooth Newton on the normal map, after a proximal gradient step.

With x = prox_γh(v), Δ = ∇smooth(x) + (v - x)/γ is an exact subgradient, and x stays in h's domain.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .._input import Vector
from .._nlp.functions import Derivative, Functions, times, transposed_times
from .checks import largest
from .linear import Map, pcg
from .run import Ended, Run


class Term:
    """h together with the bounds, if it is separable. Otherwise the bounds become rows."""

    def __init__(self, data: dict[str, Any], functions: Functions) -> None:
        self.functions, self.weight = functions, data["l1"]
        self.box = functions.differences.lower, functions.differences.upper

    def value(self, x: Vector) -> float:
        return (
            float(self.weight @ np.abs(x)) if self.functions.separable else self.functions.value(x)
        )

    def prox(self, v: Vector, step: float) -> Vector:
        if not self.functions.separable:
            return self.functions.prox(v, step)
        return np.clip(v - np.clip(v, -step * self.weight, step * self.weight), *self.box)

    def jacobian(self, v: Vector, step: float) -> Map:
        if not self.functions.separable:
            return self.functions.prox_jacobian(v, step)
        x = self.prox(v, step)
        free = (x > self.box[0]) & (x < self.box[1]) & ((x != 0) | (self.weight == 0))
        return lambda d: free * d


class Trial(NamedTuple):
    x: Vector
    f: float
    c: Vector  # the rows, then g
    y: Vector  # the updated multipliers
    value: float  # of the subproblem
    grad: Vector
    jac: Derivative
    gradient: Vector  # of the subproblem's smooth part


class SmoothSubproblem:
    """Works in the user's units: scaling gives constraint i the weight σ · size / sizes[i]²."""

    def __init__(
        self, data: dict[str, Any], functions: Functions, start: dict[str, Vector], run: Run
    ) -> None:
        self.functions, self.run, self.term = functions, run, Term(data, functions)
        n, metric = len(start["x"]), run.settings["metric"]
        self.bounded = np.isfinite([data["lower"], data["upper"]]).any(axis=0) & (
            not functions.separable
        )
        self.A = sp.vstack([data["A"], sp.eye_array(n, format="csr")[self.bounded]], format="csr")
        self.S = sp.eye_array(n) if isinstance(metric, str) else metric
        self.x = self.centre = self.term.prox(
            np.clip(start["x"], data["lower"], data["upper"]), 1e-12
        )
        count = len(functions.g(self.x)) if functions.has_g else 0
        self.lower = np.r_[data["row_lower"], data["lower"][self.bounded], np.full(count, -np.inf)]
        self.upper = np.r_[data["row_upper"], data["upper"][self.bounded], np.zeros(count)]
        self.y_centre = np.r_[
            start["y"],
            start["z"][self.bounded],
            start["mu"] if start["mu"].size else np.zeros(count),
        ]
        self.weight, self.proximal, self.gamma = np.ones(len(self.upper)), 0.0, 1.0
        if (first := self._evaluate(self.x)) is None:
            raise ValueError(
                "f, g or a derivative is NaN or infinite at x0; start inside their domain"
            )
        self.at, self.s = first, np.zeros(n)
        probes = np.random.default_rng(0).choice([-1.0, 1.0], (8, n))
        rise = self.term.value(self.x + probes[0]) - self.term.value(self.x)
        bend = times(functions.hess(self.x), probes[0]) if functions.has_f else 0 * self.x
        slopes = (np.linalg.norm(first.grad), np.linalg.norm(bend) / n**0.5, abs(rise) / n**0.5)
        self.size = float(max(slope for slope in slopes if np.isfinite(slope))) or 1.0
        sizes = np.sqrt(np.mean([self.slopes(probe) ** 2 for probe in probes], axis=0))
        sizes = np.maximum(sizes, 0.1 * np.abs(first.c) / (1 + np.linalg.norm(self.x)))
        self.sizes = np.where(sizes > 0, sizes, 1.0)
        self.scale = self.size if run.settings["scale"] else 1.0
        self.scales: Vector = self.sizes if run.settings["scale"] else self.weight

    def slopes(self, d: Vector) -> Vector:
        return np.concatenate([self.A @ d, times(self.at.jac, d)])

    def combine(self, jac: Derivative, y: Vector) -> Vector:
        rows = self.A.shape[0]
        return np.asarray(self.A.T @ y[:rows] + transposed_times(jac, y[rows:]))

    def _evaluate(self, x: Vector) -> Trial | None:
        self.run.poll()
        fn = self.functions
        f = fn.f(x) if fn.has_f else 0.0
        c = np.r_[self.A @ x, fn.g(x) if fn.has_g else []]
        if not np.isfinite(f + c.sum()):
            return None
        y = np.maximum(self.y_centre + self.weight * (c - self.upper), 0)
        y += np.minimum(self.y_centre + self.weight * (c - self.lower), 0)
        pull = self.proximal * (self.S @ (x - self.centre))
        value = f + self.term.value(x) + y @ (y / self.weight) / 2 + pull @ (x - self.centre) / 2
        grad, jac = (
            fn.grad(x) if fn.has_f else 0 * x,
            fn.jac(x) if fn.has_g else np.zeros((0, len(x))),
        )
        gradient = grad + self.combine(jac, y) + pull
        return (
            Trial(x, f, c, y, value, grad, jac, gradient) if np.isfinite(gradient).all() else None
        )

    def pose(self, sigma: float, tau: float) -> None:
        self.weight, self.proximal = sigma * self.scale / self.scales**2, self.scale * tau / sigma
        self.at, self.futile_steps = self._evaluate(self.x) or self.at, 0
        self._proximal_gradient_step()

    def _proximal_gradient_step(self) -> None:
        at, self.gamma = self.at, min(2 * self.gamma, 1 / self.size)
        for _ in range(200):
            self.v = at.x - self.gamma * at.gradient
            if to := self._evaluate(self.term.prox(self.v, self.gamma)):
                move = to.x - at.x
                tiny = largest(move) <= 1e-14 * largest(at.x)
                if tiny or self.gamma * move @ (to.gradient - at.gradient) <= move @ move:
                    self.at, self.x, self.s = to, to.x, (self.v - to.x) / self.gamma
                    self.delta, self.at_rounding = (to.gradient + self.s) / self.scale, False
                    return
            self.gamma /= 4
        raise Ended("inaccurate")

    def hessian(self) -> Map:
        """Of the Lagrangian."""
        fn, mu = self.functions, self.at.y[self.A.shape[0] :]
        parts = [fn.hess(self.x)] if fn.has_f else []
        parts += [fn.g_hess(self.x, mu)] if mu.any() else []
        return lambda d: sum((times(part, d) for part in parts), 0 * d)

    def newton_step(self, enough: float) -> bool:
        at, gamma, before = self.at, self.gamma, float(np.linalg.norm(self.delta))
        J, hessian, stiffness = (
            self.term.jacobian(self.v, gamma),
            self.hessian(),
            self.weight * (at.y != 0),
        )

        def multiply(dv: Vector) -> Vector:  # J H J + J (I - J) / γ
            dx = J(dv)
            penalty = self.combine(at.jac, stiffness * self.slopes(dx)) + self.proximal * (
                self.S @ dx
            )
            return J(hessian(dx) + penalty + (dv - dx) / gamma)

        tolerance = self.scale * min(max(1e-3 * before, 0.3 * enough), 0.3 * before)
        dv = pcg(multiply, np.copy, -J(at.gradient + self.s), tolerance, self.run)
        dx, step, moved = J(dv), 1.0, False
        while step > 1e-10 and dx.any() and not moved:
            # A prox as long as the move stops each entry at its first kink.
            long = max(gamma, 2 * step * largest(dx) / (largest(self.s) or np.inf))
            to = self._evaluate(
                self.term.prox(at.x + step * dx + long * (self.s + step * (dv - dx) / gamma), long)
            )
            noise = 1e-12 * (abs(at.value) + abs(at.f) + self.scale)
            enough_fall = 1e-4 * step * self.scale * self.delta @ dx
            if to is not None and to.value <= at.value + enough_fall + noise:
                self.at, moved = to, True
            step /= 2
        self._proximal_gradient_step()
        error = float(np.linalg.norm(self.delta))
        rounding = (
            1e-14 * np.linalg.norm(self.x) / self.gamma / self.scale
            + 1e-14
            + self.functions.derivative_error
        )
        self.at_rounding = bool(0.1 * before < error <= rounding) or error == 0
        self.futile_steps = 0 if moved or error < 0.9 * before else self.futile_steps + 1
        return self.futile_steps < 3

    def moves(self) -> tuple[float, float]:
        change, move = (self.at.y - self.y_centre) * self.scales / self.scale, self.x - self.centre
        return float(change @ change), float(move @ (self.S @ move))

    def accept(self) -> None:
        self.centre, self.y_centre = self.x, self.at.y
