"""The bookkeeping around the outer loop: limits, the best point, the history and the averages."""

from __future__ import annotations

from collections.abc import Callable
from time import perf_counter
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._input import Vector
from .._report.observer import Observer

STALLED_STEPS = 300
IDLE_STEPS = 12
IDLE_STEPS_ON_SCHEDULE = 100
LONGEST_SILENCE = 0.25  # seconds; a monitor is promised a call in every second


class Point(NamedTuple):
    x: Vector
    y: Vector
    z: Vector
    mu: Vector
    objective: float = np.nan
    errors: tuple[float, float, float] = (np.inf, np.inf, np.inf)
    u: Vector = np.zeros(0)

    @property
    def worst(self) -> float:
        return float(np.nan_to_num(np.max(self.errors), nan=np.inf, posinf=np.inf))


class IterateEvaluator(Protocol):
    def point(self) -> Point:
        """The trial point in the user's terms, with its errors."""

    def proof(self) -> tuple[str, Vector] | None:
        """`infeasible` or `unbounded` with a certificate, if the last move shows one."""

    def in_user_units(self, w: Vector) -> Vector: ...


class Ended(Exception):
    """Carries a status out from any depth."""


class Run:
    evaluator: IterateEvaluator

    def __init__(self, settings: dict[str, Any], observer: Observer, first: Point) -> None:
        self.settings, self._observer = settings, observer
        self.best = first
        self.history: list[tuple[Any, ...]] = []
        self.certificate: Vector | None = None
        self.newton_steps = self.pcg_steps = self.factorizations = 0
        self._began = self._reported = perf_counter()
        self._sums: list[Any] = [0.0, 0.0, 0.0]  # Σ σ, Σ σx, Σ σy
        self._pcg_before = self._stalled = self._idle = 0
        self._benchmark = self._last_error = np.inf

    def time_left(self) -> float:
        return float(self.settings["time_limit"] - (perf_counter() - self._began))

    def poll(self) -> None:
        if self.time_left() <= 0:
            raise Ended("time_limit")
        if perf_counter() > self._reported + LONGEST_SILENCE:
            self._report(np.nan, ())

    def _report(self, objective: float, errors: tuple[float, ...]) -> None:
        self._reported = perf_counter()
        seconds = self._reported - self._began
        if self._observer.on_progress("alm", len(self.history), seconds, objective, errors):
            raise Ended("stopped")

    def count_newton_step(self) -> None:
        self.poll()
        self.newton_steps += 1

    def after_failure(self, can_retry: bool) -> str | None:
        return self._status(self._assess(), idle=False) or (None if can_retry else "inaccurate")

    def after_step(
        self, w: Vector, *, sigma: float, tau: float, steps: int, test: tuple[float, float]
    ) -> str | None:
        point = self._assess()
        terms = (sigma, sigma * point.x, sigma * point.y)
        self._sums = [total + term for total, term in zip(self._sums, terms, strict=True)]
        pcg_steps, self._pcg_before = self.pcg_steps - self._pcg_before, self.pcg_steps
        step = (
            len(self.history),
            sigma,
            tau,
            point.errors,
            point.objective,
            steps,
            pcg_steps,
            *test,
        )
        self.history.append((*step, test[0] > test[1], False, perf_counter() - self._began))

        def fetch(name: str) -> Vector:
            if name == "support":
                return np.zeros(0)
            return (
                self.evaluator.in_user_units(w) if name == "w" else np.array(getattr(point, name))
            )

        if self._observer.on_step(self.history[-1], fetch):
            return "stopped"
        self._report(point.objective, point.errors)
        return self._status(point, idle=steps == 0 or test[0] > test[1])

    def _assess(self) -> Point:
        point = self.evaluator.point()
        if point.worst <= self.best.worst:
            self.best = point
        return point

    def _status(self, point: Point, idle: bool) -> str | None:
        if point.worst <= self.settings["tol"]:
            return "optimal"
        self.poll()
        if point.worst > 0.9 * self._last_error and (proof := self.evaluator.proof()):
            self.best, self.certificate = point, proof[1]
            return proof[0]
        self._last_error = point.worst
        if point.worst < 0.9 * self._benchmark:
            self._benchmark, self._stalled, self._idle = point.worst, 0, 0
        self._stalled, self._idle = self._stalled + 1, (self._idle + 1) * idle
        if callable(self.settings["sigma"]):
            return "inaccurate" if self._idle > IDLE_STEPS_ON_SCHEDULE else None
        return "inaccurate" if self._stalled > STALLED_STEPS or self._idle > IDLE_STEPS else None

    def result(self, solve: Callable[[], str], side: str, metric: str) -> dict[str, Any]:
        """Runs `solve`, and describes the outcome as the native backend does."""
        interrupt = None
        try:
            self._report(np.nan, ())
            status = solve()
        except Ended as ended:
            status = str(ended)
        except KeyboardInterrupt as error:
            status, interrupt = "stopped", error
        total, x_sum, y_sum = self._sums if self.history else (1.0, self.best.x, self.best.y)
        work = (len(self.history), self.newton_steps, self.pcg_steps, self.factorizations, 0, 0)
        return self.best._asdict() | {
            "status": status,
            "certificate": self.certificate if status in ("infeasible", "unbounded") else None,
            "x_average": x_sum / total,
            "y_average": y_sum / total,
            "history": self.history,
            "interrupt": interrupt,
            "stats": {
                "side": side,
                "metric": metric,
                "phases": [("alm", *work, perf_counter() - self._began)],
                "threads": 1,
                "rows": len(self.best.y),
                "columns": len(self.best.x),
            },
        }
