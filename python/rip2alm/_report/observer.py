"""Passes a running solve's steps to the user's callback and monitor, and to the verbose table."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from time import perf_counter
from typing import Any, TextIO

import numpy as np

from .._input import Vector
from .._result import Errors, Progress, Step, make_step

Callback = Callable[[Step], object]

_HEADER = (
    f"{'phase':<12}{'step':>7}{'objective':>17}{'primal':>9}{'dual':>9}{'gap':>9}"
    f"{'seconds':>9}{'sigma':>9}{'newton':>7}{'pcg':>7}"
)
_QUIET_SECONDS = 5.0  # after this long without a line, the table says that work goes on
# First-order steps are too many to print, and the others here get their lines from `on_step`.
_SECONDS_BETWEEN_LINES = {"first-order": 0.5, "alm": np.inf, "quasi-newton": np.inf}

_streams: ContextVar[Sequence[TextIO | None]] = ContextVar("streams", default=(None,))


@contextmanager
def logging_to(streams: Sequence[TextIO | None]) -> Iterator[None]:
    """Where the tables of this thread's solves go. None stands for `sys.stdout`."""
    token = _streams.set(streams)
    try:
        yield
    finally:
        _streams.reset(token)


class Observer:
    """Lines are whole and flushed, so that they show at once in a terminal, a log or a notebook."""

    def __init__(
        self,
        callback: Callback | None,
        verbose: bool,
        sense: float,
        monitor: Callable[[Progress], object] | None = None,
    ) -> None:
        self.verbose = verbose
        self.has_callback = callback is not None
        self.wants_steps = verbose or self.has_callback
        self.wants_progress = verbose or monitor is not None
        self._callback, self._monitor = callback, monitor
        self._sense = sense
        self._began = self._printed = perf_counter()

    def begin(self, title: object) -> None:
        if self.verbose:
            self._print(f"{title}\n{_HEADER}")

    def on_step(self, fields: tuple[Any, ...], fetch: Callable[[str], Vector]) -> bool:
        step = make_step(fields, self._sense)
        if self.verbose:
            phase = "alm" if step.sigma else "quasi-newton"
            line = _line(Progress(phase, step.k, step.seconds, step.objective, step.errors))
            work = f"{step.sigma:>9.1e}{step.newton_steps:>7}{step.pcg_steps:>7}"
            self._print(line + work * bool(step.sigma) + "  restart" * step.restarted)
        if self._callback is None:
            return False
        step._fetch = fetch
        try:
            answer = self._callback(step)
        finally:
            step._fetch = None
        return _says_stop(answer)

    def on_progress(
        self, phase: str, k: int, seconds: float, objective: float, errors: tuple[float, ...]
    ) -> bool:
        progress = Progress(phase, k, seconds, None, None)
        if not np.isnan(objective):
            progress = Progress(phase, k, seconds, self._sense * objective, Errors(*errors))
        quiet = perf_counter() - self._printed
        if progress.errors is None:
            self.on_heartbeat(f"{phase:<12}{k:>7}")
        elif self.verbose and quiet > _SECONDS_BETWEEN_LINES.get(phase, 0):
            self._print(_line(progress))
        return self._monitor is not None and _says_stop(self._monitor(progress))

    def on_factor(self, entries: float, flops: float, size: float) -> None:
        if self.verbose:
            self._print(
                f"{'factor':<12}{entries:.1e} entries, {flops:.1e} flops, {size / 2**20:,.0f} MB"
            )

    def on_heartbeat(self, doing: str = "working") -> None:
        if self.verbose and perf_counter() - self._printed > _QUIET_SECONDS:
            self._print(f"{doing:<63}{perf_counter() - self._began:>9.2f}")

    def end(self, summary: object) -> None:
        if self.verbose:
            self._print(str(summary))

    def _print(self, text: str) -> None:
        for stream in _streams.get():
            print(text, file=stream, flush=True)
        self._printed = perf_counter()


def _says_stop(answer: object) -> bool:
    return isinstance(answer, int | np.bool_) and bool(answer)


def _line(at: Progress) -> str:
    errors = "".join(f"{error:>9.1e}" for error in at.errors or ())
    return f"{at.phase:<12}{at.iteration:>7}{at.objective:>17.8e}{errors}{at.seconds:>9.2f}"
