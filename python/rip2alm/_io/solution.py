"""Solution files, as CSV or JSON."""

from __future__ import annotations

import csv
import json
import math
import os
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from .._problems import LP, QP, Conic
from .._report.messages import printable
from .._result import Result
from .disk import atomic_text, format_suffix

# Each field's values for the columns and for the rows; None where it has none.
Fields = dict[str, tuple[NDArray[Any] | None, NDArray[Any] | None]]

_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
# What a spreadsheet would turn into a formula, a number, a date or a truth value.
_NOT_TEXT = re.compile(
    r"[\s=+\-@'#$(.,\d]|(true|false)$|"
    rf"({_MONTHS})(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?[-/ .]?\d+$",
    re.IGNORECASE,
)


def check_destination(path: Path, source: Path, what: str) -> None:
    """Fails before a long solve, not after it."""
    if path.is_dir() or not path.parent.is_dir():
        raise ValueError(f"{path}: the {what} needs a file name in a folder that exists")
    if path.exists() and source.exists() and path.samefile(source):
        raise ValueError(f"{path}: the {what} would overwrite the problem")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ValueError(f"{path}: no permission to write the {what}")


def summary(result: Result) -> dict[str, object]:
    return {
        "status": str(result.status),
        "message": result.message,
        "objective": _finite(result.objective),
        "errors": {name: _finite(error) for name, error in result.errors._asdict().items()},
        "seconds": result.stats.seconds,
    }


def write_solution(problem: LP | QP | Conic, result: Result, path: Path, further: Fields) -> None:
    fields: Fields = {"value": (result.x, problem.A @ result.x), "multiplier": (result.z, result.y)}
    if result.certificate is not None:
        of_columns = result.status == "unbounded"
        fields["certificate"] = (
            (result.certificate, None)
            if of_columns
            else (None, result.certificate[: len(result.y)])
        )
    fields |= further
    records = chain(_records(problem, fields), _cone_records(problem, result))
    if format_suffix(path) == ".json":
        listed: dict[str, list[object]] = {"columns": [], "rows": []}
        for kind, record in records:
            entry = {key: _finite(value) for key, value in record.items()}
            listed.setdefault(f"{kind}s", []).append(entry)
        with atomic_text(path) as stream:
            json.dump(summary(result) | listed, stream, indent=1, ensure_ascii=stream.isatty())
        return
    # Spreadsheets need the byte-order mark to read names that are not ASCII.
    plain = all(map(str.isascii, [*(problem.column_names or ()), *(problem.row_names or ())]))
    with atomic_text(path, "utf-8" if plain else "utf-8-sig") as stream:
        writer = csv.DictWriter(stream, ["kind", "name", *fields])
        terminal = stream.isatty()
        writer.writeheader()
        writer.writerow({"kind": "objective", "name": result.status, "value": result.objective})
        for kind, record in records:
            text = "'" * bool(_NOT_TEXT.match(record["name"])) + record["name"]
            shown = printable(text) if terminal else text
            writer.writerow(record | {"kind": kind, "name": shown})


def _records(problem: LP | QP | Conic, fields: Fields) -> Iterator[tuple[str, dict[str, Any]]]:
    for side, (kind, names) in enumerate(
        (("column", problem.column_names), ("row", problem.row_names))
    ):
        lists = {"name": names or []}
        for key, pair in fields.items():
            if (values := pair[side]) is not None:
                lists[key] = (values + 0.0 if values.dtype == float else values).tolist()
        for record in zip(*lists.values(), strict=True):
            yield kind, dict(zip(lists, record, strict=True))


def _cone_records(problem: LP | QP | Conic, result: Result) -> Iterator[tuple[str, dict[str, Any]]]:
    """One for each entry of h − Gx, named by its cone and its place there."""
    if not isinstance(problem, Conic):
        return
    lists = {
        "name": [f"K{k}[{i}]" for k, cone in enumerate(problem.cones) for i in range(cone.size)],
        "value": (problem.h - problem.G @ result.x + 0.0).tolist(),
        "multiplier": (result.u + 0.0).tolist(),
    }
    if result.status == "infeasible" and result.certificate is not None:
        lists["certificate"] = (result.certificate[len(result.y) :] + 0.0).tolist()
    for record in zip(*lists.values(), strict=True):
        yield "cone", dict(zip(lists, record, strict=True))


def _finite(value: float | str) -> float | str | None:
    return value if isinstance(value, str) or math.isfinite(value) else None
