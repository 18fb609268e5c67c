"""Compression, and writes that are whole or not at all."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import IO, Any


def _open_gzip(raw: IO[bytes], mode: str = "rb") -> gzip.GzipFile:
    """With no name or time in its header, so that equal text gives an equal file."""
    return gzip.GzipFile("", mode, compresslevel=6, fileobj=raw, mtime=0)


COMPRESSION: dict[str, tuple[bytes, Callable[..., Any]]] = {
    ".gz": (b"\x1f\x8b", _open_gzip),
    ".bz2": (b"BZh", bz2.open),
    ".xz": (b"\xfd7zXZ\x00", lzma.open),
}


def format_suffix(path: PurePath) -> str:
    """The suffix, in lower case, before any that stands for compression."""
    return (path.with_suffix("") if path.suffix.lower() in COMPRESSION else path).suffix.lower()


@contextmanager
def atomic_text(path: Path, encoding: str = "utf-8") -> Iterator[IO[str]]:
    """A stream whose content replaces `path` only once it is complete. Compresses by suffix."""
    target = path.resolve()
    replaceable = path.is_file() or not path.exists()  # a device or a pipe is not
    draft = target.with_name(f".rip2alm-{secrets.token_hex(6)}.part") if replaceable else path
    try:
        with draft.open("xb" if replaceable else "wb") as raw:
            compression = COMPRESSION.get(path.suffix.lower())
            packed = compression[1](raw, "wb") if compression else raw
            with io.TextIOWrapper(packed, encoding, newline="") as stream:
                yield stream
        if replaceable:
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
    except OSError as error:
        error.filename = str(path)
        raise
    finally:
        if replaceable:
            draft.unlink(missing_ok=True)
