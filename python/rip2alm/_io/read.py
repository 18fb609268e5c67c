"""Reads MPS and LP files."""

from __future__ import annotations

import numbers
import re

import scipy.sparse as sp

from .. import _core, _input
from .._problems import LP, QP
from .._report.messages import printable
from .encoding import refuse_hidden_backslash, to_utf8
from .source import MAX_LINE, Limits, Source, load, name_of

_LP_OPENING = re.compile(rb"\s*(\\|(min|max)(imi[sz]e|imum)?\b)", re.IGNORECASE)


def read(path: Source, *, max_bytes: float | None = None, max_line: float = MAX_LINE) -> LP | QP:
    """Reads an MPS or CPLEX LP model from a path or an open file, compressed, zipped or plain.

    Integrality is dropped with a warning. `max_bytes` limits the unpacked text, by default to 300
    times the packed size or 256 MiB, whichever is more. `max_line` limits one line.
    """
    for argument, limit in (
        ("max_bytes", 1 if max_bytes is None else max_bytes),
        ("max_line", max_line),
    ):
        if not (isinstance(limit, numbers.Real) and limit > 0):
            raise ValueError(f"{argument} must be a positive number, not {limit!r}")
    name = name_of(path)
    try:
        return _parse(path, Limits(max_bytes, max_line), name)
    except OSError as error:
        error.filename = error.filename or name
        raise
    except ValueError as error:
        joint = "," if str(error).startswith("line ") else ":"
        raise ValueError(printable(f"{name}{joint} {error}")) from None


def _parse(source: Source, limits: Limits, name: str) -> LP | QP:
    content, suffix = load(source, limits)
    text, guessed = to_utf8(content)
    del content
    limits.check_lines(text)
    lp_format = suffix == ".lp" or (
        suffix not in (".mps", ".qps") and bool(_LP_OPENING.match(text))
    )
    if guessed:
        if lp_format:
            refuse_hidden_backslash(text)
        _input.warn(printable(f"{name} is not UTF-8; its names are read as Windows-1252"))
    data = _core.parse(text, lp_format)
    for warning in data.pop("warnings"):
        _input.warn(printable(f"{name}: {warning}"))
    rows, columns = len(data["row_names"]), len(data["column_names"])
    data["A"] = sp.csc_array(data["A"], shape=(rows, columns))
    P = data.pop("P")
    return LP(**data) if P is None else QP(sp.csc_array(P, shape=(columns, columns)), **data)
