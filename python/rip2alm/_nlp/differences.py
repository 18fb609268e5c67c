"""Finite differences that never leave the bounds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._input import Vector

VectorFunction = Callable[[Vector], Vector]

FIRST_ERROR = 1e-9  # what a differenced first derivative is good to, relatively
_CENTRAL_STEP = 6e-6  # the cube root of the rounding unit


@dataclass(frozen=True)
class Differences:
    lower: Vector
    upper: Vector

    def partial(self, function: VectorFunction, x: Vector, value: Vector, j: int) -> Vector:
        """∂function/∂x_j, to second order. `value` is function(x)."""
        below, above = x[j] - self.lower[j], self.upper[j] - x[j]
        step = _CENTRAL_STEP * max(abs(x[j]), 1.0)
        # A function that is singular on a bound changes on the scale of the distance to it.
        step = min(step, max(1e-3 * min(below, above), 0.02 * step), max(below, above) / 2)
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
