"""Plain finite differences that never leave the bounds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._input import Vector
from .._nlp.differences import VectorFunction

_STEP = 6e-6  # the cube root of the rounding unit


@dataclass
class Steps:
    """`value` is f(x). An entry moves towards the farther of its bounds."""

    lower: Vector
    upper: Vector

    def partial(self, f: VectorFunction, x: Vector, value: Vector, j: int) -> Vector:
        below, above = x[j] - self.lower[j], self.upper[j] - x[j]
        step = min(_STEP * max(abs(x[j]), 1), max(below, above) / 3)
        step = min(step, max(1e-3 * min(below, above), 0.02 * step))  # f may be singular there
        step *= 1 if above >= below else -1
        move = step * np.eye(1, len(x), j)[0]
        if min(below, above) > abs(step):
            return np.asarray((f(x + move) - f(x - move)) / (2 * step))
        return np.asarray((4 * f(x + move) - f(x + 2 * move) - 3 * value) / (2 * step or np.inf))

    def along(self, f: VectorFunction, x: Vector, value: Vector, step: float, v: Vector) -> Vector:
        size = step / (np.max(np.abs(v) / np.maximum(np.abs(x), 1)) or 1)
        forward = v * ((x + size * v > self.lower) & (x + size * v < self.upper))
        ahead, behind = (
            np.clip(x + size * w, self.lower, self.upper) for w in (forward, forward - v)
        )
        rise = f(ahead) - (f(behind) if (forward != v).any() else value)
        return np.nan_to_num(rise / size, posinf=0.0, neginf=0.0) * (self.lower < self.upper)
