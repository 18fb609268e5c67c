"""Lists constraints for a person. It is all ASCII but the names, so that any console shows it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from .._problems import Program
from .._report.messages import printable
from .members import ConeRows, Indices

_MOST_LINES = 24  # a screen; a longer list is grouped
_LARGEST = 10  # and then this many are still shown one by one
_MOST_TERMS = 6
_WIDEST_NAME = 48  # to which the others are padded


class Line(NamedTuple):
    name: str
    text: str
    share: float
    amount: float


class Names:
    """Those of a problem, or its indices. An adapter's are made when they are read."""

    def __init__(self, problem: Program) -> None:
        self._rows, self._columns = problem.row_names, problem.column_names
        self._cones = getattr(problem, "_cone_names", None)

    def row(self, i: int) -> str:
        return self._rows[i] if self._rows else f"row[{i}]"

    def column(self, j: int) -> str:
        return self._columns[j] if self._columns else f"x[{j}]"

    def cone(self, k: int) -> str:
        return self._cones[k] if self._cones else f"cones[{k}]"


def lines_of(
    p: Program, members: Indices, shares: Sequence[float], amounts: Sequence[float]
) -> list[Line]:
    (rows, columns), names, conic = p.A.shape, Names(p), ConeRows.of(p)
    A, G = sp.csr_array(p.A), sp.csr_array(conic.G)
    starts = G.indptr[np.searchsorted(conic.owners, np.arange(len(conic.cones) + 1))]

    def described(k: int) -> tuple[str, str]:
        if k < rows:
            at = slice(A.indptr[k], A.indptr[k + 1])
            return names.row(k), _between(
                p.row_lower[k], _sum(A.data[at], A.indices[at], names), p.row_upper[k]
            )
        if k < rows + 2 * columns:
            upper, j = divmod(k - rows, columns)
            low, high = (-np.inf, p.upper[j]) if upper else (p.lower[j], np.inf)
            name = names.column(j)
            return f"{'upper' if upper else 'lower'} bound of {name}", _between(low, name, high)
        k -= rows + 2 * columns
        used = np.unique(G.indices[starts[k] : starts[k + 1]])
        few = ", ".join(map(names.column, used)) if 0 < len(used) <= _MOST_TERMS else ""
        return names.cone(k), f"{conic.cones[k]} in {few or f'{len(used)} variables'}"

    each = zip(members.tolist(), shares, amounts, strict=True)
    return [Line(*described(k), float(share), float(amount)) for k, share, amount in each]


def _sum(values: np.ndarray, columns: np.ndarray, names: Names) -> str:
    if len(values) > _MOST_TERMS:
        return f"(a sum of {len(values)} terms)"
    text = " ".join(
        f"{'-' if value < 0 else '+'} {f'{abs(value):g} ' * (abs(value) != 1)}{names.column(j)}"
        for value, j in zip(values.tolist(), columns.tolist(), strict=True)
        if value != 0
    )
    return text[2:] if text.startswith("+") else f"-{text[2:]}" if text else "0"


def _between(low: float, body: str, high: float) -> str:
    digits = ".17g" if low != high and f"{low:.9g}" == f"{high:.9g}" else ".9g"
    left, right = f"{low + 0.0:{digits}}", f"{high + 0.0:{digits}}"
    if low == high or np.isinf(low):
        return f"{body} {'=' if low == high else '<='} {right}"
    return f"{body} >= {left}" if np.isinf(high) else f"{left} <= {body} <= {right}"


def listing(lines: Sequence[Line], amount: str) -> str:
    """The largest shares first. `amount` heads the second column, which is empty without it."""
    total = sum(line.share for line in lines) or 1.0
    ranked = sorted(lines, key=lambda line: -line.share)
    shown = ranked if len(lines) <= _MOST_LINES else ranked[:_LARGEST]
    table = _table(
        amount, [(x.share / total, amount and f"{x.amount:+.4g}", x.name, x.text) for x in shown]
    )
    if len(shown) == len(lines):
        return table
    groups: dict[str, list[Line]] = {}
    for line in lines:
        groups.setdefault(_stem(line.name), []).append(line)
    summed = [
        (sum(x.share for x in group) / total, str(len(group)), stem, _span(group))
        for stem, group in groups.items()
    ]
    summed.sort(key=lambda row: (-row[0], -int(row[1])))
    if rest := summed[_MOST_LINES:]:
        count = str(sum(int(row[1]) for row in rest))
        summed[_MOST_LINES:] = [
            (sum(row[0] for row in rest), count, f"{len(rest)} other groups", "")
        ]
    return f"{_table('count', summed)}\nThe largest shares:\n{table}"


def _stem(name: str) -> str:
    """Without its indices: whatever is in brackets or follows a digit."""
    return re.sub(r"(?<=.)[\[(\d].*", "", name, flags=re.DOTALL).rstrip("_-.,#: ") or name


def _span(group: list[Line]) -> str:
    first, last = (re.sub(r"^(lower|upper) bound of ", "", group[k].name) for k in (0, -1))
    return first if len(group) == 1 else f"{first}{', ' if len(group) == 2 else ' ... '}{last}"


def _table(heading: str, rows: Sequence[tuple[float, str, str, str]]) -> str:
    width = min(max(len(printable(row[2])) for row in rows), _WIDEST_NAME)
    body = [
        f"{share:7.0%} {amount:>10}  {printable(name):{width}}  {printable(text)}".rstrip()
        for share, amount, name, text in rows
    ]
    return "\n".join([f"{'share':>7} {heading:>10}", *body])


def verdict(count: int, minimal: bool) -> str:
    """The first line of a conflict."""
    if count == 1:
        return "This constraint cannot hold."
    rest = "Without any one, the rest can." if minimal else "The conflict may not be minimal."
    return f"These {count} constraints cannot hold together. {rest}"
