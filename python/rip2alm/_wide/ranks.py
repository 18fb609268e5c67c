"""Rank 0 hands out tasks, and all ranks agree on their outcome, a failure too."""

from __future__ import annotations

import pickle
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple, NoReturn, TypeVar

from .interrupts import InterruptGate

T = TypeVar("T")

_LONGEST_NAP = 1e-3  # seconds; MPI's own waits spin, and would take a core from the Newton steps
_NAP_SHARE = 0.1  # of the wait so far, which is then no more than a tenth longer


class Alone:
    """The same methods, for a problem without a communicator."""

    rank = 0

    def everywhere(self, work: Callable[[], T]) -> list[T]:
        return [work()]

    def ask(
        self, worker: object, task: str, parts: list[tuple[Any, ...]], _merge: Callable[[T, T], T]
    ) -> T:
        return getattr(worker, task)(*parts[0])  # type: ignore[no-any-return]

    def lead(self, _worker: object, work: Callable[[], list[T]]) -> T:
        return work()[0]


class _Failure(NamedTuple):
    """An exception, in a form that is sure to travel."""

    rank: int
    pickled: bytes
    text: str


class Ranks:
    def __init__(self, comm: Any, gate: InterruptGate) -> None:
        self.rank: int = comm.Get_rank()
        self._comm, self._gate = comm, gate
        self._own_error: BaseException | None = None
        self._failure: _Failure | None = None  # the last that `ask` raised, with
        self._raised: BaseException | None = None  # the exception that it became

    def everywhere(self, work: Callable[[], T]) -> list[T]:
        """Every rank calls this, and gets the results of all."""
        own = self._attempt(work)
        self._meet()
        return [self._unwrapped(outcome) for outcome in self._comm.allgather(own)]

    def lead(self, worker: object, work: Callable[[], list[T]]) -> T:
        """Rank 0 does `work`, which returns a part for each rank. The others serve it till then."""
        if self.rank == 0:
            parts = self._attempt(work)
            if isinstance(parts, _Failure):
                parts = [parts] * self._comm.Get_size()
            return self._unwrapped(self._scatter([(None, part, None) for part in parts])[1])  # type: ignore[no-any-return]
        while True:
            task, part, merge = self._scatter(None)
            if task is None:
                return self._unwrapped(part)  # type: ignore[no-any-return]
            self._contribute(worker, task, part, merge)

    def ask(
        self, worker: object, task: str, parts: list[tuple[Any, ...]], merge: Callable[[T, T], T]
    ) -> T:
        """Inside `work`: each rank calls its worker's method. The answers merge along a tree."""
        with self._gate.set_to(False):
            outcome = self._contribute(worker, *self._scatter([(task, p, merge) for p in parts]))
        return self._unwrapped(outcome)  # type: ignore[no-any-return]

    def _scatter(self, messages: list[Any] | None) -> Any:
        self._meet()
        return self._comm.scatter(messages)

    def _contribute(
        self, worker: object, task: str, part: tuple[Any, ...], merge: Callable[[Any, Any], Any]
    ) -> Any:
        def join(first: Any, second: Any) -> Any:
            failures = [each for each in (first, second) if isinstance(each, _Failure)]
            return failures[0] if failures else self._attempt(partial(merge, first, second))

        own = self._attempt(partial(getattr(worker, task), *part))
        self._meet()
        # A binomial tree. The communicator's own `reduce` would copy each array four times.
        size, stride = self._comm.Get_size(), 1
        while stride < size and not self.rank & stride:
            if self.rank + stride < size:
                own = join(own, self._comm.recv(source=self.rank + stride))
            stride *= 2
        if self.rank > 0:
            self._comm.send(own, self.rank - stride)
        return own

    def _meet(self) -> None:
        request, began = self._comm.Ibarrier(), time.perf_counter()
        while not request.Test():
            time.sleep(min(_NAP_SHARE * (time.perf_counter() - began), _LONGEST_NAP))

    def _attempt(self, work: Callable[[], Any]) -> Any:
        try:
            with self._gate.set_to(True):
                return work()
        except BaseException as error:
            if error is self._raised:
                return self._failure
            self._own_error = error
            try:
                pickled = pickle.dumps(error)
            except Exception:
                pickled = b""
            lines = [f"{type(error).__name__}: {error}", *getattr(error, "__notes__", ())]
            return _Failure(self.rank, pickled, "\n".join(lines))

    def _unwrapped(self, outcome: Any) -> Any:
        if not isinstance(outcome, _Failure):
            return outcome
        error = self._own_error
        if outcome.rank != self.rank or error is None:
            try:
                error = pickle.loads(outcome.pickled)  # from a rank of the same job
            except Exception:
                error = RuntimeError(outcome.text)
            error.add_note(f"raised on rank {outcome.rank}")
        self._failure, self._raised = outcome, error
        raise error


@contextmanager
def team_of(comm: Any) -> Iterator[Alone | Ranks]:
    """On a copy of the communicator, so that a block's own messages cannot mix with these."""
    if comm is None:
        yield Alone()
        return
    from mpi4py.util import pkl5  # sends arrays as they are, and beyond 2 GB

    gate = InterruptGate()
    with gate.installed():
        private = comm.Dup()
        try:
            yield Ranks(pkl5.Intracomm(private), gate)
        finally:
            private.Free()


def fail_before_solving(comm: Any, error: Exception) -> NoReturn:
    """The error takes this rank's place in a solve's first exchange, so all learn of it."""
    with team_of(comm) as team:
        team.everywhere(partial(_raise, error))
    raise error


def _raise(error: Exception) -> None:
    raise error
