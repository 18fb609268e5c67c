"""`find_conflict`."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Unpack

import numpy as np

from .._input import Vector
from .._problems import LP, Conic, Program, require_program
from .._settings import Settings
from .members import Indices, Part, Proof
from .search import Search, crossed, first_proof
from .solves import Solves, Stopped
from .text import Line, Names, lines_of, listing, verdict


@dataclass(frozen=True, eq=False, repr=False)
class Conflict:
    """Constraints that cannot hold together, by their sorted indices. It prints for a person."""

    rows: Indices
    lower: Indices
    upper: Indices
    cones: Indices
    minimal: bool
    """Whether the rest was shown to be feasible without any one member."""
    certificate: Vector | None
    """A Farkas vector for the members alone, laid out as a Result's. None if bounds cross."""
    problem: LP | Conic
    """The members alone, over the variables that they use, with names and no objective."""
    _lines: list[Line] = field(kw_only=True)

    def __repr__(self) -> str:
        return f"{verdict(len(self._lines), self.minimal)}\n{listing(self._lines, 'shift')}"


def find_conflict(problem: Program, **settings: Unpack[Settings]) -> Conflict | None:
    """Rows, bounds and cones that cannot hold together, or None if the problem is feasible.

    At `time_limit` it returns the smallest conflict so far, or raises TimeoutError if there is
    none. On Ctrl-C, the KeyboardInterrupt has that one, or None, as its attribute `conflict`.
    """
    require_program(problem, "a conflict")
    return conflict_in(problem, Solves(problem, settings))


def conflict_in(
    problem: Program, solves: Solves, whole: Part | None = None, known: Vector | None = None
) -> Conflict | None:
    """Among all constraints, or those of `whole`. `known` is a Farkas vector for them."""
    whole = whole or Part.whole(problem)
    if (part := crossed(whole)) is not None:
        return _conflict(problem, part, True)
    search = None
    try:
        first = first_proof(whole, solves) if known is None else Proof(whole, known).trimmed()
        if first is None:
            return None
        search = Search(whole, first, solves)
        with suppress(Stopped):
            search.run()
    except KeyboardInterrupt as interrupt:
        vars(interrupt)["conflict"] = search and _conflict(problem, search.best, False)
        raise
    return _conflict(problem, search.best, search.minimal)


def _conflict(problem: Program, found: Proof | Part, minimal: bool) -> Conflict:
    """A part with no proof is one whose bounds cross."""
    part = found.part if isinstance(found, Proof) else found
    p, names, present = part.problem, Names(problem), part.present()
    vars(p).update(
        row_names=[names.row(i) for i in part.rows.tolist()],
        column_names=[names.column(j) for j in part.columns.tolist()],
        _cone_names=[names.cone(k) for k in part.cones.tolist()],
    )
    members, certificate = np.flatnonzero(present), None
    if not isinstance(found, Proof):
        gap = np.max(np.r_[p.row_lower - p.row_upper, p.lower - p.upper])
        shares, shifts = np.ones(len(members)), np.array([-gap, gap])[: len(members)]
    else:
        rows = problem.A.shape[0]
        terms, multipliers = found.terms()[members], found.multipliers[members]
        with np.errstate(divide="ignore"):
            shares, shifts = np.abs(terms), -terms.sum() / multipliers
        certificate = np.zeros(rows + len(getattr(problem, "h", ())))
        certificate[np.r_[part.rows, rows + part.entries]] = found.vector
    _, lower, upper, _ = part.split(present)
    places = part.rows, part.columns[lower], part.columns[upper], part.cones
    lines = lines_of(p, members, shares.tolist(), shifts.tolist())
    return Conflict(*places, minimal, certificate, p, _lines=lines)
