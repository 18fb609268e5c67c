"""`find_ray`."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Unpack

import numpy as np
import scipy.sparse as sp

from .. import _core
from .._blas import calling_core
from .._core_data import core_data
from .._input import Vector
from .._problems import LP, Program, require_program
from .._result import Result
from .._settings import Settings
from .members import Indices
from .solves import Solves, Stopped, unless_stopped
from .text import Line, Names, listing


@dataclass(frozen=True, eq=False, repr=False)
class Ray:
    """A direction in which the objective improves without end. It prints for a person."""

    direction: Vector
    """Its largest entry is 1 in size."""
    columns: Indices
    """The variables that run off. A bound in the way of any one of them stops this ray."""
    _lines: list[Line] = field(kw_only=True)

    def __repr__(self) -> str:
        return f"{headline(len(self._lines))}\n{listing(self._lines, 'rate')}"


def headline(count: int) -> str:
    who = "this variable runs" if count == 1 else f"these {count} variables run"
    return f"The objective improves without end as {who} off."


def find_ray(problem: Program, **settings: Unpack[Settings]) -> Ray | None:
    """Why a problem is unbounded, or None if it is not. Without cones, few variables move."""
    require_program(problem, "a ray")
    solves = Solves(problem, settings)
    return ray_from(problem, unless_stopped(solves.own(problem)), solves)


def ray_from(problem: Program, result: Result, solves: Solves) -> Ray | None:
    if result.success or result.status == "infeasible":
        return None
    if result.certificate is None:
        raise RuntimeError(f"found neither a solution nor a ray. {result.message}")
    direction = result.certificate / np.abs(result.certificate).max()
    if not getattr(problem, "cones", ()):
        with suppress(Stopped):
            direction = _extreme(problem, direction, solves)
    names, columns = Names(problem), np.flatnonzero(direction)
    gains = np.maximum((1 if problem.maximize else -1) * problem.c * direction, 0)
    lines = [
        Line(names.column(j), remedy(direction[j]), float(gains[j]), float(direction[j]))
        for j in columns.tolist()
    ]
    return Ray(direction, columns, _lines=lines)


def remedy(rate: float) -> str:
    return (
        "rises; an upper bound would stop it" if rate > 0 else "falls; a lower bound would stop it"
    )


def _extreme(p: Program, known: Vector, solves: Solves) -> Vector:
    """The ray of least 1-norm, at a vertex, where few variables move."""
    rises, falls = np.flatnonzero(np.isinf(p.upper)), np.flatnonzero(np.isinf(p.lower))
    columns, signs = np.r_[rises, falls], np.repeat([1.0, -1.0], [len(rises), len(falls)])
    P = getattr(p, "P", None)
    flat = [] if P is None else [P]
    rows = sp.vstack([p.A, *flat, sp.csc_array(p.c[None] / (p.c @ known))], format="csc")
    rest = np.r_[np.zeros(rows.shape[0] - p.A.shape[0] - 1), 1]
    low, high = (np.r_[np.where(np.isinf(b), b, 0), rest] for b in (p.row_lower, p.row_upper))
    moves = rows[:, columns] @ sp.diags_array(signs)
    rays = LP(np.ones(len(signs)), moves, row_lower=low, row_upper=high, lower=0)
    result = solves.auxiliary(rays, crossover=True)
    candidate = np.bincount(columns, signs * result.x, len(p.c)).astype(float)
    with calling_core():
        ray = _core.proof(core_data(p), candidate, True) if result.success else None
    return known if ray is None else ray / np.abs(ray).max()
