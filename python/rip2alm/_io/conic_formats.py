"""The lines of CBF and SDPA files, and the cones of an MPS file."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby, islice

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .._input import Vector
from .._problems import LP, QP, Conic
from ..cones import PSD, Cone, Exponential, Power, SecondOrder


def _refuse_unless(holds: bool, name: str, lacks: str, advice: str) -> None:
    if not holds:
        raise ValueError(f"{name} has no {lacks}; {advice}")


def _cone_part(problem: LP | QP | Conic) -> tuple[sp.csr_array, Vector, Sequence[Cone]]:
    """E, e and the cones, for which Ex + e lies in them."""
    if isinstance(problem, Conic):
        return sp.csr_array(-problem.G), problem.h, problem.cones
    return sp.csr_array((0, len(problem.c))), np.zeros(0), ()


def _sides(
    problem: LP | QP | Conic, lower: Vector, upper: Vector
) -> list[tuple[sp.csr_array, Vector]]:
    """E and e for the rows and bounds with Ex + e = 0, and for the sides with Ex + e ≥ 0."""
    rows = sp.vstack([problem.A, sp.eye_array(len(problem.c))], format="csr")
    low, high = np.r_[problem.row_lower, lower], np.r_[problem.row_upper, upper]
    equal = low == high
    above, below = np.isfinite(low) & ~equal, np.isfinite(high) & ~equal
    sides = sp.vstack([rows[above], -rows[below]], format="csr")
    return [(rows[equal], -low[equal]), (sides, np.r_[-low[above], high[below]])]


def _matrix_entries(
    E: sp.csr_array, e: Vector, order: int
) -> Iterator[tuple[int, int, int, float]]:
    """(variable, row, column, value) in the lower triangle; the constant is variable −1."""
    column, row = np.triu_indices(order)
    both = sp.hstack([sp.csr_array(e[:, None]), E], format="coo")
    i, j = row[both.row], column[both.row]
    parts = both.col - 1, i, j, both.data / np.where(i == j, 1, np.sqrt(2))
    return zip(*(part.tolist() for part in parts), strict=True)


def _table(keyword: str, rows: Sequence[Sequence[object]]) -> Iterator[str]:
    if rows:
        yield f"{keyword}\n{len(rows)}\n"
        yield from (" ".join(map(str, row)) + "\n" for row in rows)
        yield "\n"


def _nonzeros(vector: Vector) -> list[tuple[int, float]]:
    return [(i, value) for i, value in enumerate(vector.tolist()) if value]


def cbf_lines(problem: LP | QP | Conic) -> Iterator[str]:
    """Bounds other than 0 become constraints, and names are lost."""
    _refuse_unless(getattr(problem, "P", None) is None, "CBF", "quadratic objective", "write .mps")
    lower, upper = problem.lower, problem.upper
    signs = np.array(["F", "L+", "L-", "L="])[(lower == 0) + 2 * (upper == 0)]
    variables = [(name, len(list(run))) for name, run in groupby(signs.tolist())]
    parts = _sides(
        problem, np.where(lower == 0, -np.inf, lower), np.where(upper == 0, np.inf, upper)
    )
    domains = [(name, len(e)) for name, (_, e) in zip(("L=", "L+"), parts, strict=True) if len(e)]

    E, e, cones = _cone_part(problem)
    powers = {
        cone: k for k, cone in enumerate(dict.fromkeys(c for c in cones if isinstance(c, Power)))
    }
    scalars: list[int] = []
    orders: list[tuple[int]] = []
    entries: list[tuple[int, int, int, int, float]] = []
    for cone, end in zip(cones, np.cumsum([cone.size for cone in cones]).tolist(), strict=True):
        own = slice(end - cone.size, end)
        if isinstance(cone, PSD):
            entries += [(len(orders), *entry) for entry in _matrix_entries(E[own], e[own], cone.n)]
            orders.append((cone.n,))
            continue
        scalars += range(own.start, end)[:: -1 if isinstance(cone, Exponential) else 1]
        name = f"@{powers[cone]}:POW" if isinstance(cone, Power) else "EXP"
        domains.append(("Q" if isinstance(cone, SecondOrder) else name, cone.size))
    parts.append((E[np.array(scalars, dtype=int)], e[scalars]))
    A = sp.vstack([matrix for matrix, _ in parts], format="coo")

    yield "VER\n3\n\n"
    if powers:
        yield f"POWCONES\n{len(powers)} {2 * len(powers)}\n"
        yield "".join(f"2\n{cone.alpha!r}\n{1 - cone.alpha!r}\n" for cone in powers) + "\n"
    yield f"OBJSENSE\n{'MAX' if problem.maximize else 'MIN'}\n\n"
    yield from _domains("VAR", variables)
    yield from _table("PSDCON", orders)
    yield from _domains("CON", domains)
    yield from _table("OBJACOORD", _nonzeros(problem.c))
    if problem.offset:
        yield f"OBJBCOORD\n{problem.offset!r}\n\n"
    yield from _table(
        "ACOORD", list(zip(A.row.tolist(), A.col.tolist(), A.data.tolist(), strict=True))
    )
    yield from _table("BCOORD", _nonzeros(np.concatenate([vector for _, vector in parts])))
    yield from _table("HCOORD", [entry for entry in entries if entry[1] >= 0])
    yield from _table("DCOORD", [(k, *rest) for k, variable, *rest in entries if variable < 0])


def _domains(keyword: str, domains: list[tuple[str, int]]) -> Iterator[str]:
    if domains:
        yield f"{keyword}\n{sum(size for _, size in domains)} {len(domains)}\n"
        yield "".join(f"{name} {size}\n" for name, size in domains) + "\n"


def sdpa_lines(problem: LP | QP | Conic) -> Iterator[str]:
    """Rows and bounds go into a last, diagonal block, an equation as two entries."""
    E, e, cones = _cone_part(problem)
    orders = [cone.n for cone in cones if isinstance(cone, PSD)]
    _refuse_unless(getattr(problem, "P", None) is None, "SDPA", "quadratic objective", "write .mps")
    _refuse_unless(len(orders) == len(cones), "SDPA", "cones but PSD", "write .cbf")
    _refuse_unless(
        not (problem.maximize or problem.offset), "SDPA", "maximum or offset", "write .cbf"
    )
    (equations, values), (sides, constants) = _sides(problem, problem.lower, problem.upper)
    linear = sp.vstack([equations, -equations, sides], format="coo")
    sizes = orders + [-linear.shape[0]] * bool(linear.shape[0])
    _refuse_unless(bool(sizes) and len(problem.c) > 0, "SDPA", "empty models", "write .cbf")

    yield f"{len(problem.c)}\n{len(sizes)}\n{' '.join(map(str, sizes))}\n"
    yield " ".join(map(repr, problem.c.tolist())) + "\n"
    end = 0
    for block, order in enumerate(orders, 1):
        own = slice(end, end := end + PSD(order).size)
        for k, i, j, value in _matrix_entries(E[own], -e[own], order):
            yield f"{k + 1} {block} {j + 1} {i + 1} {value!r}\n"
    for i, value in _nonzeros(np.r_[-values, values, -constants]):
        yield f"0 {len(sizes)} {i + 1} {i + 1} {value!r}\n"
    for i, k, value in zip(
        linear.row.tolist(), linear.col.tolist(), linear.data.tolist(), strict=True
    ):
        yield f"{k + 1} {len(sizes)} {i + 1} {i + 1} {value!r}\n"


def with_plain_cones(problem: Conic) -> tuple[LP | QP, NDArray[np.intp]]:
    """The problem without its cones, and the column that stands for each entry of h − Gx.

    MPS puts only columns in cones, and each in one. Any other entry gets a new column, and an
    equation that defines it.
    """
    _refuse_unless(PSD not in map(type, problem.cones), "MPS", "semidefinite cones", "write .cbf")
    G, n = sp.csr_array(problem.G), len(problem.c)
    single = np.flatnonzero((np.diff(G.indptr) == 1) & (problem.h == 0))
    single = single[G.data[G.indptr[single]] == -1]
    columns, first = np.unique(G.indices[G.indptr[single]], return_index=True)
    members = np.full(len(problem.h), -1)
    members[single[first]] = columns
    new = members < 0
    count = np.count_nonzero(new)
    members[new] = n + np.arange(count)
    wider = sp.hstack([problem.A, sp.csc_array((problem.A.shape[0], count))])
    data = {
        "c": np.r_[problem.c, np.zeros(count)],
        "A": sp.vstack([wider, sp.hstack([G[new], sp.csc_array(sp.identity(count))])]),
        "row_lower": np.r_[problem.row_lower, problem.h[new]],
        "row_upper": np.r_[problem.row_upper, problem.h[new]],
        "lower": np.r_[problem.lower, np.full(count, -np.inf)],
        "upper": np.r_[problem.upper, np.full(count, np.inf)],
        "offset": problem.offset,
        "maximize": problem.maximize,
    }
    if problem.P is None:
        return LP(**data), members
    return QP(sp.block_diag([problem.P, sp.csc_array((count, count))]), **data), members


def cone_sections(cones: Sequence[Cone], members: list[str]) -> Iterator[str]:
    names = iter(members)
    for k, cone in enumerate(cones):
        kind = (
            "PPOW"
            if isinstance(cone, Power)
            else "PEXP"
            if isinstance(cone, Exponential)
            else "QUAD"
        )
        own = list(islice(names, cone.size))[:: -1 if kind == "PEXP" else 1]
        yield f"CSECTION  K{k}  {getattr(cone, 'alpha', 0.0)!r}  {kind}\n"
        yield from (f"    {name}\n" for name in own)
