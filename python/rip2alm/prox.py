"""Nonsmooth terms h for an NLP. These four run in C++; any object like `Term` works too."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Protocol, runtime_checkable

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from . import _core, _input
from ._input import Vector

__all__ = ["L1", "Ball", "GroupL2", "Simplex", "Term"]


@runtime_checkable
class Term(Protocol):
    """A closed convex function.

    It may also have `jacobian(v, step)`, the derivative of its prox as a matrix, a LinearOperator
    or a vector that holds the diagonal; without one it is differenced.
    """

    def value(self, x: Vector) -> float:
        """h(x); infinity outside its domain."""

    def prox(self, v: Vector, step: float) -> Vector:
        """The minimiser of step · h(x) + ½‖x - v‖²."""


class _Builtin:
    def _native(self, size: int) -> _core.Term:
        raise NotImplementedError

    def value(self, x: ArrayLike) -> float:
        """h(x); infinity outside its domain."""
        point = _input.vector(x, "x")
        return self._native(len(point)).value(point)

    def prox(self, v: ArrayLike, step: float) -> Vector:
        """The minimiser of step · h(x) + ½‖x - v‖²."""
        point = _input.vector(v, "v")
        return self._native(len(point)).prox(point, _positive(step, "step"))

    def jacobian(self, v: ArrayLike, step: float) -> LinearOperator:
        """A generalised Jacobian of the prox at v."""
        point = _input.vector(v, "v")
        n = len(point)
        free, curvature, arrays, weight = self._native(n).face(point, _positive(step, "step"))
        directions = sp.csc_array(arrays, shape=(n, len(weight)))
        diagonal = free / (1 + step * curvature)
        along = directions.power(2).T @ diagonal
        correction = 1 / (1 / along + step * weight) - along

        def times(d: Vector) -> Vector:
            flat = d.ravel()
            return np.asarray(diagonal * flat + directions @ (correction * (directions.T @ flat)))

        return LinearOperator((n, n), matvec=times, rmatvec=times, dtype=float)


class L1(_Builtin):
    """Σ weight_j |x_j|. The weight is one number, or one for each variable."""

    def __init__(self, weight: ArrayLike = 1.0) -> None:
        self.weight = _weights(weight)

    def _weights(self, size: int) -> Vector:
        return _input.vector(_weights(self.weight), "the weight of L1", size)

    def _native(self, size: int) -> _core.Term:
        return _core.l1(self._weights(size))


class GroupL2(_Builtin):
    """Σ weight_k ‖x[groups[k]]‖₂, for lists of indices that do not overlap."""

    def __init__(self, groups: Iterable[Iterable[int]], weight: ArrayLike = 1.0) -> None:
        try:
            self.groups = [np.array(list(group)) for group in groups]
        except TypeError:
            raise TypeError("groups must be a list of lists of indices") from None
        for k, group in enumerate(self.groups):
            if group.ndim != 1 or group.dtype.kind not in "iu" or group.min() < 0:
                raise ValueError(f"groups[{k}] must hold one or more indices, 0 or above")
        indices, counts = np.unique(np.concatenate([*self.groups, []]), return_counts=True)
        if (counts > 1).any():
            raise ValueError(f"groups overlap: index {indices[counts > 1][0]:.0f} is in two")
        self.weight = _input.vector(_weights(weight), "weight", len(self.groups))

    def _native(self, size: int) -> _core.Term:
        indices = np.concatenate([*self.groups, []]).astype(np.int64)
        if indices.max(initial=-1) >= size:
            raise ValueError(f"groups hold the index {indices.max()}, but x has {size} entries")
        starts = np.cumsum([0, *map(len, self.groups)])
        pattern = sp.csc_array((np.ones(len(indices)), indices, starts), (size, len(self.groups)))
        weight = _input.vector(_weights(self.weight), "weight", len(self.groups))
        return _core.group_l2(_input.canonical(pattern, "groups"), weight)


class Ball(_Builtin):
    """The constraint ‖x - center‖₂ ≤ radius."""

    def __init__(self, radius: float = 1.0, center: ArrayLike = 0.0) -> None:
        self.radius = _positive(radius, "radius")
        self.center = _input.real_array(center, "center").copy()

    def _native(self, size: int) -> _core.Term:
        return _core.ball(_input.vector(self.center, "the center of Ball", size), self.radius)


class Simplex(_Builtin):
    """The constraints x ≥ 0 and Σ x = total."""

    def __init__(self, total: float = 1.0) -> None:
        self.total = _positive(total, "total")

    def _native(self, size: int) -> _core.Term:
        return _core.simplex(self.total)


def _positive(value: float, name: str) -> float:
    number = _input.number(value, name)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {number}")
    return number


def _weights(weight: ArrayLike) -> Vector:
    if (_input.vector(weight, "weight") < 0).any():
        raise ValueError("weight must not be negative: h would not be convex")
    return _input.real_array(weight, "weight").copy()
