"""Projections onto the self-dual cones, each with its generalised Jacobian."""

from __future__ import annotations

import numpy as np

from .._input import Vector
from ..cones import PSD, Cone
from .linear import Map


def second_order(v: Vector) -> tuple[Vector, Map]:
    """Each row of v is one block."""
    head, length = v[:, :1], np.linalg.norm(v[:, 1:], axis=1, keepdims=True)
    on_edge = length > np.abs(head)
    length = np.where(on_edge, length, 1)
    axis, share = v[:, 1:] / length, np.where(on_edge, (1 + head / length) / 2, head > 0)

    def jacobian(d: Vector) -> Vector:
        along = np.sum(axis * d[:, 1:], axis=1, keepdims=True)
        first = (d[:, :1] + along) / 2
        edge = np.hstack([first, share * d[:, 1:] + (first - share * along) * axis])
        return np.where(on_edge, edge, share * d)

    return share * np.hstack([np.where(on_edge, length, head), v[:, 1:]]), jacobian


class Semidefinite:
    """The same for matrices of one order: V D = Q (Ω ∘ QᵀDQ) Qᵀ."""

    def __init__(self, order: int) -> None:
        self.column, self.row = np.triu_indices(order)
        self.weights = np.where(self.row == self.column, 1, np.sqrt(2))
        self.places = np.empty((order, order), dtype=int)
        self.places[self.row, self.column] = np.arange(len(self.row))
        self.places[self.column, self.row] = np.arange(len(self.row))

    def __call__(self, v: Vector) -> tuple[Vector, Map]:
        values, Q = np.linalg.eigh(self._unpack(v))
        plus, size, Qt = np.maximum(values, 0), np.abs(values), Q.swapaxes(1, 2)
        omega = (plus[:, None] + plus[..., None]) / np.maximum(
            size[:, None] + size[..., None], 1e-300
        )
        return (
            self._pack(Q * plus[:, None] @ Qt),
            lambda d: self._pack(Q @ (omega * (Qt @ self._unpack(d) @ Q)) @ Qt),
        )

    def _unpack(self, blocks: Vector) -> Vector:
        return np.asarray((blocks / self.weights)[:, self.places])

    def _pack(self, matrices: Vector) -> Vector:
        return np.asarray(matrices[:, self.row, self.column] * self.weights)


class DualCone:
    """K*: `free` entries for equations, `signs` for inequalities, and then the cones."""

    def __init__(self, free: int, signs: int, cones: tuple[Cone, ...]) -> None:
        self.free, self.linear = free, free + signs
        ends = self.linear + np.cumsum([0, *(cone.size for cone in cones)])
        self.starts, self.sizes = ends[:-1], np.diff(ends)
        alike: dict[Cone, list[int]] = {}
        for cone, start in zip(cones, self.starts, strict=True):
            alike.setdefault(cone, []).append(start)
        self.batches = [
            (
                Semidefinite(cone.n) if isinstance(cone, PSD) else second_order,
                np.add.outer(starts, np.arange(cone.size)),
            )
            for cone, starts in alike.items()
        ]

    def project(self, v: Vector) -> tuple[Vector, Map]:
        kept = (v > 0) | (np.arange(len(v)) < self.free)
        nearest, parts = v * kept, []
        for project, rows in self.batches:
            nearest[rows], part = project(v[rows])
            parts.append((part, rows))

        def jacobian(d: Vector) -> Vector:
            out = d * kept
            for part, rows in parts:
                out[rows] = part(d[rows])
            return np.asarray(out)

        return nearest, jacobian

    def norms(self, v: Vector) -> Vector:
        """Of each cone's block."""
        return np.sqrt(np.add.reduceat(v * v, self.starts))

    def distances(self, v: Vector) -> Vector:
        return self.norms(v - self.project(v)[0])
