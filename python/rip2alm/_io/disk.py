"""Text on disk: compression, encodings, and writes that are whole or not at all."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import os
import secrets
import shutil
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

_COMPRESSION: dict[str, tuple[bytes, Callable[..., Any]]] = {
    ".gz": (b"\x1f\x8b", partial(gzip.open, compresslevel=6)),
    ".bz2": (b"BZh", bz2.open),
    ".xz": (b"\xfd7zXZ\x00", lzma.open),
}
_MARKS = (  # UTF-32's marks begin like UTF-16's, so they come first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def format_suffix(path: Path) -> str:
    """The suffix, in lower case, before any that stands for compression."""
    return (path.with_suffix("") if path.suffix.lower() in _COMPRESSION else path).suffix.lower()


def read_text(path: Path) -> bytes:
    """The file's text as UTF-8 with LF or CRLF line ends, whichever way it was saved."""
    content = path.read_bytes()
    for suffix, (magic, opener) in _COMPRESSION.items():
        if content.startswith(magic):
            try:
                with opener(io.BytesIO(content)) as stream:
                    content = stream.read()
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise ValueError(
                    f"{path}: the {suffix} data is damaged or truncated: {error}"
                ) from None
            break
    content = _to_utf8(content, path).removesuffix(b"\x1a")
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content


def _to_utf8(content: bytes, path: Path) -> bytes:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and content[:2].count(0) == 1:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    if encoding is None and b"\0" in content:
        line = content.count(b"\n", 0, content.index(0)) + 1
        raise ValueError(f"{path}, line {line}: a zero byte; this is not a text file")
    if encoding is None and content.isascii():
        return content
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise ValueError(
                f"{path}: the {encoding} text is damaged or truncated: {error}"
            ) from None
        # Numbers and keywords are ASCII in every code page, so only names can come out wrong.
        warnings.warn(f"{path} is not UTF-8; its names are read as Windows-1252", stacklevel=4)
        try:
            text = content.decode("cp1252")
        except UnicodeDecodeError:
            text = content.decode("latin-1")
    return text.replace("\ufeff", "").replace("\xa0", " ").encode()


@contextmanager
def atomic_text(path: Path, encoding: str = "utf-8") -> Iterator[IO[str]]:
    """A stream whose content replaces `path` only once it is complete. Compresses by suffix."""
    if path.exists() and not path.is_file():  # a device or pipe cannot be replaced
        with path.open("w", encoding=encoding, newline="") as stream:
            yield stream
        return
    opener = _COMPRESSION.get(path.suffix.lower(), (b"", open))[1]
    target = path.resolve()
    draft = target.with_name(f".rip2alm-{secrets.token_hex(6)}.part")
    try:
        with opener(draft, "xt", encoding=encoding, newline="") as stream:
            yield stream
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        error.filename = str(path)
        raise
    finally:
        draft.unlink(missing_ok=True)
