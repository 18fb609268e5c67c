"""The core's finite differences, which never leave the bounds, for Python functions."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from .. import _core, _input
from .._input import Vector

VectorFunction = Callable[[Vector], Vector]

FIRST_ERROR = 1e-9  # what a differenced first derivative is good to, relatively


class Differences:
    """The NumPy version brings its own `steps`."""

    def __init__(self, lower: Vector, upper: Vector, steps: Any = _core.FixedSteps) -> None:
        self.lower, self.upper = lower, upper
        self.steps = steps(lower, upper)

    def jacobian(self, function: VectorFunction, x: Vector) -> Vector:
        value = function(x)
        columns = [self.steps.partial(function, x, value, j) for j in range(len(x))]
        return np.reshape(columns, (len(x), len(value))).T

    def products(self, function: VectorFunction, x: Vector, step: float) -> VectorFunction:
        """v ↦ the derivative of `function` at x along v. `step` is relative."""
        return partial(self.steps.along, function, x, function(x), step)


class SparseJacobian:
    """Always the core's: without it, the NumPy version would need calls for every variable."""

    def __init__(self, pattern: sp.csc_array, box: Differences) -> None:
        self._shape = pattern.shape
        steps = _core.FixedSteps(box.lower, box.upper)
        self._native = _core.SparseJacobian(_input.canonical(pattern, "the pattern"), steps)
        self.calls = self._native.calls

    def __call__(self, function: VectorFunction, x: Vector) -> sp.csr_array:
        return sp.csc_array(self._native.at(function, x), shape=self._shape).tocsr()
