"""Reads model files."""

from __future__ import annotations

import numbers
import re
from itertools import compress

import numpy as np
import scipy.sparse as sp

from .. import _core, _input
from .._blas import calling_core
from .._problems import CONE_CODES, LP, QP, Conic
from .._report.messages import printable
from ..cones import Cone, Exponential, Power
from .encoding import refuse_hidden_backslash, refuse_lookalikes, to_utf8
from .quadratic_rows import rows_to_cones
from .source import MAX_LINE, Limits, Source, load, name_of

_LP_OPENING = re.compile(rb"\s*(\\|(min|max)(imi[sz]e|imum)?\b)", re.IGNORECASE)
_CBF_OPENING = re.compile(rb"(?:\s*+#.*+)*+\s*VER\b")
_SDPA_OPENING = re.compile(rb'(?:\s*+["*].*+)*+\s*\d')
_MPS_OPENING = re.compile(rb"(?:\s*+\*.*+)*+\s*(NAME|ROWS)\b")


def read(
    path: Source, *, max_bytes: float | None = None, max_line: float = MAX_LINE
) -> LP | QP | Conic:
    """Reads an MPS, CPLEX LP, SDPA or CBF model from a path or an open file, packed or plain.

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


def _parse(source: Source, limits: Limits, name: str) -> LP | QP | Conic:
    content, suffix = load(source, limits)
    text, guessed = to_utf8(content)
    del content
    limits.check_lines(text)
    suffix = _format(text, suffix)
    if guessed and suffix in (".mps", ".lp"):  # the others hold no names
        if suffix == ".lp":
            refuse_hidden_backslash(text)
        _input.warn(printable(f"{name} is not UTF-8; its names are read as Windows-1252"))
    with calling_core():
        data = _core.parse(text, suffix)
    for warning in data.pop("warnings"):
        _input.warn(printable(f"{name}: {warning}"))
    refuse_lookalikes(data["column_names"])
    rows, columns = len(data["row_names"]), len(data["column_names"])
    data["A"] = sp.csc_array(data["A"], shape=(rows, columns))
    P, G, h, (table, products) = (data.pop(key) for key in ("P", "G", "h", "tables"))
    P = None if P is None else sp.csc_array(P, shape=(columns, columns))
    if not table.size and not products.size:
        return LP(**data) if P is None else QP(P, **data)
    data["G"] = sp.csc_array(G if table.size else (0, columns), shape=(len(h), columns))
    data |= {"h": h, "cones": _cones(table)}
    data, conversion = rows_to_cones(data, products.reshape(-1, 4), data["row_names"])
    data["row_names"] = compress(data["row_names"], conversion.kept)
    return Conic(P=P, **data)


def _format(text: bytes, suffix: str) -> str:
    """The suffix that stands for the text's format."""
    if suffix in (".mps", ".qps") or (suffix != ".lp" and _MPS_OPENING.match(text)):
        return ".mps"
    if suffix in (".lp", ".cbf", ".dat-s"):
        return suffix
    openings = {".lp": _LP_OPENING, ".cbf": _CBF_OPENING, ".dat-s": _SDPA_OPENING}
    return next((kind for kind, opening in openings.items() if opening.match(text)), ".mps")


def _cones(table: _input.Vector) -> list[Cone]:
    kinds = {code: kind for kind, code in CONE_CODES.items()}

    def make(code: float, order: float, alpha: float) -> Cone:
        kind = kinds[int(code)]
        return kind() if kind is Exponential else kind(alpha if kind is Power else int(order))

    distinct, places = np.unique(table.reshape(-1, 3), axis=0, return_inverse=True)
    made = [make(*row) for row in distinct]
    return [made[place] for place in places.ravel().tolist()]
