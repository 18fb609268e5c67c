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
_LONE_SOFT_HYPHEN = re.compile("(?<![^\0-\x7f])\xad(?![^\0-\x7f])")
# Pasted text brings soft hyphens, zero-width spaces, and marks of direction and byte order. The two
# joiners are part of the spelling in some scripts, so they stay between letters beyond ASCII.
_INVISIBLE = re.compile(
    "[\xad\u200b\u200e\u200f\u202a-\u202e\u2060-\u2069\ufeff]"
    "|(?<![^\0-\x7f])[\u200c\u200d]+|[\u200c\u200d]+(?![^\0-\x7f])"
)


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
            text = content.decode(encoding or "utf-8").replace("\xa0", " ")
        except UnicodeDecodeError as error:
            if encoding is not None:
                raise ValueError(f"the {encoding} text is damaged or truncated: {error}") from None
            text, guessed = _from_code_page(_LONE_NO_BREAK_SPACE.sub(b" ", content)), True
            text = _LONE_SOFT_HYPHEN.sub("", text)
        else:
            text = _INVISIBLE.sub("", text)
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


def refuse_lookalikes(names: list[str]) -> None:
    """A name with a stray thin space, say, would be a second column that nobody can see."""
    seen: dict[str, str] = {}
    for name in [] if all(map(str.isascii, names)) else names:
        visible = "".join(
            c for c in name if unicodedata.category(c) not in ("Cf", "Zs", "Zl", "Zp")
        )
        if (other := seen.setdefault(visible, name)) != name and not (name + other).isprintable():
            raise ValueError(f"the columns {other!r} and {name!r} differ only invisibly")


def _from_code_page(content: bytes) -> str:
    try:
        return content.decode("cp1252")
    except UnicodeDecodeError:
        return content.decode("latin-1")
