"""The native backend's scaling: x = primal · col ∘ x̃ and y = dual · row ∘ ỹ."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .._input import Vector


class Scaling(NamedTuple):
    row: Vector
    col: Vector
    primal: float = 1.0
    dual: float = 1.0


def choose_scaling(data: dict[str, Any]) -> Scaling:
    diagonal = data["P"].diagonal()
    row, col = _scale_matrix(abs(data["A"]).tocoo(), diagonal)
    cost, bend = _typical(data["c"] * col), _typical(diagonal * col**2)
    primal = (
        _typical(_telling(data["row_lower"], data["row_upper"]) * row)
        or _typical(_telling(data["lower"], data["upper"]) / col)
        or (cost / bend if cost and bend else 1.0)
    )
    return Scaling(row, col, primal, max(cost, bend * primal) or 1.0)


def _scale_matrix(A: sp.coo_array, diagonal: Vector) -> tuple[Vector, Vector]:
    """Geometric passes unless A is even already; unit columns and rows; a cap on P's diagonal."""
    (m, n), present = A.shape, A.data > 0
    i, j, size = A.row[present], A.col[present], A.data[present]
    row, col = np.ones(m), np.ones(n)

    def extremes(index: Any, count: int, values: Vector) -> tuple[Vector, Vector]:
        least, most = np.full(count, np.inf), np.zeros(count)
        np.minimum.at(least, index, values)
        np.maximum.at(most, index, values)
        return np.where(most > 0, least, 1.0), np.where(most > 0, most, 1.0)

    def unit_rows() -> Vector:
        squares = np.bincount(i, (size * row[i] * col[j]) ** 2, m)
        return row / np.sqrt(np.where(squares > 0, squares, 1.0))

    rows, columns = (
        extremes(i, m, size)[1][np.unique(i)],
        extremes(j, n, size)[1][np.diff(A.tocsc().indptr) > 0],
    )
    if size.size and (
        rows.max() > 2 * rows.min() or columns.max() > min(2 * columns.mean(), 1e3 * columns.min())
    ):
        spread = np.inf
        for _ in range(6):
            row = 1 / np.sqrt(np.prod(extremes(i, m, size * col[j]), axis=0))
            least, most = extremes(j, n, size * row[i])
            col, before, spread = 1 / np.sqrt(least * most), spread, (most / least).max()
            if spread <= 30 or spread > 0.9 * before:
                break
        col = 1 / most
    row = unit_rows()
    if (bend := diagonal * col**2).max(initial=0) > 0:
        cap = 10 * np.sort(bend[bend > 0])[int(0.1 * np.count_nonzero(bend > 0))]
        col = col * np.sqrt(cap / np.maximum(bend, cap))
        row = unit_rows()
    return row, col


def _telling(lower: Vector, upper: Vector) -> Vector:
    """The bounds that say something of units, in two rows; 0 for the others."""
    low = np.where(lower > -1e9, lower, 0)
    high = np.where((upper < 1e9) & ((upper != lower) | (lower <= -1e9)), upper, 0)
    return np.where(np.abs([low, high]) > 1e-11, [low, high], 0)


def _typical(values: Vector) -> float:
    return float(np.sqrt(np.abs(values)).sum() / max(np.count_nonzero(values), 1)) ** 2
