"""Reads MPS and LP files."""

from __future__ import annotations

import os
import re
import warnings
from pathlib import Path

import scipy.sparse as sp

from .. import _core
from .._problems import LP, QP
from .disk import format_suffix, read_text

_LP_OPENING = re.compile(rb"\s*(\\|(min|max)(imi[sz]e|imum)?\b)", re.IGNORECASE)


def read(path: str | os.PathLike[str]) -> LP | QP:
    """Reads an MPS or CPLEX LP file, compressed or not. Integrality is dropped with a warning."""
    path = Path(path)
    text = read_text(path)
    suffix = format_suffix(path)
    lp_format = suffix == ".lp" or (
        suffix not in (".mps", ".qps") and bool(_LP_OPENING.match(text))
    )
    try:
        data = _core.parse(text, lp_format)
    except ValueError as error:
        raise ValueError(f"{path}, {error}") from None
    for warning in data.pop("warnings"):
        warnings.warn(f"{path}: {warning}", stacklevel=2)
    rows, columns = len(data["row_names"]), len(data["column_names"])
    data["A"] = sp.csc_array(data["A"], shape=(rows, columns))
    P = data.pop("P")
    try:
        return LP(**data) if P is None else QP(sp.csc_array(P, shape=(columns, columns)), **data)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
