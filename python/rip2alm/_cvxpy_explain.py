"""Conflicts, repairs and rays whose members are CVXPY's constraints and variables."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import cvxpy as cp
import numpy as np

from ._cvxpy_shifted import Shifted, shape_of
from ._explain.conflict import conflict_in
from ._explain.deletion import drop_by_halves
from ._explain.members import Part, Proof
from ._explain.model import weighed
from ._explain.ray import headline, ray_from, remedy
from ._explain.repair import HardConflict, repair_of, summary, weights_of
from ._explain.solves import Solves, Stopped, unless_stopped
from ._explain.text import Line, listing, verdict
from ._input import Vector
from ._modelling import has_feasible_point
from ._problems import LP
from ._result import Result, Status

_LONGEST = 60  # characters of a constraint; CVXPY writes whole matrices into it
_FEW = 4  # entries that are named
_NOISE = 1e-9  # of a ray whose largest entry is 1


@dataclass(frozen=True, eq=False, repr=False)
class Conflict:
    """It prints for a person, with the entries that take part."""

    constraints: list[Any]
    """The user's own, in the problem's order."""
    minimal: bool
    """Whether the rest was shown to be feasible without any one of them."""
    _text: str = field(kw_only=True)

    def __repr__(self) -> str:
        return self._text


@dataclass(frozen=True, eq=False, repr=False)
class Repair:
    constraints: list[tuple[Any, Vector]]
    """Each that shifts, with an entry for each of its own: what is added to its right-hand side."""
    size: float
    result: Result
    _text: str = field(kw_only=True)

    def __repr__(self) -> str:
        return self._text


@dataclass(frozen=True, eq=False, repr=False)
class Ray:
    variables: list[tuple[Any, Vector]]
    """Each that runs off, with its direction."""
    _text: str = field(kw_only=True)

    def __repr__(self) -> str:
        return self._text


class Explainer:
    def __init__(self, problem: Any, settings: Mapping[str, Any], *compiler: Any) -> None:
        if not isinstance(problem, cp.Problem):
            raise TypeError(f"a CVXPY Problem is needed, not {type(problem).__name__}")
        self._problem, self._compiler = problem, compiler
        self._solves = Solves(LP([0]), settings).for_parts()
        self._names: dict[int, str] = {}
        for k, constraint in enumerate(problem.constraints):
            label = getattr(constraint, "label", None)
            self._names.setdefault(constraint.id, label or f"constraints[{k}]")
        self._constraints = list({c.id: c for c in problem.constraints}.values())

    def find_conflict(self, constraints: Sequence[Any] | None = None) -> Conflict | None:
        # The domains of the objective's atoms are constraints too.
        domain = [c for c in self._problem.objective.args[0].domain if c.is_dcp()]
        members = {
            c.id: c for c in (*(self._constraints if constraints is None else constraints), *domain)
        }
        base = self._compiled(members.values())
        found = conflict_in(base.problem, self._solves)
        if found is None:
            return None
        best, minimal = _shares(base, found.certificate, members), False

        def try_alone(some: list[int]) -> dict[int, Vector] | bool:
            """`base` still has the domains of the others' atoms, so it proves only feasibility."""
            nonlocal base, best
            if self._solves.auxiliary(Part.whole(base.holding(some)).problem).success:
                return True
            alone = self._compiled(members[key] for key in some)
            inner = conflict_in(alone.problem, self._solves)
            if inner is None:
                return True
            base, best = alone, _shares(alone, inner.certificate, some)
            return best

        with suppress(Stopped):
            try_alone([key for key in best if best[key].any()])
            minimal = drop_by_halves(sorted(best, key=lambda key: best[key].sum()), try_alone)
        lines = [self._line(members[key], shares) for key, shares in best.items()]
        own = [c for c in self._constraints if c.id in best]
        return Conflict(
            own, minimal, _text=_conflict_text(lines, [members[k] for k in best], minimal)
        )

    def repair(self, hard: Iterable[Any], weights: Mapping[Any, float] | None, norm: int) -> Repair:
        each = dict.fromkeys(self._names, 1.0)
        for constraint, weight in weighed(hard, weights):
            if getattr(constraint, "id", None) not in each:
                raise ValueError(f"{constraint} is not a constraint of this problem")
            each[constraint.id] = weight
        shifted = Shifted(self._problem.objective, self._constraints, self._compiler)
        bounds = np.full(len(shifted.problem.c), np.inf)
        for key, columns in shifted.columns.items():
            bounds[columns] = each[key]
        try:
            members = weights_of(shifted.problem, np.inf, bounds, np.inf)
            found = repair_of(shifted.problem, members, norm, self._solves)
        except HardConflict:
            # A constraint that shifts freely still has its atoms' domains.
            kept = [
                c for c in self._constraints if np.isinf(each[c.id]) or c.id not in shifted.columns
            ]
            raise HardConflict(self.find_conflict(kept) or self.find_conflict()) from None

        result, moved, lines = found.result, [], []
        for c in self._constraints:
            if (shifts := found.bounds[shifted.columns_of([c.id])]).any():
                moved.append((c, shifts.reshape(shape_of(c), order="F")))
                line = self._line(c, np.abs(each[c.id] * shifts) ** norm, shifts != 0)
                lines.append(line._replace(amount=shifts[np.abs(shifts).argmax()]))
        if has_feasible_point(result):
            values = shifted.values(replace(result, status=Status.optimal))
            for variable in self._problem.variables():
                variable.save_value(values[variable.id])
        sense = -1 if isinstance(self._problem.objective, cp.Maximize) else 1
        text = summary(found.size, lines, replace(result, objective=sense * result.objective + 0.0))
        return Repair(moved, found.size, result, _text=text)

    def find_ray(self) -> Ray | None:
        shifted = Shifted(self._problem.objective, self._constraints, self._compiler)
        result = unless_stopped(self._solves.own(shifted.problem))
        ray = ray_from(shifted.problem, result, self._solves)
        if ray is None:
            return None
        step = 1 + np.abs(result.x).max()
        here, there = (
            shifted.values(replace(result, status=Status.optimal, x=result.x + t * ray.direction))
            for t in (0, step)
        )
        moving, lines = [], []
        for v in self._problem.variables():
            change = there[v.id] - here[v.id]
            rates = (
                np.reshape(change.toarray() if hasattr(change, "toarray") else change, v.shape)
                / step
            )
            if (fast := np.abs(rates) > _NOISE).any():
                moving.append((v, np.where(fast, rates, 0)))
            for index in map(tuple, np.argwhere(fast).tolist()):
                rate = float(rates[index].real or rates[index].imag)
                lines.append(Line(f"{v.name()}{list(index) or ''}", remedy(rate), abs(rate), rate))
        return Ray(moving, _text=f"{headline(len(lines))}\n{listing(lines, 'rate')}")

    def _compiled(self, constraints: Iterable[Any]) -> Shifted:
        return Shifted(cp.Minimize(0), list(constraints), self._compiler)

    def _line(self, constraint: Any, shares: Vector, used: Any = None) -> Line:
        text, shape = " ".join(str(constraint).split()), shape_of(constraint)
        text = text if len(text) <= _LONGEST else f"{text[: _LONGEST - 3]}..."
        entries = np.flatnonzero(shares if used is None else used)
        if 0 < len(entries) < np.prod(shape):
            places = np.transpose(np.unravel_index(entries[:_FEW], shape, order="F")).tolist()
            more = f" and {len(entries) - _FEW} more" if len(entries) > _FEW else ""
            text += f"  at {', '.join(map(str, places))}{more}"
        name = self._names.get(constraint.id, "the objective's domain")
        return Line(name, text, float(shares.sum()), np.nan)


def _shares(shifted: Shifted, certificate: Vector | None, ids: Iterable[int]) -> dict[int, Vector]:
    """The size of the multiplier of each entry of each constraint."""
    whole, z = Part.whole(shifted.problem), np.ones(len(shifted.problem.c))
    if certificate is not None:
        _, lower, upper, _ = whole.split(Proof(whole, certificate).multipliers)
        z = upper - lower
    return {key: z[shifted.columns_of([key])] for key in ids}


def _conflict_text(lines: list[Line], members: list[Any], minimal: bool) -> str:
    variables = {v.id: v for constraint in members for v in constraint.variables()}.values()
    given = [
        f"{v.name()} ({', '.join(names)})"
        for v in variables
        if (names := [name for name, value in v.attributes.items() if value])
    ]
    more = f" and {len(given) - _FEW} more" if len(given) > _FEW else ""
    note = f"\nAttributes are taken as given: {', '.join(given[:_FEW])}{more}." if given else ""
    return f"{verdict(len(lines), minimal)}\n{listing(lines, '')}{note}"
