"""Writes model files, and MPS among them."""

from __future__ import annotations

import math
import os
from collections.abc import Collection, Iterable, Iterator
from itertools import pairwise
from pathlib import Path

import scipy.sparse as sp

from .. import _input
from .._problems import LP, QP, Conic
from .conic_formats import cbf_lines, cone_sections, sdpa_lines, with_plain_cones
from .disk import atomic_text, format_suffix

_UNLIMITED = 1e30  # the right-hand side of a free row; as an N row it would be dropped


def write(problem: LP | QP | Conic, path: str | os.PathLike[str]) -> None:
    """Writes every digit, atomically: CBF to .cbf, SDPA to .dat-s, and else free-form MPS.

    A further .gz, .bz2 or .xz compresses the file.
    """
    if not isinstance(problem, LP | QP | Conic):
        kind = type(problem).__name__
        raise TypeError(f"only an LP or a QP can be written, or a Conic, not {kind}")
    path = Path(path)
    require_writable_format(path)
    lines = {".cbf": cbf_lines, ".dat-s": sdpa_lines}.get(format_suffix(path), _mps_lines)(problem)
    with atomic_text(path) as stream:
        stream.writelines(lines)


def require_writable_format(path: Path) -> None:
    if format_suffix(path) == ".lp":
        raise ValueError(
            f"{path}: only MPS is written, or CBF or SDPA; use the suffix .mps or .qps"
        )


def _mps_lines(problem: LP | QP | Conic) -> Iterator[str]:
    rows = _names(problem.row_names, "R", problem.A.shape[0], "row_names")
    columns = _names(problem.column_names, "C", problem.A.shape[1], "column_names")
    if not isinstance(problem, Conic):
        return _lines(problem, rows, columns)
    plain, members = with_plain_cones(problem)
    for names, prefix, size in zip((rows, columns), ("DEF", "CONE"), plain.A.shape, strict=True):
        taken = set(names)
        names.extend([_unused(f"{prefix}{k}", taken) for k in range(size - len(names))])
    return _lines(plain, rows, columns, cone_sections(problem.cones, [columns[j] for j in members]))


def _names(given: list[str] | None, prefix: str, count: int, argument: str) -> list[str]:
    if given is None:
        return [f"{prefix}{i}" for i in range(count)]
    taken = set(given)
    if len(taken) < count or "" in taken:
        first = {name: index for index, name in reversed(list(enumerate(given))) if name}
        index = next(k for k, name in enumerate(given) if first.get(name) != k)
        raise ValueError(f"{argument}[{index}] is {given[index]!r}; MPS needs distinct names")
    words = list(given)
    for index, name in enumerate(given):
        word = name if name.isprintable() else "".join(c if c.isprintable() else " " for c in name)
        word = "_".join(word.split()) or "_"
        if word.upper() in ("'MARKER'", '"MARKER"'):  # they mean something else
            word = f"_{word}"
        if word != name:
            words[index] = _unused(word, taken)
            taken.add(words[index])
    if words != given:
        _input.warn(
            f"blanks and what else MPS cannot hold in {argument} are written as underscores"
        )
    return words


def _unused(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "_"
    return name


def _lines(
    problem: LP | QP, rows: list[str], columns: list[str], cones: Iterable[str] = ()
) -> Iterator[str]:
    objective = _unused("COST", rows)
    limits = zip(rows, problem.row_lower.tolist(), problem.row_upper.tolist(), strict=True)
    described = [(name, *_describe_row(name, low, high)) for name, low, high in limits]
    yield "NAME rip2alm\n" + "OBJSENSE\n    MAX\n" * problem.maximize + f"ROWS\n N  {objective}\n"
    yield from (f" {kind}  {name}\n" for name, kind, _, _ in described)
    yield "COLUMNS\n"
    for name, cost, entries in zip(columns, problem.c.tolist(), _columns(problem.A), strict=True):
        if cost or not entries:
            yield f"    {name}  {objective}  {cost!r}\n"
        yield from (f"    {name}  {rows[i]}  {value!r}\n" for i, value in entries)
    yield "RHS\n"
    rhs_set = _unused("RHS", rows)
    if problem.offset:
        yield f"    {rhs_set}  {objective}  {-problem.offset!r}\n"
    yield from (f"    {rhs_set}  {name}  {rhs!r}\n" for name, _, rhs, _ in described if rhs)
    yield "RANGES\n"
    yield from (f"    {rhs_set}  {name}  {width!r}\n" for name, _, _, width in described if width)
    yield "BOUNDS\n"
    bound_set = _unused("BND", columns)
    for name, low, high in zip(
        columns, problem.lower.tolist(), problem.upper.tolist(), strict=True
    ):
        for kind, value in _describe_bounds(low, high):
            yield f" {kind} {bound_set}  {name}{value}\n"
    if isinstance(problem, QP):
        yield "QUADOBJ\n"
        for name, entries in zip(columns, _columns(sp.tril(problem.P, format="csc")), strict=True):
            yield from (f"    {name}  {columns[i]}  {value!r}\n" for i, value in entries)
    yield from cones
    yield "ENDATA\n"


def _columns(matrix: sp.csc_array) -> Iterator[list[tuple[int, float]]]:
    for begin, end in pairwise(matrix.indptr.tolist()):
        yield list(
            zip(matrix.indices[begin:end].tolist(), matrix.data[begin:end].tolist(), strict=True)
        )


def _describe_row(name: str, low: float, high: float) -> tuple[str, float, float]:
    """Type, right-hand side and range. The range is added to the bound of smaller magnitude."""
    if low > high:
        raise ValueError(f"the bounds of row {name} cross, which MPS cannot express")
    if low == high:
        return "E", low, 0.0
    width = high - low if math.isfinite(high - low) else 0.0
    return ("G", low, width) if abs(low) < abs(high) else ("L", min(high, _UNLIMITED), width)


def _describe_bounds(low: float, high: float) -> Iterator[tuple[str, str]]:
    if low == high:
        yield "FX", f"  {low!r}"
        return
    if low == -math.inf:
        yield "FR" if high == math.inf else "MI", ""
    elif low != 0 or high < 0:
        yield "LO", f"  {low!r}"
    if high < math.inf:
        yield "UP", f"  {high!r}"
