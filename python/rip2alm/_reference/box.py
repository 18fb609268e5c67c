"""The subproblem of an LP or a QP, on either side, solved by semismooth Newton.

x is the paper's variable and p its multiplier, in the saddle problem

    min_x max_{lower ≤ p ≤ upper}  ½xᵀQx - rhsᵀx + pᵀ(Mᵀx - cost) - ½ Σ curvature p²
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._input import Vector
from .linear import Map, factor, pcg
from .run import Run

GRAM_SHIFT = 1e-6  # S = AAᵀ + δI, since A may be rank-deficient


@dataclass
class BoxForm:
    M: sp.csc_array
    Q: sp.csc_array
    cost: Vector
    lower: Vector
    upper: Vector
    curvature: Vector
    rhs: Vector


class BoxSubproblem:
    """The unknown is the shift from the centre, and Mᵀx - cost follows it by increments."""

    def __init__(self, form: BoxForm, metric: Any, start: tuple[Vector, Vector], run: Run) -> None:
        self.form, self.run = form, run
        self.p_centre, self.centre = start
        self.x, self.p = self.centre, self.p_centre
        self.shift = np.zeros_like(self.x)
        self.push = form.M.T @ self.x - form.cost
        self.smooth = form.Q @ self.x - form.rhs
        self.active = np.zeros(len(self.p), dtype=bool)
        identity = sp.eye_array(len(self.x), format="csc")
        gram = isinstance(metric, str) and metric == "AAT"
        self.S = (
            form.M @ form.M.T + GRAM_SHIFT * identity
            if gram
            else identity
            if isinstance(metric, str)
            else metric
        )
        self.iterative = run.settings["linear_solver"] == "pcg"
        self.solve_with_S: Map | None = factor(self.S, run) if gram and self.iterative else None

    def pose(self, sigma: float, tau: float) -> None:
        self.proximal = tau / sigma
        self.gain = sigma / (1 + sigma * self.form.curvature)
        self.base = self.form.Q + self.proximal * self.S
        self.futile_steps = 0
        self.active = np.zeros_like(self.active)
        self._evaluate()

    def _evaluate(self) -> None:
        form = self.form
        self.target = self.p_centre + self.gain * (self.push - form.curvature * self.p_centre)
        self.p = np.clip(self.target, form.lower, form.upper)
        active = (self.target > form.lower) & (self.target < form.upper)
        self.settled, self.active = np.array_equal(active, self.active), active
        self.x = self.centre + self.shift
        self.delta = form.M @ self.p + self.smooth + self.base @ self.shift
        self.at_rounding = False

    def newton_step(self, enough: float) -> bool:
        before = float(np.linalg.norm(self.delta))
        forcing = (1e-4 if self.settled else 1e-2) * (10 if self.solve_with_S else 1)
        tolerance = min(max(forcing * before, 0.3 * enough), 0.3 * before)
        d = self._direction(tolerance)
        slopes = self.form.M.T @ d
        step = self._exact_step(d, slopes) if self.delta @ d < 0 else 0.0
        self.shift = self.shift + step * d
        self.push += step * slopes
        self._evaluate()
        error = np.linalg.norm(self.delta)
        if self.settled or error < 1e-9:
            sizes = np.abs(self.p) + self.active * np.abs(self.p_centre)
            terms = (
                abs(self.form.M) @ sizes + np.abs(self.smooth) + abs(self.base) @ np.abs(self.shift)
            )
            self.at_rounding = bool(error <= 8 * np.finfo(float).eps * np.linalg.norm(terms))
        futile = step == 0 or (self.settled and not error < 0.9 * before)
        self.futile_steps = (self.futile_steps + 1) * bool(futile)
        return self.futile_steps < 3

    def _direction(self, tolerance: float) -> Vector:
        """Solves (Q + (τ/σ) S + M D Mᵀ) d = -Δ. Only active columns enter."""
        columns, weight = self.form.M[:, self.active], self.gain[self.active]
        rows = columns.T

        def multiply(v: Vector) -> Vector:
            return np.asarray(self.base @ v + columns @ (weight * (rows @ v)))

        if not self.iterative:
            H = self.base + (columns * weight) @ rows
            return pcg(multiply, factor(H, self.run), -self.delta, tolerance, self.run, limit=8)
        diagonal = self.base.diagonal() + columns.power(2) @ weight
        return pcg(
            multiply,
            self.solve_with_S or (lambda v: v / diagonal),
            -self.delta,
            tolerance,
            self.run,
        )

    def _exact_step(self, d: Vector, slopes: Vector) -> float:
        """The derivative along d is piecewise linear: walk its breakpoints to its zero."""
        form, speed = self.form, self.gain * slopes
        smooth = max(float(d @ (self.base @ d)), 1e-300)
        reach = 2.0
        while True:
            end = self.target + reach * speed
            near = np.flatnonzero(
                (np.maximum(self.target, end) > form.lower)
                & (np.minimum(self.target, end) < form.upper)
                & (speed != 0)
            )
            ends = (np.array([form.lower[near], form.upper[near]]) - self.target[near]) / speed[
                near
            ]
            enters, leaves = np.maximum(ends.min(axis=0), 0), ends.max(axis=0)
            jump, left = speed[near] * slopes[near], leaves < reach
            knots, jumps = np.r_[0, enters, leaves[left]], np.r_[smooth, jump, -jump[left]]
            order = np.argsort(knots, kind="stable")
            knots, curvature = knots[order], np.maximum(np.cumsum(jumps[order]), smooth)
            slope = self.delta @ d + np.r_[0, np.cumsum(curvature[:-1] * np.diff(knots))]
            k = np.searchsorted(slope, 0) - 1
            step = float(knots[k] - slope[k] / curvature[k])
            if not step > reach or reach > 1e8:
                return min(step, reach) if np.isfinite(step) else 0.0
            reach *= 1e3

    def moves(self) -> tuple[float, float]:
        change = self.p - self.p_centre
        return float(change @ change), float(self.shift @ (self.S @ self.shift))

    def accept(self) -> None:
        self.smooth = self.smooth + self.form.Q @ self.shift
        self.centre, self.p_centre, self.shift = self.x, self.p, np.zeros_like(self.x)
