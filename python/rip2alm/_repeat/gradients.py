"""From the solution of the linearised conditions to gradients in the data.

Data enter those conditions only on the right-hand side r, and their matrix is symmetric. So with
the solution v for the side (dx, dy, 0, du), the gradient is that of v·r. docs/repeated.md lists r.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from .. import _input
from .._input import Vector, columns_of
from .._problems import Program
from .members import MATRICES, Members, shapes_of

Rows = dict[str, Any]  # x, y, z and u, each with a row for each member


def weights(problem: Program, leading: tuple[int, ...], **given: Any) -> Rows:
    """The side for the gradient of dx·x + dy·y + du·u."""
    rows, columns = problem.A.shape
    sizes = {"x": columns, "y": rows, "z": columns, "u": len(getattr(problem, "h", ()))}
    side = {name: np.zeros((*leading, size)) for name, size in sizes.items()}
    for name, value in given.items():
        if value is None and name != "dx":
            continue
        array, shape = _input.real_array(value, name), side[name[1]].shape
        if array.shape != shape:
            raise ValueError(f"{name} has shape {array.shape}, not {shape}")
        if not np.isfinite(array).all():
            raise ValueError(f"{name}{np.argwhere(~np.isfinite(array))[0].tolist()} is not finite")
        side[name[1]] = array
    return side


class Gradients(Mapping[str, Any]):
    """By keyword, each worked out when it is first read. Without `members`, of one problem."""

    def __init__(
        self, problem: Program, at: Rows, adjoint: Rows, members: Members | None = None
    ) -> None:
        self._problem, self._at, self._adjoint, self._members = problem, at, adjoint, members
        self._shapes = shapes_of(problem)
        self._sense = -1.0 if problem.maximize else 1.0
        self._known: dict[str, Any] = {}

    def __len__(self) -> int:
        return len(self._shapes)

    def __iter__(self) -> Iterator[str]:
        return iter(self._shapes)

    def __contains__(self, name: object) -> bool:
        return name in self._shapes

    def __repr__(self) -> str:
        return f"<gradients in {', '.join(self)}>"

    def __getitem__(self, name: str) -> Any:
        if name not in self._shapes:
            raise KeyError(name)
        if name not in self._known:
            each = self._of_matrix(name) if name in MATRICES else self._of_vector(name) + 0.0
            self._known[name] = each[0] if self._members is None else each
        return self._known[name]

    def full(self, name: str, summed: bool) -> Vector:
        """As an array, also off a matrix's pattern: for each member, or added up over them."""
        if name not in MATRICES:
            each = self._of_vector(name)
            return each.sum(axis=0) if summed else each
        (a, b), (c, d) = self._outer_products(name)
        if summed:
            return a.T @ b + c.T @ d
        return a[:, :, None] * b[:, None, :] + c[:, :, None] * d[:, None, :]

    def on_pattern(self, name: str) -> Vector:
        """For each member, a value for each entry of the matrix."""
        pattern = self._pattern(name)
        rows, columns = pattern.indices, columns_of(pattern)
        (a, b), (c, d) = self._outer_products(name)
        return a[:, rows] * b[:, columns] + c[:, rows] * d[:, columns]

    def _pattern(self, name: str) -> sp.csc_array:
        matrix = getattr(self._problem, name)
        return sp.csc_array(self._shapes[name]) if matrix is None else matrix

    def _of_vector(self, name: str) -> Vector:
        v = self._adjoint
        if name in ("c", "b", "h"):
            return {"c": -self._sense * v["x"], "b": v["y"], "h": v["u"]}[name]  # type: ignore[no-any-return]
        sides, moves = ("row_sides", v["y"]) if "row" in name else ("column_sides", v["z"])
        return np.where(self._at[sides] == (1 if "upper" in name else -1), moves, 0.0)

    def _outer_products(self, name: str) -> tuple[tuple[Vector, Vector], tuple[Vector, Vector]]:
        at, v = self._at, self._adjoint
        part, factor = {"P": ("x", -self._sense / 2), "A": ("y", -1), "G": ("u", -1)}[name]
        return (factor * at[part], v["x"]), (factor * v[part], at["x"])

    def _of_matrix(self, name: str) -> Any:
        if self._members is not None and name in self._members.dense:
            return self.full(name, summed=False)
        pattern = self._pattern(name)
        return [
            sp.csc_array((values, pattern.indices.copy(), pattern.indptr.copy()), pattern.shape)
            for values in self.on_pattern(name)
        ]
