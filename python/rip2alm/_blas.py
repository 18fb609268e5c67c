"""Lends SciPy's BLAS to the core, and keeps it to one thread while the core runs its own."""

from __future__ import annotations

import atexit
import os
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import cython_blas, cython_lapack
from threadpoolctl import ThreadpoolController

from . import _core, _input

_PATIENCE = 5.0  # seconds at the exit; a solve stops within about one, unless a callback holds it
# A BLAS splits no product of this order among threads, and setting its count would be a tenth of
# such a solve, and wake its threads after a fork.
_UNSPLIT_ORDER = 32


def belongs_to_numpy(library: Path, package: Path) -> bool:
    """A wheel keeps its libraries inside the package on macOS, and beside it elsewhere."""
    folders = library.resolve().parents
    return any(folder.resolve() in folders for folder in (package, package.with_suffix(".libs")))


def adopt(routines: dict[str, object]) -> bool:
    """Returns whether the core took them."""
    if not (adopted := _core.adopt_blas(routines)):
        _input.warn(
            "rip2alm cannot use this SciPy's BLAS, which takes 64-bit integers or other arguments "
            "than expected. Dense work falls back on Eigen, and may be several times slower",
            RuntimeWarning,
        )
    return adopted


class _Library:
    """One BLAS, with the limits that running solves have asked for."""

    def __init__(self, controller: Any) -> None:
        self.runs_callbacks = belongs_to_numpy(Path(controller.filepath), Path(np.__file__).parent)
        self._get: Callable[[], int] = controller.get_num_threads
        self._per_thread = getattr(controller, "threading_layer", None) == "openmp"
        self._set = controller.set_num_threads if self._per_thread else _shared_setter(controller)
        self._limits: dict[int, list[int]] = {}  # by thread, or under 0 if they share one count
        self._counts: dict[int, tuple[int, int]] = {}  # the user's, and the one set in its place

    def limit(self, threads: int) -> bool:
        """Returns whether it has to be released: not if the user's own count is 1."""
        if not self._counts and self._get() == 1:
            return False
        self._limits.setdefault(self._scope(), []).append(threads)
        self._apply()
        return True

    def release(self, threads: int) -> None:
        if threads in (limits := self._limits.get(self._scope(), [])):
            limits.remove(threads)
        self._apply()

    def release_all(self) -> None:
        self._limits.clear()
        self._apply()

    def _scope(self) -> int:
        return threading.get_ident() if self._per_thread else 0

    def _apply(self) -> None:
        scope, now = self._scope(), self._get()
        users, ours = self._counts.pop(scope, (now, now))
        if now != ours:  # the user has set another count meanwhile
            users = now
        wanted = min([users, *self._limits.get(scope, [])])
        if wanted != now:
            self._set(wanted)
        if wanted != users:
            self._counts[scope] = users, wanted


def _shared_setter(controller: Any) -> Callable[[int], object]:
    """threadpoolctl's own setter may bind the count to one thread, and ignore all others."""
    names = [f"{a}openblas_set_num_threads{b}" for a in ("", "scipy_") for b in ("", "64_", "_64")]
    for name in (*names, "MKL_Set_Num_Threads"):
        if (function := getattr(controller.dynlib, name, None)) is not None:
            return function  # type: ignore[no-any-return]
    return controller.set_num_threads  # type: ignore[no-any-return]


ADOPTED = adopt(cython_blas.__pyx_capi__ | cython_lapack.__pyx_capi__)
_LIBRARIES = list(map(_Library, ThreadpoolController().select(user_api="blas").lib_controllers))
_lock = threading.RLock()
_changed = threading.Condition(_lock)
_solving: list[int] = []  # the threads that are inside the core
_exiting: int | None = None


class calling_core:
    """Surrounds each call of the core that gives up the GIL, so that the exit waits for it.

    Meanwhile the core's BLAS has one thread, and NumPy's own copy, which runs callbacks, has at
    most `for_numpy`. `order` bounds that of the dense matrices, where the caller knows a bound.
    """

    __slots__ = ("_for_numpy", "_libraries", "_limits")

    def __init__(self, for_numpy: int | None = None, order: int = sys.maxsize) -> None:
        self._for_numpy = for_numpy
        self._libraries = _LIBRARIES if order > _UNSPLIT_ORDER else ()

    def __enter__(self) -> None:
        thread = threading.get_ident()
        limits: list[tuple[_Library, int]] = []
        self._limits = limits
        with _lock:
            if _exiting is not None and _exiting != thread:
                raise SystemExit
            _solving.append(thread)
            for library in self._libraries:
                threads = self._for_numpy if library.runs_callbacks else 1
                if threads is not None and library.limit(threads):
                    limits.append((library, threads))

    def __exit__(self, *_: object) -> None:
        with _lock:
            for library, threads in self._limits:
                library.release(threads)
            _solving.remove(threading.get_ident())
            if _exiting is not None:
                _changed.notify_all()


@atexit.register
def _stop_daemon_solves() -> None:
    """The BLAS frees its buffers at the exit, so no daemon thread may still be using them."""
    global _exiting  # noqa: PLW0603
    with _changed:
        _exiting = threading.get_ident()
        _core.stop_other_threads()
        _changed.wait_for(lambda: not _solving, _PATIENCE)


def _forget_other_threads() -> None:
    """A child has only the thread that forked. Another may have held the lock, or a limit."""
    global _lock, _changed  # noqa: PLW0603
    _lock = threading.RLock()
    _changed = threading.Condition(_lock)
    _solving[:] = [thread for thread in _solving if thread == threading.get_ident()]
    if not _solving:
        for library in _LIBRARIES:
            library.release_all()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_other_threads)
