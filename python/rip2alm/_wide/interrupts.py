"""Holds Ctrl-C back while ranks exchange messages, where it would leave the others waiting."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any


class InterruptGate:
    """Shut at first. An interrupt that comes while it is shut is delivered when it next opens."""

    def __init__(self) -> None:
        self._open = self._pending = False
        self._handler: Any = None

    @contextmanager
    def installed(self) -> Iterator[None]:
        handler = signal.getsignal(signal.SIGINT)
        if not callable(handler) or threading.current_thread() is not threading.main_thread():
            yield
            return
        self._handler = handler
        signal.signal(signal.SIGINT, self._receive)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, handler)

    @contextmanager
    def set_to(self, is_open: bool) -> Iterator[None]:
        before, self._open = self._open, is_open
        try:
            self._deliver()
            yield
        finally:
            self._open = before
        self._deliver()

    def _receive(self, _number: int, _frame: FrameType | None) -> None:
        self._pending = True
        self._deliver()

    def _deliver(self) -> None:
        if self._open and self._pending:
            self._open = self._pending = False  # shut again, if the handler raises
            self._handler(signal.SIGINT, None)
            self._open = True
