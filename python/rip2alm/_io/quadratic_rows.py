"""Turns a file's convex quadratic constraints into second-order cones."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.linalg import splu

from .. import _input
from .._input import Vector
from ..cones import SecondOrder

Indices = NDArray[np.intp]
Entries = tuple[Indices, Indices, Vector]  # rows, columns and values

_ROUNDING = 1e-12  # of the largest eigenvalue, at a unit diagonal
_DECIMALS = 5e-6  # the same for entries printed to six digits
_DENSE_ORDER = 300  # beyond this, a sparse factor is tried first


class Conversion(NamedTuple):
    """Which rows stay rows, and which became the last cones."""

    kept: NDArray[np.bool_]
    rows: Indices
    heads: Indices  # the first entry of each one's cone
    weights: Vector  # a row less its bound is (‖tail‖² − head²) / (2 · weight)

    def multipliers(self, y: Vector, u: Vector, slack: Vector) -> Vector:
        """Of all rows. One has none at the apex of its cone, where its gradient is 0."""
        every = np.zeros(len(self.kept))
        every[self.kept] = y
        heads = slack[self.heads]
        every[self.rows] = self.weights * u[self.heads] / np.where(heads > 0, heads, np.nan)
        return every


def rows_to_cones(
    data: dict[str, Any], products: Vector, names: Sequence[str]
) -> tuple[dict[str, Any], Conversion]:
    """`data` holds a Conic's keywords, and each of `products` is (row, i, j, value)."""
    products = products[np.argsort(products[:, 0], kind="stable")]
    rows, starts = np.unique(products[:, 0].astype(int), return_index=True)
    A, kept = sp.csr_array(data["A"]), np.ones(data["A"].shape[0], dtype=bool)
    entries: list[Entries] = []
    h, cones, size = [data["h"]], list(data["cones"]), 0
    made, heads, weights = [], [], []
    for row, terms in zip(rows, np.split(products, starts)[1:], strict=True):
        low, high, name = data["row_lower"][row], data["row_upper"][row], names[row]
        if not terms[:, 3].any():
            continue
        if np.isfinite([low, high]).all():
            raise ValueError(f"the quadratic row {name!r} has two bounds, so it is not convex")
        kept[row] = False
        if np.isinf([low, high]).all():
            continue
        sign, bound = (1, high) if np.isfinite(high) else (-1, -low)
        own = slice(*A.indptr[row : row + 2])
        squares = _squares(terms[:, 1:3].astype(int), sign * terms[:, 3], name)
        linear = A.indices[own], sign * A.data[own]
        (i, j, values), constant, weight = _cone(squares, linear, bound, data, name)
        entries.append((i + size, j, -values))
        h.append(constant)
        cones.append(SecondOrder(len(constant)))
        made.append(row)
        heads.append(len(data["h"]) + size)
        weights.append(sign * weight)
        size += len(constant)
    if entries:
        i, j, values = map(np.concatenate, zip(*entries, strict=True))
        G = sp.vstack([data["G"], sp.csc_array((values, (i, j)), shape=(size, A.shape[1]))])
        data = data | {"G": G, "h": np.concatenate(h), "cones": cones}
    bounds = {side: data[side][kept] for side in ("row_lower", "row_upper")}
    conversion = Conversion(kept, np.array(made, int), np.array(heads, int), np.array(weights))
    return data | bounds | {"A": A[kept]}, conversion


def _squares(pairs: Indices, values: Vector, name: str) -> tuple[Entries, Vector]:
    """F and signs, for which the sum of the terms is Σ sign · (Fx)²."""
    columns, places = np.unique(pairs, return_inverse=True)
    (i, j), n = places.reshape(-1, 2).T, len(columns)
    diagonal = np.bincount(i, values * (i == j), n)
    coupled = np.zeros(n, dtype=bool)
    coupled[i[i != j]] = coupled[j[i != j]] = True
    alone = np.flatnonzero(~coupled & (diagonal != 0))
    entries = np.arange(len(alone)), columns[alone], np.sqrt(np.abs(diagonal[alone]))
    if not coupled.any():
        return entries, np.sign(diagonal[alone])
    place, within = np.cumsum(coupled) - 1, coupled[i]
    shape = (place[-1] + 1,) * 2
    half = sp.csc_array((values[within] / 2, (place[i[within]], place[j[within]])), shape=shape)
    root, signs = _signed_root(half + half.T, name)
    more = root.row + len(alone), columns[coupled][root.col], root.data
    return (
        (np.r_[entries[0], more[0]], np.r_[entries[1], more[1]], np.r_[entries[2], more[2]]),
        np.r_[np.sign(diagonal[alone]), signs],
    )


def _signed_root(Q: sp.csc_array, name: str) -> tuple[sp.coo_array, Vector]:
    if Q.shape[0] > _DENSE_ORDER and (root := _sparse_root(Q)) is not None:
        return root, np.ones(Q.shape[0])
    scale = np.sqrt(np.abs(Q.diagonal()))
    scale[scale == 0] = np.sqrt(np.abs(Q.data).max(initial=0)) or 1
    values, vectors = np.linalg.eigh(Q.toarray() / scale / scale[:, None])
    most = np.abs(values).max()
    if -_DECIMALS * most < values[0] < -_ROUNDING * most:
        _input.warn(f"the quadratic row {name!r} is convex only up to its decimals, and is made so")
    kept = (values > _ROUNDING * most) | (values < -_DECIMALS * most)
    factor = (vectors[:, kept] * np.sqrt(np.abs(values[kept]))).T * scale
    return sp.coo_array(factor), np.sign(values[kept])


def _sparse_root(Q: sp.csc_array) -> sp.coo_array | None:
    """The Cholesky factor, if Q is clearly definite."""
    matrix = sp.csc_matrix(Q)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.intc), matrix.indptr.astype(np.intc)
    try:
        lu = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:
        return None
    pivots = lu.U.diagonal()
    if (lu.perm_r != lu.perm_c).any() or (pivots[lu.perm_c] <= _DECIMALS * abs(Q.diagonal())).any():
        return None
    return sp.coo_array(sp.csc_array(sp.diags_array(pivots**-0.5) @ lu.U)[:, lu.perm_c])


def _cone(
    squares: tuple[Entries, Vector],
    linear: tuple[Indices, Vector],
    bound: float,
    data: dict[str, Any],
    name: str,
) -> tuple[Entries, Vector, float]:
    """E, e and a weight. Ex + e is in the cone just when Σ sign · (Fx)² + aᵀx ≤ bound."""
    ((i, j, values), signs), (columns, a) = squares, linear
    if (signs > 0).all():
        if not a.any() and bound >= 0:
            return (i + 1, j, values), np.r_[np.sqrt(bound), 0 * signs], 0.5
        # ‖Fx‖² ≤ t is ‖(t/k − k, 2Fx)‖ ≤ t/k + k. The best k is the root of t, which is unknown.
        k, zeros = np.sqrt(max(abs(bound), 1)), np.zeros(len(a), dtype=int)
        entries = np.r_[zeros, zeros + 1, i + 2], np.r_[columns, columns, j]
        constant = np.r_[bound / k + k, bound / k - k, 0 * signs]
        return (*entries, np.r_[-a / k, -a / k, 2 * values]), constant, 2.0
    # With one negative square the set is two opposite cones, of which the bounds must leave one.
    head = int(np.argmin(signs))
    if np.count_nonzero(signs < 0) == 1 and not a.any() and bound <= 0:
        own = (i == head) & (np.abs(values) > _ROUNDING * np.abs(values[i == head]).max())
        for side in (1, -1):
            ends = np.where(side * values[own] > 0, data["lower"][j[own]], data["upper"][j[own]])
            if side * values[own] @ ends >= 0:
                places = np.where(i == head, 0, i + (i < head))
                constant = np.r_[0 * signs, [np.sqrt(-bound)] * int(bound < 0)]
                return (places, j, np.where(i == head, side, 1) * values), constant, 0.5
    raise ValueError(f"the quadratic row {name!r} is not convex, and is no second-order cone")
