"""The data of a batch: one problem, and what each member has in the place of its own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .. import _input
from .._core_data import core_data
from .._input import Vector, columns_of
from .._labels import agreeing, labels_of
from .._problems import LP, Conic, Program, updated

MATRICES = ("P", "A", "G")
KEYWORDS = ("c", "P", "A", "b", "row_lower", "row_upper", "lower", "upper", "G", "h")


class OnPattern(NamedTuple):
    """A row of values for each member, in the order of the entries of the problem's matrix."""

    values: Vector


def shapes_of(problem: Program) -> dict[str, tuple[int, ...]]:
    """Of all data that the problem's class has, by keyword."""
    rows, columns = problem.A.shape
    shapes: dict[str, tuple[int, ...]] = dict.fromkeys(("c", "lower", "upper"), (columns,))
    shapes |= dict.fromkeys(("b", "row_lower", "row_upper"), (rows,)) | {"A": (rows, columns)}
    if not isinstance(problem, LP):
        shapes["P"] = (columns, columns)
    if isinstance(problem, Conic):
        shapes |= {"G": problem.G.shape, "h": problem.h.shape}
    return {name: shapes[name] for name in KEYWORDS if name in shapes}


def require_keywords(problem: Program, data: Mapping[str, object]) -> None:
    shapes = shapes_of(problem)
    for name in data:
        if name not in shapes:
            kind = type(problem).__name__
            raise TypeError(f"this {kind} has no {name}; its data are {', '.join(shapes)}")
    if "b" in data and ("row_lower" in data or "row_upper" in data):
        raise ValueError("give either b or row_lower and row_upper, not both")


class Members:
    """All is checked, and copied. A matrix that differs gets the union of their patterns."""

    def __init__(self, problem: Program, data: Mapping[str, Any], size: int | None = None) -> None:
        require_keywords(problem, data)
        self.problem = updated(problem, {})
        self.values: dict[str, Vector] = {}
        self.dense: set[str] = set()  # the matrices that came as one array
        shapes = shapes_of(problem)
        for name, value in data.items():
            take = self._matrices if name in MATRICES else self._vectors
            values = take(name, value, shapes[name])
            if size is not None and len(values) != size:
                raise ValueError(
                    f"{name} has {len(values)} members, but {next(iter(data))} has {size}"
                )
            size = len(values)
        if size is None:
            raise TypeError(f"a batch needs data for its members: any of {', '.join(shapes)}")
        self.size = size

    def member(self, k: int) -> Program:
        twin = updated(self.problem, {})
        vars(twin)["b"] = None
        for name, values in self.values.items():
            own = values[k]
            if name in MATRICES:
                common = getattr(twin, name)
                own = sp.csc_array((own, common.indices, common.indptr), common.shape)
            vars(twin)[name] = own
        return twin

    def for_core(self) -> tuple[dict[str, Any], dict[str, Vector], int]:
        common, values = core_data(self.problem), dict(self.values)
        for name in values.keys() & ("c", "P") if self.problem.maximize else ():
            values[name] = -values[name]
        for low, high in (("lower", "upper"), ("row_lower", "row_upper")):
            if low in values or high in values:
                pair = (values.get(name, getattr(self.problem, name)) for name in (low, high))
                values[low] = _input.uncrossed(*np.broadcast_arrays(*pair))
        return common, values, self.size

    def _vectors(self, name: str, value: Any, shape: tuple[int, ...]) -> Vector:
        if name == "b":
            self.values["row_lower"] = _rows(value, name, shape[0], -np.inf)
        open_end = None if name in ("c", "h") else -np.inf if "lower" in name else np.inf
        group = "row" if name == "b" or "row" in name else "cone" if name == "h" else "column"
        values = _rows(value, name, shape[0], open_end)
        if np.ndim(value) == 2:
            agreeing(vars(self.problem).get(f"_{group}_labels", {}), {name: labels_of(value, 1)})
        self.values["row_upper" if name == "b" else name] = values
        return values

    def _matrices(self, name: str, value: Any, shape: tuple[int, ...]) -> Vector:
        if isinstance(value, OnPattern):
            pattern, values = getattr(self.problem, name), np.array(value.values, dtype=float)
        elif isinstance(value, Sequence) and any(map(sp.issparse, value)):
            pattern, values = _from_sparse(value, name, shape)
        else:
            self.dense.add(name)
            pattern, values = _from_dense(value, name, shape)
        pattern = sp.csc_array((np.zeros(pattern.nnz), pattern.indices, pattern.indptr), shape)
        vars(self.problem)[name], self.values[name] = pattern, values
        suspect = ~np.isfinite(values).all(axis=1)
        if name == "P":
            places = sp.csc_array((np.arange(pattern.nnz), pattern.indices, pattern.indptr), shape)
            mirrored = values[:, places.T.tocsc().data]
            suspect |= (values != mirrored).any(axis=1)
        check = _input.symmetric_matrix if name == "P" else _input.matrix
        for k in np.flatnonzero(suspect):
            check(
                sp.csc_array((values[k], pattern.indices, pattern.indptr), shape),
                f"{name}[{k}]",
                shape[1],
            )
            values[k] = (values[k] + mirrored[k]) / 2  # only a P with rounding gets this far
        return values


def _leading(array: Vector, name: str, shape: tuple[int, ...]) -> Vector:
    if array.shape[1:] != shape:
        wanted = ", ".join(map(str, shape))
        raise ValueError(
            f"{name} has shape {array.shape}; in a batch it must be (members, {wanted})"
        )
    return array


def _rows(value: Any, name: str, size: int, open_end: float | None) -> Vector:
    rows = np.array(_input.real_array(value, name, open_end), order="C")
    rows = _leading(rows[:, None] if rows.ndim == size == 1 else rows, name, (size,))
    plain = (
        np.isfinite(rows)
        if open_end is None
        else (abs(rows) < _input.NO_BOUND) | (rows == open_end)
    )
    for k in np.flatnonzero(~plain.all(axis=1)):
        if open_end is None:
            _input.vector(rows[k], f"{name}[{k}]")
        else:
            rows[k] = _input.bound(rows[k], f"{name}[{k}]", size, open_end)
    return rows


def _from_dense(value: Any, name: str, shape: tuple[int, ...]) -> tuple[sp.csc_array, Vector]:
    stack = _leading(_input.real_array(value, name), name, shape)
    used = (stack != 0).any(axis=0)
    pattern = sp.csc_array(used | used.T if name == "P" else used)
    return pattern, np.ascontiguousarray(stack[:, pattern.indices, columns_of(pattern)])


def _from_sparse(
    value: Sequence[Any], name: str, shape: tuple[int, ...]
) -> tuple[sp.csc_array, Vector]:
    matrices = [_input.matrix(each, f"{name}[{k}]", shape[1]) for k, each in enumerate(value)]
    for k, matrix in enumerate(matrices):
        if matrix.shape != shape:
            raise ValueError(f"{name}[{k}] has {matrix.shape[0]} rows, not {shape[0]}")
    keys = [columns_of(matrix) * shape[0] + matrix.indices for matrix in matrices]
    every = np.unique(np.concatenate(keys))
    if name == "P":
        every = np.union1d(every, every % shape[0] * shape[0] + every // shape[0])
    values = np.zeros((len(matrices), len(every)))
    for row, own, matrix in zip(values, keys, matrices, strict=True):
        row[np.searchsorted(every, own)] = matrix.data
    columns, rows = np.divmod(every, max(shape[0], 1))
    return sp.csc_array((np.ones(len(every)), (rows, columns)), shape), values
