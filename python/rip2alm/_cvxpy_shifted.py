"""A CVXPY problem, compiled with a variable for the shift of each entry of each constraint.

Those variables are held at 0, so each entry is a bound, whatever rows and cones CVXPY makes of it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy import constraints as kinds

from ._explain.members import Indices
from ._problems import Program, updated

Compiler = tuple[Any, Callable[[dict[str, Any]], Program]]  # the solver, and what reads its data


def shape_of(constraint: Any) -> tuple[int, ...]:
    """Of its shifts: one for each entry or cone."""
    first = constraint.args[0]
    if isinstance(constraint, kinds.PSD):
        return ()
    if isinstance(constraint, kinds.SOC | kinds.ExpCone | kinds.PowCone3D):
        return tuple(first.shape)
    is_complex = any(arg.is_complex() for arg in constraint.args)
    return (*constraint.shape, 2) if is_complex else tuple(constraint.shape)


def _shifted(constraint: Any, variable: Any) -> Any:
    """None for a kind that has no direction to shift in."""
    shape, args = shape_of(constraint), constraint.args
    s = cp.reshape(variable, shape, order="F")
    if isinstance(constraint, kinds.Equality | kinds.Zero):
        if shape != constraint.shape:
            half = variable.size // 2
            s = cp.reshape(variable[:half] + 1j * variable[half:], constraint.shape, order="F")
        return constraint.expr == s
    if isinstance(constraint, kinds.Inequality | kinds.NonPos):
        return constraint.expr <= s
    if isinstance(constraint, kinds.NonNeg):
        return args[0] >= -s
    if isinstance(constraint, kinds.PSD):
        return args[0] + s * np.broadcast_to(np.eye(args[0].shape[-1]), args[0].shape) >> 0
    if isinstance(constraint, kinds.SOC):
        return kinds.SOC(args[0] + s, args[1], axis=constraint.axis)
    if isinstance(constraint, kinds.ExpCone):
        return kinds.ExpCone(args[0] - s, args[1] + s, args[2] + s)
    if isinstance(constraint, kinds.PowCone3D):
        return kinds.PowCone3D(args[0] + s, args[1] + s, args[2], constraint.alpha)
    return None


class Shifted:
    """`columns` has those of the shifts, by the id of each constraint that can shift."""

    def __init__(self, objective: Any, constraints: Sequence[Any], compiler: Compiler) -> None:
        stated = []
        variables: dict[int, Any] = {}
        for constraint in constraints:
            variable = cp.Variable(int(np.prod(shape_of(constraint))) or 1)
            moved = _shifted(constraint, variable) if constraint.size else None
            stated.append(constraint if moved is None else moved)
            variables |= {} if moved is None else {constraint.id: variable}
        anchor = cp.Variable()  # CVXPY compiles no problem without a variable
        self.stated = cp.Problem(objective, [*stated, anchor >= 0])
        data, self._chain, self._inverse = self.stated.get_problem_data(
            compiler[0], ignore_dpp=True
        )
        starts = data[cp.settings.PARAM_PROB].var_id_to_col
        self.columns = {key: starts[v.id] + np.arange(v.size) for key, v in variables.items()}
        self._free = compiler[1](data)
        self.problem = self.holding(self.columns)

    def holding(self, ids: Iterable[int]) -> Program:
        """The other constraints may shift freely, so only their atoms' domains are left."""
        lower, upper = self._free.lower.copy(), self._free.upper.copy()
        held = self.columns_of(ids)
        lower[held] = upper[held] = 0
        return updated(self._free, {"lower": lower, "upper": upper})

    def columns_of(self, ids: Iterable[int]) -> Indices:
        return np.concatenate(
            [np.zeros(0, np.intp), *(self.columns.get(key, []) for key in ids)]
        ).astype(np.intp)

    def values(self, result: Any) -> dict[int, Any]:
        """Of the variables, by id."""
        return dict(self._chain.invert(result, self._inverse).primal_vars)
