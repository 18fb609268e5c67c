"""From a first Farkas vector to a small, irreducible conflict."""

from __future__ import annotations

import numpy as np

from .._input import uncrossed
from .._problems import LP
from .deletion import drop_by_halves
from .farkas import supports, vertices
from .members import Mask, Part, Proof
from .solves import Solves, unless_stopped

# Up to so many nonzeros, rows and columns, all members may take part in the search, at the price of
# milliseconds. Beyond that, only those of the first proof do.
_SMALL = 20_000
_FEWEST = 3  # members: no search elsewhere would find a conflict that is easier to read
_FIRST_SHARE = 64  # a large proof is first tried with one in so many members, the heaviest
_GROWTH = 4
# Of the largest pull. A member below that is needed only against points so far away that rounding
# could decide, so a solve has to confirm it.
_FAINT = 1e-7


def crossed(whole: Part) -> Part | None:
    """A row or a variable whose bounds cross."""
    p, kept = whole.problem, np.zeros_like(whole.present())
    rows, lower, upper, _ = whole.split(kept)
    first_row = np.flatnonzero(uncrossed(p.row_lower, p.row_upper) > p.row_upper)[:1]
    if first_row.size:
        rows[first_row] = True
    else:
        first = np.flatnonzero(uncrossed(p.lower, p.upper) > p.upper)[:1]
        lower[first] = upper[first] = True
    return whole.only(kept) if kept.any() else None


def first_proof(whole: Part, solves: Solves) -> Proof | None:
    """None if the constraints are feasible."""
    result = unless_stopped(solves.own(whole.problem))
    if result.success:
        return None
    if result.certificate is None:
        raise RuntimeError(f"found neither a feasible point nor a conflict. {result.message}")
    return Proof(whole, result.certificate).trimmed()


class Search:
    """`best` is the smallest conflict so far, whenever the search is cut short."""

    def __init__(self, whole: Part, first: Proof, solves: Solves) -> None:
        self.best, self.minimal = first, False
        self._whole, self._solves = whole, solves

    def run(self) -> None:
        if self.best.part.size() == 1:
            self.minimal = True
            return
        if _extent(self.best.part) > _SMALL:
            self._try_the_heaviest()
        anywhere = _extent(self._whole) <= _SMALL and self.best.part.size() > _FEWEST
        ground = self._whole if anywhere else self.best.part
        if not isinstance(ground.problem, LP):
            self._reweigh_cones(ground)
            ground = self.best.part
        at_vertex = isinstance(ground.problem, LP) and self._find_vertex(ground)
        self.minimal = self._drop(at_vertex)

    def _try(self, part: Part) -> Proof | bool:
        """Keeps and returns a proof among these, or says whether they were shown to be feasible."""
        result = self._solves.auxiliary(part.problem)
        if result.status != "infeasible" or result.certificate is None:
            return result.success
        found = Proof(part, result.certificate).trimmed()
        if found.part.size() < self.best.part.size():
            self.best = found
        return found

    def _try_the_heaviest(self) -> None:
        """An interior point's proof uses all members that any does, but most of them faintly."""
        part = self.best.part
        rows, lower, _, cones = part.split(self.best.pulls())
        order, count = np.argsort(-np.r_[rows, cones]), (len(rows) + len(cones)) // _FIRST_SHARE + 1
        while count * _GROWTH <= len(order):
            kept = np.zeros(len(order), dtype=bool)
            kept[order[:count]] = True
            kept = np.r_[kept[: len(rows)], np.ones(2 * len(lower), dtype=bool), kept[len(rows) :]]
            if isinstance(self._try(part.only(kept)), Proof):
                return
            count *= _GROWTH

    def _reweigh_cones(self, ground: Part) -> None:
        for kept in supports(ground, self._solves):
            if np.count_nonzero(kept) < self.best.part.size():
                self._try(ground.only(kept))

    def _find_vertex(self, ground: Part) -> bool:
        """Returns whether `best` is one."""
        found = False
        for vertex in vertices(ground, self.best, self._solves):
            if vertex.part.size() <= self.best.part.size():
                self.best, found = vertex, True
        if found or ground.size() == self.best.part.size():
            return found
        return self._find_vertex(self.best.part)

    def _drop(self, at_vertex: bool) -> bool:
        base, pulls = self.best.part, self.best.pulls()
        present = base.present()
        doubtful: Mask = present & (pulls <= _FAINT * pulls.max()) if at_vertex else present

        def try_alone(some: list[int]) -> set[int] | bool:
            kept = present & ~doubtful
            kept[some] = True
            if not kept.any():
                return True
            found = self._try(base.only(kept))
            if isinstance(found, bool):
                return found
            self.best = found
            return set(found.part.places_in(base)[found.part.present()].tolist())

        order = np.argsort(pulls, kind="stable")
        minimal = drop_by_halves(order[doubtful[order]].tolist(), try_alone)
        if at_vertex and self.best.part is not base:  # so its members were not independent
            return self._drop(self._find_vertex(self.best.part))
        return minimal


def _extent(part: Part) -> int:
    p = part.problem
    return int(p.A.nnz + sum(p.A.shape) + (0 if isinstance(p, LP) else p.G.nnz))
