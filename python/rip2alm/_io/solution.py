"""Solution files, as CSV or JSON."""

from __future__ import annotations

import csv
import json
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path

from .._problems import LP, QP
from .._result import Result
from .disk import atomic_text, format_suffix

_FIELDS = ("kind", "name", "value", "multiplier", "certificate")
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
# What a spreadsheet would turn into a formula, a number, a date or a truth value.
_NOT_TEXT = re.compile(
    r"[\s=+\-@'#$(.,\d]|(true|false)$|"
    rf"({_MONTHS})(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?[-/ .]?\d+$",
    re.IGNORECASE,
)


def check_destination(path: Path, source: Path) -> None:
    """Fails before a long solve, not after it."""
    if path.is_dir() or not path.parent.is_dir():
        raise ValueError(f"{path}: the solution needs a file name in a folder that exists")
    if path.exists() and source.exists() and path.samefile(source):
        raise ValueError(f"{path}: the solution would overwrite the problem")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ValueError(f"{path}: no permission to write the solution")


def summary(result: Result) -> dict[str, object]:
    return {
        "status": str(result.status),
        "message": result.message,
        "objective": _finite(result.objective),
        "errors": {name: _finite(error) for name, error in result.errors._asdict().items()},
        "seconds": result.stats.seconds,
    }


def write_solution(problem: LP | QP, result: Result, path: Path) -> None:
    records = _records(problem, result)
    if format_suffix(path) == ".json":
        listed: dict[str, list[object]] = {"columns": [], "rows": []}
        for kind, name, *values in records:
            pairs = zip(_FIELDS[2:], map(_finite, values), strict=False)
            listed[f"{kind}s"].append({"name": name, **dict(pairs)})
        with atomic_text(path) as stream:
            json.dump(summary(result) | listed, stream, indent=1, ensure_ascii=False)
        return
    # Spreadsheets need the byte-order mark to read names that are not ASCII.
    plain = all(map(str.isascii, [*(problem.column_names or ()), *(problem.row_names or ())]))
    width = len(_FIELDS) - (result.certificate is None)
    with atomic_text(path, "utf-8" if plain else "utf-8-sig") as stream:
        writer = csv.DictWriter(stream, _FIELDS[:width])
        writer.writeheader()
        writer.writerow({"kind": "objective", "name": result.status, "value": result.objective})
        for kind, name, *values in records:
            text = "'" * bool(_NOT_TEXT.match(name)) + name
            writer.writerow(dict(zip(_FIELDS, (kind, text, *values), strict=False)))


def _records(problem: LP | QP, result: Result) -> Iterator[tuple[str, str, *tuple[float, ...]]]:
    for kind, names, vectors, certified in (
        ("column", problem.column_names, [result.x, result.z], "unbounded"),
        ("row", problem.row_names, [problem.A @ result.x, result.y], "infeasible"),
    ):
        if result.certificate is not None and result.status == certified:
            vectors.append(result.certificate)
        for name, *values in zip(names or (), *((v + 0.0).tolist() for v in vectors), strict=True):
            yield (kind, name, *values)


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
