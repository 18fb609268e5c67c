"""Sensitivity ranges of an LP's vertex."""

from __future__ import annotations

from typing import NamedTuple

from . import _core
from ._basis import to_codes
from ._blas import calling_core
from ._core_data import core_data
from ._input import Vector
from ._problems import LP
from ._result import Result


class Ranges(NamedTuple):
    """A row of (low, high) for each cost, and for each row's bound."""

    cost: Vector
    row_bound: Vector


def ranging(problem: LP, result: Result) -> Ranges:
    """How far one cost or one row's bound can move while the result's basis stays optimal.

    A row's range is that of the bound it is at, or nearer to; an equation's two move together.
    """
    if not isinstance(problem, LP):
        raise TypeError(f"ranging needs an LP, not {type(problem).__name__}")
    if not isinstance(result, Result):
        raise TypeError(f"result must be a Result, not {type(result).__name__}")
    if not result.success:
        raise ValueError(f"ranging needs an optimal result, and this one is {result.status}")
    codes = to_codes(result.basis, problem.A.shape, "result.basis")
    if codes is None:
        raise ValueError("ranging needs a basis: solve with crossover=True")
    with calling_core():
        ranges = _core.ranging(core_data(problem), codes)
    cost, row_bound = (ends.reshape(-1, 2) for ends in ranges)
    return Ranges(0.0 - cost[:, ::-1] if problem.maximize else cost, row_bound)
