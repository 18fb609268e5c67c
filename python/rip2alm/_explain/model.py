"""Explanations in the terms of a modelling tool whose constraints are rows and cones."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._problems import Program
from .conflict import Conflict, find_conflict
from .repair import HardConflict, Repair, repair, weights_of


@dataclass(frozen=True, eq=False, repr=False)
class ModelConflict(Conflict):
    constraints: list[Any]
    """The tool's own, for the rows and cones."""
    variables: list[Any]
    """Those whose bounds take part."""


@dataclass(frozen=True, eq=False, repr=False)
class ModelRepair(Repair):
    constraints: list[tuple[Any, float]]
    """Each of the tool's own that shifts, with its shift."""
    variables: list[tuple[Any, float]]
    """The same for those whose bounds shift."""


class Model(NamedTuple):
    problem: Program
    constraints: Sequence[Any]  # for each row, and then for each cone
    variables: Sequence[Any]
    # Of what the user names, among the constraints and then the variables; KeyError if unknown.
    places_of: Callable[[Any], Any]

    def find_conflict(self, settings: Mapping[str, Any]) -> ModelConflict | None:
        conflict = find_conflict(self.problem, **settings)
        return None if conflict is None else self._translated(conflict)

    def repair(
        self,
        hard: Iterable[Any],
        weights: Mapping[Any, float] | None,
        default: float = 1,
        /,
        **rest: Any,
    ) -> ModelRepair:
        (rows, columns), count = self.problem.A.shape, len(self.constraints)
        bounds = weights_of(self.problem, 1, rest.pop("bounds", np.inf), 1)[rows : rows + columns]
        each = np.append(np.full(count, float(default)), bounds)
        for constraint, weight in weighed(hard, weights):
            try:
                each[self.places_of(constraint)] = weight
            except KeyError:
                raise ValueError(f"{constraint} is not a constraint of this model") from None
        try:
            found = repair(
                self.problem, rows=each[:rows], cones=each[rows:count], bounds=each[count:], **rest
            )
        except HardConflict as error:
            if isinstance(error.conflict, Conflict):
                error.conflict = self._translated(error.conflict)
            raise
        constraints, variables = (
            [(owners[k], float(shifts[k])) for k in np.flatnonzero(shifts).tolist()]
            for owners, shifts in (
                (self.constraints, np.r_[found.rows, found.cones]),
                (self.variables, found.bounds),
            )
        )
        return ModelRepair(**vars(found), constraints=constraints, variables=variables)

    def _translated(self, conflict: Conflict) -> ModelConflict:
        places = np.r_[conflict.rows, self.problem.A.shape[0] + conflict.cones].tolist()
        columns = np.union1d(conflict.lower, conflict.upper).tolist()
        return ModelConflict(
            **vars(conflict),
            constraints=[self.constraints[k] for k in places],
            variables=[self.variables[j] for j in columns],
        )


def weighed(hard: Iterable[Any], weights: Mapping[Any, float] | None) -> list[tuple[Any, float]]:
    """The hard constraints come last, so that they prevail."""
    if not isinstance(hard, list | tuple | set | frozenset):
        raise TypeError(f"hard must be a list of constraints, not {type(hard).__name__}")
    if not isinstance(weights, Mapping | None):
        raise TypeError(f"weights must map constraints to numbers, not be {type(weights).__name__}")
    pairs = list((weights or {}).items())
    for constraint, weight in pairs:
        if not (isinstance(weight, numbers.Real) and float(weight) >= 0):
            raise ValueError(
                f"{constraint} has the weight {weight!r}; a weight is 0 or more, or infinity"
            )
    return [*pairs, *((constraint, np.inf) for constraint in hard)]
