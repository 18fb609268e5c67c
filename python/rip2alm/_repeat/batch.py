"""`solve_batch`."""

from __future__ import annotations

import operator
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core, _settings
from .._blas import calling_core
from .._input import Vector
from .._outcome import from_fields, sense_of
from .._problems import Program, detached, require_program
from .._result import Result
from .._solver import class_of
from .gradients import Gradients, Rows, weights
from .members import KEYWORDS, Members


class Batch:
    """The solutions of a batch. Each array has a row for each member; `batch[k]` is a Result."""

    x: Vector
    y: Vector
    z: Vector
    u: Vector
    objective: Vector
    success: NDArray[np.bool_]

    def __init__(self, members: Members, settings: dict[str, Any]) -> None:
        self._members, self._tol, self._threads = members, settings["tol"], settings["threads"]
        with calling_core():
            self._solved, outcomes = _core.solve_batch(*members.for_core(), settings)
        self._results: list[Any] = list(outcomes)
        vars(self).update({name: array.copy() for name, array in self._solved.items()})
        self.objective = sense_of(members.problem) * self.objective + 0.0

    def __len__(self) -> int:
        return len(self._results)

    def __getitem__(self, k: int) -> Result:
        k = operator.index(k)
        if not -len(self) <= k < len(self):
            raise IndexError(f"the batch has {len(self)} members, so none is number {k}")
        result = self._results[k]
        if not isinstance(result, Result):
            member = None if self._solved["success"][k] else self._members.member(k)
            result = from_fields(result.fields(), member or self._members.problem, self._tol, None)
            self._results[k] = result
        return result

    def __iter__(self) -> Iterator[Result]:
        return (self[k] for k in range(len(self)))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_results": list(self)}

    def __repr__(self) -> str:
        success = self._solved["success"]
        counts = Counter(optimal=int(success.sum()))
        counts.update(str(self[k].status) for k in np.flatnonzero(~success).tolist())
        return f"<Batch: {', '.join(f'{n} {status}' for status, n in counts.items())}>"

    def backward(
        self, dx: ArrayLike, *, dy: ArrayLike | None = None, du: ArrayLike | None = None
    ) -> Mapping[str, Any]:
        """By keyword, each member's gradient of `dx·x + dy·y + du·u`; zeros if it is not optimal.

        A matrix's come as one array if it was given as one, and otherwise as a list of sparse ones.
        """
        return pull_back(self._members, self._solved, self._threads, dx=dx, dy=dy, du=du)


def pull_back(members: Members, solved: Rows, threads: int, **given: Any) -> Gradients:
    side = weights(members.problem, (members.size,), **given)
    with calling_core():
        at, adjoint = _core.solve_linearised(*members.for_core(), solved, side, threads)
    return Gradients(members.problem, at, adjoint, members)


def batch_settings(problem: Program, given: Mapping[str, Any]) -> dict[str, Any]:
    settings = _settings.complete(given, problem.A.shape[1], class_of(problem))
    if settings["backend"] != "native" or settings["verbose"] or settings["monitor"]:
        raise ValueError(
            'a batch runs in the core alone: without verbose, monitor or backend="numpy"'
        )
    return settings


def solve_batch(problem: Program, **data_and_settings: Any) -> Batch:
    """Solves many problems that differ from `problem` in the data given, across the threads.

    Each given one of `c`, `P`, `A`, `b`, `row_lower`, `row_upper`, `lower`, `upper`, `G` and `h`
    has a leading axis, with an entry for each member. A list of sparse matrices will do. The other
    keywords are settings, and `time_limit` is for the whole batch.
    """
    require_program(problem, "a batch")
    settings = {name: value for name, value in data_and_settings.items() if name not in KEYWORDS}
    data = {
        name: value
        for name, value in data_and_settings.items()
        if name in KEYWORDS and value is not None
    }
    completed = batch_settings(problem, settings)
    return Batch(Members(detached(problem), data), completed)
