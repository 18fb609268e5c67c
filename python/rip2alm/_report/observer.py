"""Passes a running solve's steps to the user's callback and to the verbose table."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from time import perf_counter
from typing import Any, TextIO

import numpy as np

from .._input import Vector
from .._result import Step, make_step

Callback = Callable[[Step], object]

_HEADER = (
    f"{'phase':<12}{'step':>7}{'objective':>17}{'primal':>9}{'dual':>9}{'gap':>9}"
    f"{'seconds':>9}{'sigma':>9}{'newton':>7}{'pcg':>7}"
)
_QUIET_SECONDS = 5.0  # after this long without a line, the table says that work goes on
_FIRST_ORDER_SECONDS = 0.5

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

    def __init__(self, callback: Callback | None, verbose: bool, sense: float) -> None:
        self.verbose = verbose
        self.has_callback = callback is not None
        self.wants_steps = verbose or self.has_callback
        self._callback = callback
        self._sense = sense
        self._began = self._printed = perf_counter()

    def begin(self, title: object) -> None:
        if self.verbose:
            self._print(f"{title}\n{_HEADER}")

    def on_step(self, fields: tuple[Any, ...], fetch: Callable[[str], Vector]) -> bool:
        step = make_step(fields, self._sense)
        if self.verbose and step.sigma == 0:
            self._print(_line("quasi-newton", step))
        elif self.verbose:
            work = f"{step.sigma:>9.1e}{step.newton_steps:>7}{step.pcg_steps:>7}"
            self._print(_line("alm", step) + work + "  restart" * step.restarted)
        if self._callback is None:
            return False
        step._fetch = fetch
        try:
            answer = self._callback(step)
        finally:
            step._fetch = None
        return isinstance(answer, int | np.bool_) and bool(answer)

    def on_progress(self, phase: str, fields: tuple[Any, ...]) -> None:
        if phase != "first-order" or perf_counter() - self._printed > _FIRST_ORDER_SECONDS:
            self._print(_line(phase, make_step(fields, self._sense)))

    def on_heartbeat(self) -> None:
        if perf_counter() - self._printed > _QUIET_SECONDS:
            self._print(f"{'working':<63}{perf_counter() - self._began:>9.2f}")

    def end(self, summary: object) -> None:
        if self.verbose:
            self._print(str(summary))

    def _print(self, text: str) -> None:
        for stream in _streams.get():
            print(text, file=stream, flush=True)
        self._printed = perf_counter()


def _line(phase: str, step: Step) -> str:
    errors = "".join(f"{error:>9.1e}" for error in step.errors)
    return f"{phase:<12}{step.k:>7}{step.objective:>17.8e}{errors}{step.seconds:>9.2f}"
