"""A model's text as UTF-8 with LF line ends, whichever way it was saved."""

from __future__ import annotations

import codecs
import re
import unicodedata

_MARKS = (  # UTF-32's marks begin like UTF-16's, so they come first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# In Shift JIS, GBK and Big5, the second byte of a character may be that of a backslash or of a
# no-break space. The first would open a comment in an LP file, and the second would split a name.
_HIDDEN_BACKSLASH = re.compile(rb"^[^\\\n]*[\x80-\xff]\\", re.MULTILINE)
_LONE_NO_BREAK_SPACE = re.compile(rb"(?<![\x80-\x9f\xa1-\xff])\xa0")


def to_utf8(content: bytes) -> tuple[bytes, bool]:
    """Also returns whether the code page had to be guessed."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and content[:2].count(0) == 1:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    if encoding is None and b"\0" in content:
        line = content.count(b"\n", 0, content.index(0)) + 1
        raise ValueError(f"line {line}: a zero byte; this is not a text file")
    guessed = False
    if encoding is not None or not content.isascii():
        try:
            text = content.decode(encoding or "utf-8").replace("\ufeff", "").replace("\xa0", " ")
        except UnicodeDecodeError as error:
            if encoding is not None:
                raise ValueError(f"the {encoding} text is damaged or truncated: {error}") from None
            text, guessed = _from_code_page(_LONE_NO_BREAK_SPACE.sub(b" ", content)), True
        # An edit may have spelled an accent the other way, which would make two names of one.
        if not any(unicodedata.is_normalized(form, text) for form in ("NFC", "NFD")):
            text = unicodedata.normalize("NFC", text)
        content = text.encode()
    content = content.removesuffix(b"\x1a")
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content, guessed


def refuse_hidden_backslash(text: bytes) -> None:
    """For an LP file whose code page was guessed."""
    if found := _HIDDEN_BACKSLASH.search(text):
        line = text.count(b"\n", 0, found.end()) + 1
        raise ValueError(
            f"line {line}: the text is not UTF-8, and a backslash may be a comment or half of a "
            "character; save it as UTF-8, or pass a file opened with its encoding"
        )


def _from_code_page(content: bytes) -> str:
    try:
        return content.decode("cp1252")
    except UnicodeDecodeError:
        return content.decode("latin-1")
