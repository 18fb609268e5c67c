"""Parts of a problem's constraints, and Farkas vectors over them.

The members of a problem are numbered: its rows, its lower bounds, its upper bounds, its cones.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .._input import Vector, columns_of
from .._problems import LP, Conic, Program
from ..cones import PSD, Cone, Exponential, Power

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

_ROUNDING = 1e-14  # of a column's terms: the sum that a certificate may leave over


@lru_cache(maxsize=8)
def _no_rows(columns: int) -> sp.csc_array:
    return sp.csc_array((0, columns))


class ConeRows(NamedTuple):
    """Those of a problem, which may have none."""

    G: sp.csc_array
    h: Vector
    cones: tuple[Cone, ...]
    owners: Indices  # the cone of each entry

    @classmethod
    def of(cls, problem: Program) -> ConeRows:
        if not isinstance(problem, Conic):
            return cls(_no_rows(len(problem.c)), np.zeros(0), (), np.zeros(0, np.intp))
        sizes = np.array([cone.size for cone in problem.cones], np.intp)
        return cls(problem.G, problem.h, problem.cones, np.repeat(np.arange(len(sizes)), sizes))

    def centres(self) -> Vector:
        """The central direction of each cone, along which a shift moves h."""
        known = {cone: _centre(cone) for cone in set(self.cones)}
        return np.concatenate([np.zeros(0), *(known[cone] for cone in self.cones)])

    def sums(self, entries: Vector) -> Vector:
        return np.bincount(self.owners, entries, len(self.cones)).astype(float)


def _centre(cone: Cone) -> Vector:
    if isinstance(cone, PSD):
        column, row = np.triu_indices(cone.n)
        return np.asarray(row == column, dtype=float)
    if isinstance(cone, Exponential | Power):
        return np.array([-1.0, 1, 1] if isinstance(cone, Exponential) else [1.0, 1, 0])
    return np.r_[1.0, np.zeros(cone.n - 1)]  # type: ignore[no-any-return]


def stated(c: Vector, A: Any, G: Any, h: Vector, cones: Any, **rest: Any) -> LP | Conic:
    return Conic(c, A, G=G, h=h, cones=cones, **rest) if len(cones) else LP(c, A, **rest)


def _submatrix(matrix: sp.csc_array, rows: Mask, columns: Mask) -> sp.csc_array:
    """Those rows have no other columns. SciPy's indexing would take longer than a small solve."""
    kept = rows[matrix.indices]
    counts = np.bincount(columns_of(matrix)[kept], minlength=len(columns))[columns]
    indices = (np.cumsum(rows, dtype=np.int32) - 1)[matrix.indices[kept]]
    starts = np.cumsum(np.append(0, counts), dtype=matrix.indptr.dtype)
    return sp.csc_array((matrix.data[kept], indices, starts), (np.count_nonzero(rows), len(counts)))


class Part(NamedTuple):
    """Some constraints as a problem with no objective, and their places in the whole."""

    problem: LP | Conic
    rows: Indices
    columns: Indices
    cones: Indices
    entries: Indices  # of h

    @classmethod
    def whole(cls, p: Program) -> Part:
        (rows, columns), conic = p.A.shape, ConeRows.of(p)
        bounds = {name: getattr(p, name) for name in ("row_lower", "row_upper", "lower", "upper")}
        problem = stated(np.zeros(columns), p.A, *conic[:3], **bounds)
        return cls(problem, *map(np.arange, (rows, columns, len(conic.cones), len(conic.h))))

    def split(self, each: Any) -> list[Any]:
        """From a value for each member: those of rows, lower bounds, upper bounds and cones."""
        rows, columns = self.problem.A.shape
        return np.split(each, [rows, rows + columns, rows + 2 * columns])

    def present(self) -> Mask:
        """An infinite bound has a number, but is no member."""
        p = self.problem
        rows = np.isfinite(p.row_lower) | np.isfinite(p.row_upper)
        cones = np.ones(len(self.cones), dtype=bool)
        return np.concatenate([rows, np.isfinite(p.lower), np.isfinite(p.upper), cones])

    def size(self) -> int:
        return int(np.count_nonzero(self.present()))

    def only(self, kept: Mask) -> Part:
        p, conic = self.problem, ConeRows.of(self.problem)
        rows, lower, upper, cones = self.split(kept)
        entries = cones[conic.owners]
        used = lower & upper & (p.lower > p.upper)
        for matrix, chosen in ((p.A, rows), (conic.G, entries)):
            used[columns_of(matrix)[chosen[matrix.indices]]] = True
        used[:1] |= not used.any()  # a problem has a variable
        problem = stated(
            np.zeros(np.count_nonzero(used)),
            _submatrix(p.A, rows, used),
            _submatrix(conic.G, entries, used) if entries.any() else None,
            conic.h[entries],
            [conic.cones[k] for k in np.flatnonzero(cones)],
            row_lower=p.row_lower[rows],
            row_upper=p.row_upper[rows],
            lower=np.where(lower, p.lower, -np.inf)[used],
            upper=np.where(upper, p.upper, np.inf)[used],
        )
        places = self.rows[rows], self.columns[used], self.cones[cones], self.entries[entries]
        return Part(problem, *places)

    def places_in(self, larger: Part) -> Indices:
        """The number there of each member here."""
        rows, columns = larger.problem.A.shape
        across = rows + np.searchsorted(larger.columns, self.columns)
        cones = rows + 2 * columns + np.searchsorted(larger.cones, self.cones)
        down = np.searchsorted(larger.rows, self.rows)
        return np.concatenate([down, across, columns + across, cones])


@dataclass(frozen=True)
class Proof:
    """A Farkas vector over the rows of a part, and then over its entries of h."""

    part: Part
    vector: Vector

    @cached_property
    def multipliers(self) -> Vector:
        """For each member: positive on an upper side, and for a cone along its centre."""
        p, conic = self.part.problem, ConeRows.of(self.part.problem)
        y, u = np.split(self.vector, [len(self.part.rows)])
        columns = np.concatenate([columns_of(p.A), columns_of(conic.G)])
        products = np.concatenate([p.A.data * y[p.A.indices], conic.G.data * u[conic.G.indices]])
        z, terms = (
            np.bincount(columns, each, len(p.c)).astype(float)
            for each in (-products, np.abs(products))
        )
        z[np.abs(z) <= _ROUNDING * terms] = 0
        each = np.r_[y, np.minimum(z, 0), np.maximum(z, 0), conic.sums(u * conic.centres())]
        return np.where(self.part.present(), each, 0.0)

    def terms(self) -> Vector:
        """Each member's multiplier times its constant. They add up to less than 0."""
        p, conic = self.part.problem, ConeRows.of(self.part.problem)
        each = self.multipliers[: len(self.part.rows) + 2 * len(p.c)]
        limits = np.r_[
            np.where(each[: len(p.row_lower)] > 0, p.row_upper, p.row_lower), p.lower, p.upper
        ]
        cones = conic.sums(self.vector[len(self.part.rows) :] * conic.h)
        return np.concatenate([each * np.where(each == 0, 0, limits), cones])

    def pulls(self) -> Vector:
        """Each member's multiplier, in units where its coefficients have norm 1."""
        return np.abs(self.multipliers) * norms(self.part.problem)

    def only(self, kept: Mask) -> Proof:
        part = self.part.only(kept)
        rows = np.searchsorted(self.part.rows, part.rows)
        entries = len(self.part.rows) + np.searchsorted(self.part.entries, part.entries)
        return Proof(part, self.vector[np.r_[rows, entries]])

    def trimmed(self) -> Proof:
        """Without the members that it does not use."""
        return self.only(self.multipliers != 0)


def norms(p: LP | Conic) -> Vector:
    """Of each member's coefficients, or 1 if it has none."""
    conic = ConeRows.of(p)
    rows = np.bincount(p.A.indices, p.A.data**2, p.A.shape[0])
    cones = conic.sums(np.bincount(conic.G.indices, conic.G.data**2, len(conic.h)).astype(float))
    each = np.sqrt(np.r_[rows, np.ones(2 * len(p.c)), cones])
    return np.where(each > 0, each, 1.0)
