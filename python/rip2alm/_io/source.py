"""The bytes of a model, from a path or an open file, unpacked within limits."""

from __future__ import annotations

import io
import lzma
import os
import stat
import zipfile
import zlib
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import IO, Any, TypeAlias

from .disk import COMPRESSION, format_suffix

Source: TypeAlias = "str | os.PathLike[str] | IO[bytes] | IO[str]"

MAX_LINE = 2**27  # an objective of several million terms may stand on one line
_ANY_FILE = 2**28  # bytes that any file may unpack to; they take under a second
_RATIO = 300  # real models shrink some tens of times, and filler about a thousand
_CHUNK = 2**24
_LAYERS = 2  # a compressed file in an archive
_ZIP = b"PK\x03\x04"
_MODELS = (".mps", ".qps", ".lp", ".cbf", ".dat-s")
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)


@dataclass
class Limits:
    size: float | None
    line: float

    def check_lines(self, text: bytes) -> None:
        begin = 0
        while len(text) - begin > self.line:
            window = (begin, begin + int(self.line) + 1)
            if (end := max(text.rfind(b"\n", *window), text.rfind(b"\r", *window))) < 0:
                raise self._long_line()
            begin = end + 1

    def read_all(self, stream: IO[Any], packed: int | None = None) -> bytes:
        """`packed` is the size of the compressed data, if the stream unpacks any."""
        default = float("inf") if packed is None else max(_ANY_FILE, _RATIO * packed)
        most = default if self.size is None else self.size
        chunks, size, line = [], 0, 0
        while chunk := stream.read(_CHUNK):
            if isinstance(chunk, str):
                chunk = chunk.encode(errors="surrogateescape")
            chunks.append(chunk)
            size += len(chunk)
            line = 0 if b"\n" in chunk or b"\r" in chunk else line + len(chunk)
            if size > most:
                raise ValueError(
                    f"it holds more than {most:,.0f} bytes; raise max_bytes to read it"
                )
            if line > max(self.line, _CHUNK):
                raise self._long_line()
        return b"".join(chunks)

    def _long_line(self) -> ValueError:
        return ValueError(f"a line has more than {self.line:,.0f} bytes; raise max_line to read it")


def name_of(source: Source) -> str:
    if isinstance(source, str | os.PathLike):
        return os.fsdecode(source)
    if not hasattr(source, "read"):
        raise TypeError(f"read needs a path or an open file, not {type(source).__name__}")
    name = getattr(source, "name", None)
    return name if isinstance(name, str) else "<file>"


def load(source: Source, limits: Limits) -> tuple[bytes, str]:
    """The unpacked content, and the suffix that tells its format."""
    suffix = format_suffix(PurePath(name_of(source)))
    if isinstance(source, str | os.PathLike):
        with Path(source).open("rb") as stream:
            whole = stat.S_ISREG(os.fstat(stream.fileno()).st_mode) and limits.size is None
            content = stream.read() if whole else limits.read_all(stream)
    else:
        content = limits.read_all(source)
    for _ in range(_LAYERS):
        kinds = [kind for kind, (magic, _) in COMPRESSION.items() if content.startswith(magic)]
        kind = ".zip" if content.startswith(_ZIP) else kinds[0] if kinds else None
        if kind is None:
            break
        try:
            with ExitStack() as stack:
                if kind == ".zip":
                    archive = stack.enter_context(zipfile.ZipFile(io.BytesIO(content)))
                    member = _only_model(archive)
                    suffix, unpacked = format_suffix(PurePath(member)), archive.open(member)
                else:
                    unpacked = COMPRESSION[kind][1](io.BytesIO(content))
                content = limits.read_all(stack.enter_context(unpacked), len(content))
        except _DAMAGE as error:
            raise ValueError(f"the {kind} data is damaged, truncated or locked: {error}") from None
    return content, suffix


def _only_model(archive: zipfile.ZipFile) -> str:
    """Folders, and the hidden files that macOS adds, do not count."""
    names = [
        name
        for name in archive.namelist()
        if not name.endswith("/") and not PurePath(name).name.startswith(".")
    ]
    models = [name for name in names if format_suffix(PurePath(name)) in _MODELS] or names
    if len(models) != 1:
        raise ValueError(f"the archive must hold one model, but it holds {len(models)} files")
    return models[0]
