"""Lends SciPy's BLAS to the core, and keeps it to one thread while the core runs its own."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from scipy.linalg import cython_blas
from threadpoolctl import ThreadpoolController

from . import _core

_core.adopt_blas(cython_blas.__pyx_capi__)
_LIBRARIES = ThreadpoolController().select(user_api="blas").lib_controllers
_lock = threading.Lock()
_users = 0
_original: list[int] = []


@contextmanager
def blas_threads(for_numpy: int | None = None) -> Iterator[None]:
    """NumPy's own copy of the BLAS, which runs callbacks, gets at most `for_numpy` threads.

    The counts belong to the process, so they are restored when the last solve ends.
    """
    global _users, _original  # noqa: PLW0603
    with _lock:
        if _users == 0:
            _original = [library.num_threads for library in _LIBRARIES]
        _users += 1
        for library in _LIBRARIES:
            private = "numpy" in Path(library.filepath).parent.name
            limit = for_numpy if private else 1
            if limit is not None and library.num_threads > limit:
                library.set_num_threads(limit)
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if _users == 0:
                for library, count in zip(_LIBRARIES, _original, strict=True):
                    if library.num_threads != count:
                        library.set_num_threads(count)


def _renew_lock() -> None:
    """Another thread may have held the lock at the moment of the fork."""
    global _lock  # noqa: PLW0603
    _lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)
