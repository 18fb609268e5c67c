"""Farkas vectors with few nonzeros, by reweighted 1-norms."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from .. import _core
from .._blas import calling_core
from .._core_data import core_data
from .._input import Vector
from .._problems import LP
from .._result import Result
from .elastic import elastic
from .members import Indices, Mask, Part, Proof, norms
from .solves import Solves

_ROUNDS = 4  # later ones seldom shrink the support
_FEW = 6  # members, which a person reads at a glance, so that fewer are not worth a round
_FLOOR = 1.0  # of the median pull: it is added to each, so that an unused member may come back
_NOISE = 1e-6  # of the largest pull, in a solution that is no vertex


def vertices(part: Part, known: Proof, solves: Solves) -> Iterator[Proof]:
    """Of the polyhedron of an LP's Farkas vectors, ever smaller.

    The members that a vertex uses are dependent, and no fewer of them are. So without any one, all
    others can hold with equality: the conflict is irreducible (Gleeson and Ryan, 1990).
    """
    p = part.problem
    rows, columns = p.A.shape
    limits = np.r_[p.row_upper, -p.row_lower, -p.lower, p.upper]
    sides = np.flatnonzero(np.isfinite(limits))
    members = np.where(sides < rows, sides, sides - rows)
    signs = np.where((sides < rows) | (members >= rows + columns), 1.0, -1.0)
    lengths = norms(p)[members]
    # The sum is held to that of the known vector, at which the largest pull is 1.
    total = known.terms().sum() / known.pulls().max()
    system = _normals(p.A, members, signs / lengths, limits[sides] / lengths / -total)
    problem = LP(np.ones(len(sides)), system, b=np.r_[np.zeros(columns), -1], lower=0)

    last: Result | None = None
    fewest = np.inf
    for _ in range(_ROUNDS):
        last = solves.auxiliary(problem, crossover=True, warm_start=last)
        if not last.success or (count := int(np.count_nonzero(last.x))) >= fewest:
            return
        fewest = count
        each = np.bincount(members, signs * last.x / lengths, rows + 2 * columns).astype(float)
        found = Proof(part, each[:rows]).only(each != 0)
        with calling_core():
            vector = _core.proof(core_data(found.part.problem), found.vector, False)
        if vector is not None:
            yield Proof(found.part, vector)
            if count <= _FEW:
                return
        problem.c = _reweighted(last.x, last.x > 0)


def _normals(A: sp.csc_array, members: Indices, factors: Vector, last_row: Vector) -> sp.csc_array:
    """A column for each of these members: its coefficients times its factor, and one more entry."""
    (rows, columns), by_row = A.shape, A.tocsr()
    starts = np.append(by_row.indptr, by_row.nnz + 1 + np.arange(2 * columns))
    indices = np.concatenate([by_row.indices, *[np.arange(columns, dtype=A.indices.dtype)] * 2])
    values = np.append(by_row.data, np.ones(2 * columns))
    picked = sp.csr_array((values, indices, starts), (rows + 2 * columns, columns))[members]
    ends, used = picked.indptr[1:], last_row != 0
    return sp.csc_array(
        (
            np.insert(
                picked.data * np.repeat(factors, np.diff(picked.indptr)), ends[used], last_row[used]
            ),
            np.insert(picked.indices, ends[used], columns),
            picked.indptr + np.append(0, np.cumsum(used)),
        ),
        (columns + 1, len(members)),
    )


def supports(part: Part, solves: Solves) -> Iterator[Mask]:
    """Likely conflicts among cones, ever smaller.

    The least t for which all members hold, once each is shifted by t times its weight, has as its
    multipliers the Farkas vector of least weighted 1-norm.
    """
    lengths, weights = norms(part.problem), part.present().astype(float)
    fewest = np.inf
    for _ in range(_ROUNDS):
        shifted = elastic(part.problem, part.present())
        result = solves.auxiliary(shifted.all_at_once(weights * lengths))
        if not result.success:
            return
        pulls = shifted.multipliers(result) * lengths
        used = pulls > _NOISE * pulls.max()
        if not 0 < (count := int(np.count_nonzero(used))) < fewest:
            return
        fewest = count
        yield used
        weights = _reweighted(pulls, used)


def _reweighted(pulls: Vector, used: Mask) -> Vector:
    floor = _FLOOR * np.median(pulls[used])
    return np.asarray(floor / (pulls + floor))
