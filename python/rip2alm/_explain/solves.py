"""The solves behind one explanation, which share its settings and its time limit."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from time import perf_counter
from typing import Any

from .. import _settings
from .._problems import Program
from .._result import Result
from .._solver import class_of, solve

# These suit any problem. The others choose a method for the user's own.
_GENERAL = ("tol", "threads", "verbose", "monitor")
_MOMENT = 1e-9  # seconds: a time limit has to be positive


class Stopped(TimeoutError):
    """A limit, or the monitor, ended a solve."""


class Solves:
    def __init__(self, problem: Program, settings: Mapping[str, Any]) -> None:
        completed = _settings.complete(settings, problem.A.shape[1], class_of(problem))
        self.tol: float = completed["tol"]
        self._deadline = perf_counter() + completed["time_limit"]
        self._given = dict(settings)
        self._general = {name: settings[name] for name in _GENERAL if name in settings}

    def for_parts(self) -> Solves:
        """For problems with other variables, within the same time."""
        twin = copy.copy(self)
        twin._given = self._general
        return twin

    def own(self, problem: Program, **more: Any) -> Result:
        """Of a problem with the user's variables, under all settings. Any status is returned."""
        return self._solve(problem, self._given | more)

    def auxiliary(self, problem: Program, **more: Any) -> Result:
        """Raises Stopped if it is cut short."""
        if perf_counter() >= self._deadline:
            raise Stopped("time ran out; raise time_limit")
        return unless_stopped(self._solve(problem, self._general | more))

    def _solve(self, problem: Program, settings: dict[str, Any]) -> Result:
        settings["time_limit"] = max(self._deadline - perf_counter(), _MOMENT)
        try:
            return solve(problem, **settings)
        except KeyboardInterrupt as interrupt:
            vars(interrupt).pop("result", None)  # it is that of a problem which the user never saw
            raise


def unless_stopped(result: Result) -> Result:
    if result.status == "time_limit":
        raise Stopped("time ran out before there was an answer; raise time_limit")
    if result.status == "stopped":
        raise Stopped("the monitor stopped the run before there was an answer")
    return result
