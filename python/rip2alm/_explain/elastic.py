"""A problem in which some members may shift: each such side gets a variable s ≥ 0."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .._input import Vector
from .._problems import LP, QP, Conic, Program
from .._result import Result
from .members import ConeRows, Indices, Mask


class Elastic(NamedTuple):
    """The rows are the problem's, then its soft bounds, then a copy of each whose sides cross."""

    A: sp.csc_array
    bounds: dict[str, Vector]
    conic: ConeRows
    in_rows: sp.csc_array  # the columns of s
    in_cones: sp.csc_array
    members: Indices  # of each s
    signs: Vector  # −1 where it lowers a lower side
    numbered: int  # all members, soft or not

    def with_objective(
        self, c: Any, P: Any = None, upper: Any = np.inf, row: Any = None, limit: float = np.inf
    ) -> Program:
        """Over (x, s), with s ≤ upper, and row·s ≤ limit if there is a row."""
        return self._stated(self.in_rows, self.in_cones, c, P, upper, row, limit)

    def all_at_once(self, weights: Vector) -> Program:
        """Over (x, t): the least t, where s is t times its member's weight."""
        along = sp.csc_array(weights[self.members, None])
        c = np.r_[np.zeros(self.A.shape[1]), 1]
        return self._stated(self.in_rows @ along, self.in_cones @ along, c, None, np.inf, None, 0)

    def multipliers(self, result: Result) -> Vector:
        """For each member, the rate at which its shift lowers the objective."""
        rates = -(result.y @ self.in_rows) - result.u @ self.in_cones
        return np.bincount(self.members, np.maximum(rates, 0), self.numbered).astype(float)

    def _stated(
        self, in_rows: Any, in_cones: Any, c: Any, P: Any, upper: Any, row: Any, limit: float
    ) -> Program:
        slacks, given = in_rows.shape[1], self.bounds
        A = sp.hstack([self.A, in_rows], format="csc")
        bounds: dict[str, Any] = given | {
            "lower": np.r_[given["lower"], np.zeros(slacks)],
            "upper": np.r_[given["upper"], np.broadcast_to(upper, slacks)],
        }
        if row is not None:
            A = sp.vstack([A, sp.csc_array(np.r_[np.zeros(self.A.shape[1]), row][None])])
            bounds["row_lower"] = np.r_[given["row_lower"], -np.inf]
            bounds["row_upper"] = np.r_[given["row_upper"], limit]
        if not self.conic.cones:
            return LP(c, A, **bounds) if P is None else QP(P, c, A, **bounds)
        G = sp.hstack([self.conic.G, in_cones], format="csc")
        return Conic(c, A, P=P, G=G, h=self.conic.h, cones=self.conic.cones, **bounds)


def elastic(p: Program, soft: Mask) -> Elastic:
    """`soft` has an entry for each member."""
    (rows, columns), conic = p.A.shape, ConeRows.of(p)
    of_rows, of_lower, of_upper, of_cones = np.split(soft, np.cumsum([rows, columns, columns]))
    of_lower, of_upper = of_lower & np.isfinite(p.lower), of_upper & np.isfinite(p.upper)
    moved = np.flatnonzero(of_lower | of_upper)
    A = sp.vstack([p.A, sp.eye_array(columns, format="csr")[moved]], format="csr")
    low = np.r_[p.row_lower, np.where(of_lower, p.lower, -np.inf)[moved]]
    high = np.r_[p.row_upper, np.where(of_upper, p.upper, np.inf)[moved]]
    is_soft = np.r_[of_rows, np.ones(len(moved), dtype=bool)]
    falls, rises = (np.flatnonzero(is_soft & np.isfinite(side)) for side in (low, high))
    lower_members = np.r_[np.arange(rows), rows + moved][falls]
    upper_members = np.r_[np.arange(rows), rows + columns + moved][rises]

    # No s could part the sides of one row, so the upper side gets a row of its own.
    crossed = np.flatnonzero(is_soft & (low > high))
    places = np.arange(len(low))
    places[crossed] = len(low) + np.arange(len(crossed))
    A = sp.vstack([A, A[crossed]], format="csc")
    low, high = np.r_[low, np.full(len(crossed), -np.inf)], np.r_[high, high[crossed]]
    high[crossed] = np.inf

    cones, sides = np.flatnonzero(of_cones), len(falls) + len(rises)
    signs = np.repeat([-1.0, 1.0], [len(falls), len(rises) + len(cones)])
    where = np.r_[falls, places[rises]], np.arange(sides)
    centres = conic.centres()
    entries = np.flatnonzero(of_cones[conic.owners] & (centres != 0))
    owners = sides + np.searchsorted(cones, conic.owners[entries])
    return Elastic(
        A,
        {
            "row_lower": low,
            "row_upper": high,
            "lower": np.where(of_lower, -np.inf, p.lower),
            "upper": np.where(of_upper, np.inf, p.upper),
        },
        conic,
        sp.csc_array((-signs[:sides], where), shape=(len(low), len(signs))),
        sp.csc_array((-centres[entries], (entries, owners)), shape=(len(centres), len(signs))),
        np.r_[lower_members, upper_members, rows + 2 * columns + cones],
        signs,
        len(soft),
    )
