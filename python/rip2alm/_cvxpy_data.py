"""What CVXPY's data needs before rip2alm takes it: bounds found again, and P made convex."""

from __future__ import annotations

import bisect
from typing import Any

import numpy as np
import scipy.sparse as sp

from . import _core, cones
from ._blas import calling_core
from ._input import NO_BOUND, Vector

# CVXPY lets eigenvalues reach −1e-10, before the weights of an objective multiply them. One beyond
# both limits is no rounding, but a `psd_wrap` of an indefinite matrix.
_LARGEST_SHIFT = 1e-6
_LARGEST_RELATIVE_SHIFT = 1e-4
_SHIFTS = 2.0 ** np.arange(-63, 1)  # shares of the largest; bisection takes six factorisations


def cones_of(dims: Any) -> tuple[cones.Cone, ...]:
    return (
        *map(cones.SecondOrder, dims.soc),
        *map(cones.PSD, dims.psd),
        *[cones.Exponential()] * dims.exp,
        *map(cones.Power, dims.p3d),
    )


class BoundRows:
    """Those rows of Fx ≤ g that have one entry, as bounds. Their multipliers follow from z."""

    def __init__(self, F: sp.csr_array, g: Vector) -> None:
        F.eliminate_zeros()
        rows = np.flatnonzero(np.diff(F.indptr) == 1)
        columns, entries = F.indices[F.indptr[rows]], F.data[F.indptr[rows]]
        with np.errstate(over="ignore"):
            limits = g[rows] / np.abs(entries)  # of x if the entry is positive, and else of −x
        sides = (entries > 0).astype(int)
        usable = (np.abs(limits) < NO_BOUND) | (g[rows] >= NO_BOUND)
        tightest = np.full((2, F.shape[1]), np.inf)
        np.minimum.at(tightest, (sides[usable], columns[usable]), limits[usable])
        crossed = -tightest[0] > tightest[1]  # their rows stay, so that a certificate names them
        tightest[:, crossed] = np.inf
        usable &= ~crossed[columns]

        self.lower, self.upper = -tightest[0], tightest[1]
        self.kept = np.ones(F.shape[0], dtype=bool)
        self.kept[rows[usable]] = False
        binding = np.flatnonzero(usable & (limits == tightest[sides, columns]))
        binding = binding[np.unique(2 * columns[binding] + sides[binding], return_index=True)[1]]
        self._rows, self._columns, self._entries = rows[binding], columns[binding], entries[binding]

    def multipliers(self, of_kept: Vector, z: Vector) -> Vector:
        """Of all rows of F."""
        y = np.zeros(len(self.kept))
        y[self.kept] = of_kept
        y[self._rows] = np.maximum(z[self._columns] / self._entries, 0)
        return y


def made_convex(P: sp.csc_array) -> sp.csc_array:
    """P with nearly the least shift of its diagonal that makes it convex, if that is small."""
    largest = max(_LARGEST_SHIFT, _LARGEST_RELATIVE_SHIFT * np.abs(P.data).max())
    diagonal = P.diagonal()
    coupled = abs(P - sp.diags_array(diagonal)).sum(axis=0) > 0
    lifts = np.clip(-diagonal, 0, largest)

    def shifted(share: float) -> sp.csc_array:
        return sp.csc_array(P + sp.diags_array(lifts + share * largest * coupled))

    def is_convex(share: float) -> bool:
        return _core.convexity(shifted(share)) == "convex"

    with calling_core():
        least = bisect.bisect_left(_SHIFTS, True, key=is_convex)
    return shifted(_SHIFTS[least]) if least < len(_SHIFTS) else P
