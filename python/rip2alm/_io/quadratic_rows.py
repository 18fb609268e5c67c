"""Puts the core's second-order cones in the place of a model's quadratic rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .. import _core, _input
from .._blas import calling_core
from .._input import Vector
from ..cones import SecondOrder

Indices = NDArray[np.intp]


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
    if not np.isfinite(products).all():
        raise ValueError("a quadratic row has a coefficient that is not finite")
    A = _input.canonical(data["A"], "A")
    linear = data | {"A": A, "P": None, "offset": 0.0}
    with calling_core():
        G, h, rows, sizes, weights, free_rows, rounded = _core.rows_to_cones(
            linear, products.ravel(), lambda row: repr(names[row])
        )
    for row in rounded:
        _input.warn(
            f"the quadratic row {names[row]!r} is convex only up to its decimals, and is made so"
        )
    kept = np.ones(A.shape[0], dtype=bool)
    kept[rows + free_rows] = False
    heads = len(data["h"]) + np.cumsum([0, *sizes])[:-1]
    return data | {
        "A": A.tocsr()[kept],
        "row_lower": data["row_lower"][kept],
        "row_upper": data["row_upper"][kept],
        "G": sp.vstack([data["G"], sp.csc_array(G, shape=(len(h), A.shape[1]))]),
        "h": np.r_[data["h"], h],
        "cones": [*data["cones"], *map(SecondOrder, sizes)],
    }, Conversion(kept, np.array(rows, int), heads, np.array(weights))
