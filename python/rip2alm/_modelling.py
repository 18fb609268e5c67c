"""What the adapters for modelling tools have in common."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np
import scipy.sparse as sp

from ._input import Vector
from ._problems import LP, QP
from ._result import Result

_ROUGHLY_OPTIMAL = 1e-4  # the errors up to which tools call an answer inaccurate, not a failure
_FEASIBLE = 1e-6  # the default `tol`
_NAMED = 3  # more names would not help to find the cause


class Lazy(Sequence[Any]):
    """Tools are slow to name a component, and a message needs only a few."""

    def __init__(self, count: int, make: Callable[[int], Any]) -> None:
        self._places, self._make = range(count), make

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, place: Any) -> Any:
        return self._make(self._places[place])

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)


def roughly_optimal(result: Result) -> bool:
    return result.status == "inaccurate" and max(result.errors) <= _ROUGHLY_OPTIMAL


def has_feasible_point(result: Result) -> bool:
    """Whether x is an answer to keep: optimal, or feasible when the run was cut short."""
    undecided = result.status not in ("infeasible", "unbounded")
    return result.success or (undecided and result.errors.primal <= _FEASIBLE)


def refuse(what: str, names: Sequence[str], error: type[Exception] = ValueError) -> None:
    """Raises if there are any names."""
    if names:
        more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
        raise error(f"rip2alm cannot solve {what}: {', '.join(map(repr, names[:_NAMED]))}{more}")


def matrix_of(
    rows: Sequence[Any], places: dict[Any, int], key: Callable[[Any], Any] | None = None
) -> sp.csr_array:
    """Each row maps variables to coefficients. `places` numbers the variables, or their `key`."""
    starts = np.cumsum([0, *map(len, rows)])
    keys = chain.from_iterable(row.keys() for row in rows)
    values = chain.from_iterable(row.values() for row in rows)
    columns = numbered(keys if key is None else map(key, keys), places)
    entries = np.fromiter(values, float, starts[-1])
    return sp.csr_array((entries, columns, starts), shape=(len(rows), len(places)))


def hessian_of(products: dict[tuple[Any, Any], float], places: dict[Any, int]) -> sp.csr_array:
    """Of the sum of those multiples of x[i]·x[j]."""
    first, second = (numbered((pair[k] for pair in products), places) for k in (0, 1))
    entries = np.fromiter(products.values(), float)
    half = sp.csr_array((entries, (first, second)), shape=(len(places), len(places)))
    return half + half.T


def numbered(keys: Iterable[Any], places: dict[Any, int]) -> Any:
    return np.fromiter(map(places.__getitem__, keys), np.int64)


def lp_or_qp(P: Any, c: Any, A: Any, **rest: Any) -> LP | QP:
    return LP(c, A, **rest) if P is None or P.nnz == 0 else QP(P, c, A, **rest)


def marginals(result: Result, maximize: bool) -> tuple[Vector, Vector]:
    """Duals and reduced costs: the objective's rate of change with a row's or column's bound."""
    sign = 1.0 if maximize else -1.0
    return sign * result.y + 0.0, sign * result.z + 0.0
