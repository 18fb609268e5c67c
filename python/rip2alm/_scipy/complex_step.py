"""SciPy's `jac="cs"`: derivatives without cancellation, for functions that take complex numbers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._input import Vector
from .._nlp.differences import Differences, VectorFunction
from .options import warn

_STEP = 1e-30  # its square is lost beside any value
_MISMATCH = 1e-3  # of the terms: far above the error of a difference
_NOISE = 1e-12  # of the value


def derivative_named(
    jac: object, name: str, fun: Callable[[Any], Any], x0: Vector, box: Differences
) -> VectorFunction | None:
    """The Jacobian that a string asks for, or None if rip2alm's own differences are to serve."""
    if not isinstance(jac, str) or jac in ("2-point", "3-point"):
        return None
    if jac != "cs":
        raise ValueError(f'{name} must be a function, "2-point", "3-point" or "cs", not {jac!r}')

    def jacobian(x: Vector) -> Vector:
        moves = (_STEP * 1j * np.eye(1, len(x), j)[0] for j in range(len(x)))
        return np.column_stack([np.imag(fun(x + move)).ravel() / _STEP for move in moves])

    # abs and norm drop the imaginary part, and would give a wrong answer in silence.
    share = 0.3 + 0.2 * np.sin((1.0 + np.arange(len(x0))) ** 2)
    start = np.clip(x0, box.lower, box.upper)
    near = start + share * box.steps.offset(start, 1e4)
    move = share * box.steps.offset(near, 1)
    with np.errstate(all="ignore"):
        values = np.array([np.real(fun(near + k * move)).ravel() for k in range(3)])
        slopes = jacobian(near)
    mismatch = np.abs([-1.5, 2, -0.5] @ values - slopes @ move)
    if (mismatch <= _MISMATCH * np.abs(slopes) @ np.abs(move) + _NOISE * np.abs(values[0])).all():
        return jacobian
    warn(f'{name}="cs" does not agree with differences of the function, so those are used')
    return None
