"""Finite differences that never leave the bounds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._input import Vector

VectorFunction = Callable[[Vector], Vector]

FIRST_ERROR = 1e-9  # what a differenced first derivative is good to, relatively
_CENTRAL_STEP = 6e-6  # the cube root of the rounding unit


def _step(x: Vector, below: Vector, above: Vector, stretch: float = 1.0) -> Vector:
    step = stretch * _CENTRAL_STEP * np.maximum(np.abs(x), 1.0)
    # A function that is singular on a bound changes on the scale of the distance to it.
    near = np.maximum(1e-3 * np.minimum(below, above), 0.02 * step)
    return np.asarray(np.minimum(np.minimum(step, near), np.maximum(below, above) / 3))


@dataclass(frozen=True)
class Differences:
    lower: Vector
    upper: Vector

    def offsets(self, x: Vector, stretch: float = 1.0) -> tuple[Vector, Vector]:
        """Two steps in each variable: opposite where there is room, or else one twice the other."""
        below, above = x - self.lower, self.upper - x
        step = _step(x, below, above, stretch)
        first = np.where(above >= below, step, -step)
        second = np.where(np.minimum(below, above) > 2 * step, -first, 2 * first)
        return (x + first) - x, (x + second) - x

    def partial(self, function: VectorFunction, x: Vector, value: Vector, j: int) -> Vector:
        """∂function/∂x_j, to second order. `value` is function(x)."""
        below, above = x[j] - self.lower[j], self.upper[j] - x[j]
        step = float(_step(x[j], below, above))
        if step == 0:
            return np.zeros_like(value)

        def rise(offset: float) -> Vector:
            moved = x.copy()
            moved[j] = np.clip(x[j] + offset, self.lower[j], self.upper[j])
            return (function(moved) - value) / ((moved[j] - x[j]) or offset)

        slope = np.full_like(value, np.nan)
        if min(below, above) >= step:
            slope = (rise(step) + rise(-step)) / 2
        for offset, room in ((step, above), (-step, below)):
            if room >= 2 * step and not np.isfinite(slope).all():
                slope = 2 * rise(offset) - rise(2 * offset)
        return slope

    def jacobian(self, function: VectorFunction, x: Vector) -> Vector:
        value = function(x)
        columns = [self.partial(function, x, value, j) for j in range(len(x))]
        return np.reshape(columns, (len(x), len(value))).T

    def products(self, function: VectorFunction, x: Vector, step: float) -> VectorFunction:
        """v ↦ the derivative of `function` at x along v, to first order. `step` is relative.

        Entries that would cross a bound are differenced backwards, in a second evaluation.
        """
        value = function(x)
        reach = step * np.maximum(np.abs(x), 1.0)

        def times(v: Vector) -> Vector:
            total = np.zeros_like(value)
            if not v.any():
                return total
            size = 1 / np.max(np.abs(v) / reach)
            forward = (x + size * v > self.lower) & (x + size * v < self.upper)
            for sign, entries in ((1, forward), (-1, ~forward)):
                if (part := np.where(entries, v, 0.0)).any():
                    moved = np.clip(x + sign * size * part, self.lower, self.upper)
                    total += (function(moved) - value) / (sign * size)
            # A fixed variable has no column, so it gets no row: the matrix stays symmetric.
            return np.nan_to_num(total, posinf=0.0, neginf=0.0) * (self.lower < self.upper)

        return times
