"""The cones of a `Conic` problem. Each takes `size` entries of h − Gx."""

from __future__ import annotations

import numbers
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from . import _input
from ._input import Vector

__all__ = ["PSD", "Cone", "Exponential", "Power", "SecondOrder"]


def _set_count(cone: SecondOrder | PSD) -> None:
    name = type(cone).__name__
    if isinstance(cone.n, bool) or not isinstance(cone.n, numbers.Integral):
        raise TypeError(f"{name} needs a whole number, not {cone.n!r}")
    if cone.n < 1:
        raise ValueError(f"{name} needs a size of at least 1, not {cone.n}")
    vars(cone)["n"] = int(cone.n)


@dataclass(frozen=True)
class SecondOrder:
    """(t, v) with ‖v‖₂ ≤ t, n entries in all."""

    n: int

    def __post_init__(self) -> None:
        _set_count(self)

    @property
    def size(self) -> int:
        return self.n


@dataclass(frozen=True)
class PSD:
    """Semidefinite n × n matrices: the lower triangle by columns, times √2 off the diagonal.

    The inner product of two packed matrices is then the trace of their product.
    """

    n: int

    def __post_init__(self) -> None:
        _set_count(self)

    @property
    def size(self) -> int:
        return self.n * (self.n + 1) // 2

    def pack(self, matrix: _input.MatrixLike) -> Vector:
        """The entries of a symmetric matrix."""
        whole = _input.symmetric_matrix(matrix, "the matrix", self.n).toarray()
        column, row = np.triu_indices(self.n)
        return np.asarray(whole[row, column] * np.where(row == column, 1, np.sqrt(2)))

    def unpack(self, vector: ArrayLike) -> Vector:
        """The symmetric matrix with these entries."""
        entries = _input.vector(vector, "the vector", self.size)
        column, row = np.triu_indices(self.n)
        whole = np.empty((self.n, self.n))
        whole[row, column] = whole[column, row] = entries / np.where(row == column, 1, np.sqrt(2))
        return whole


@dataclass(frozen=True)
class Exponential:
    """(x, y, z) with y·exp(x/y) ≤ z and y > 0, and their limits."""

    size: ClassVar[int] = 3


@dataclass(frozen=True)
class Power:
    """(x, y, z) with x^α y^(1−α) ≥ |z| and x, y ≥ 0, for 0 < α < 1."""

    alpha: float
    size: ClassVar[int] = 3

    def __post_init__(self) -> None:
        vars(self)["alpha"] = _input.number(self.alpha, "alpha")
        if not 0 < self.alpha < 1:
            raise ValueError(f"alpha must lie between 0 and 1, not {self.alpha}")


Cone = SecondOrder | PSD | Exponential | Power
