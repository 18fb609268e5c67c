"""The two ways to solve a Newton system."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from .._input import Vector
from .run import Run

Map = Callable[[Vector], Vector]

DENSE_SHARE = 0.1
PCG_LIMIT = 2000


def factor(H: Any, run: Run) -> Map:
    """v ↦ H⁻¹v, nearly: a shift at rounding level keeps H definite."""
    run.factorizations += 1
    H = sp.csc_array(H + sp.diags_array(1e-14 * H.diagonal()))
    if H.nnz >= DENSE_SHARE * H.shape[0] ** 2:
        try:
            dense = scipy.linalg.cho_factor(H.toarray(), overwrite_a=True, check_finite=False)
            return lambda v: scipy.linalg.cho_solve(dense, v, check_finite=False)
        except np.linalg.LinAlgError:
            pass
    try:
        lu = splu(
            H, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
    except RuntimeError:  # a pivot vanished
        return lambda v: v / H.diagonal()
    solve: Map = lu.solve
    return solve


def pcg(
    multiply: Map,
    precondition: Map,
    rhs: Vector,
    tolerance: float,
    run: Run,
    limit: int = PCG_LIMIT,
) -> Vector:
    x, direction, residual, energy = np.zeros_like(rhs), np.zeros_like(rhs), rhs.copy(), 1.0
    for _ in range(limit):
        if np.linalg.norm(residual) <= tolerance:
            break
        run.poll()
        run.pcg_steps += limit == PCG_LIMIT  # refinement after a factorisation is not counted
        preconditioned = precondition(residual)
        previous, energy = energy, float(residual @ preconditioned)
        direction = preconditioned + energy / previous * direction
        image = multiply(direction)
        if not (curvature := direction @ image) > 0 or energy == 0:
            break
        x += energy / curvature * direction
        residual -= energy / curvature * image
    return x
