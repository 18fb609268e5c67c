"""Compares a user's derivatives with finite differences."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .. import _input
from .._input import Vector
from .._problems import NLP
from .differences import VectorFunction
from .functions import Derivative, Functions, times, transposed_times

_MOST_COLUMNS = 1000


def check_derivatives(problem: NLP, x: ArrayLike | None = None, *, tol: float = 1e-4) -> None:
    """Raises ValueError, naming the entry, if a derivative that the problem gives is wrong at x.

    By default x is a point near x0, since zeros and symmetries in x0 hide mistakes. Of more than
    1,000 variables, 1,000 evenly spaced ones are checked.
    """
    if not isinstance(problem, NLP):
        raise TypeError(f"problem must be an NLP, not {type(problem).__name__}")
    functions = Functions(problem)
    point = _near_start(problem, functions) if x is None else _input.vector(x, "x", len(problem.x0))
    point = np.clip(point, problem.lower, problem.upper)

    def compare(name: str, function: VectorFunction, given: Derivative) -> None:
        value, n = function(point), len(point)
        if not np.isfinite(value).all():
            raise ValueError(f"{name} cannot be checked: its function is not finite at x")
        for j in np.linspace(0, n - 1, min(n, _MOST_COLUMNS)).astype(int):
            if problem.lower[j] == problem.upper[j]:
                continue
            ours = functions.differences.steps.partial(function, point, value, j)
            theirs = times(given, np.eye(1, n, j)[0])
            noise = 1e-7 * np.abs(value) + 1e-9 * np.abs(ours).max(initial=0)
            for i in np.flatnonzero(~(np.abs(ours - theirs) <= tol * np.abs(ours) + noise))[:1]:
                entry = f"grad[{j}]" if name == "grad" else f"{name}[{i}, {j}]"
                raise ValueError(f"{entry} is {theirs[i]:.8g}, but differences give {ours[i]:.8g}")

    if problem.grad is not None:
        compare("grad", functions.f_vector, functions.grad(point)[None])
    if problem.jac is not None:
        compare("jac", functions.g, functions.jac(point))
    if problem.hess is not None and problem.grad is not None:
        compare("hess", functions.grad, functions.hess(point))
    if problem.g_hess is not None and problem.jac is not None:
        mu = 1.5 + np.sin(np.arange(len(functions.g(point))))
        compare(
            "g_hess",
            lambda at: transposed_times(functions.jac(at), mu),
            functions.g_hess(point, mu),
        )


def _near_start(problem: NLP, functions: Functions) -> Vector:
    start = np.clip(problem.x0, problem.lower, problem.upper)
    move = 0.1 * np.sin(1.0 + np.arange(len(start))) * np.where(start == 0, 1, np.abs(start))
    inside = (start + move > problem.lower) & (start + move < problem.upper)
    near = np.clip(start + np.where(inside, move, -move), problem.lower, problem.upper)
    with np.errstate(all="ignore"):
        defined = (not functions.has_f or np.isfinite(functions.f(near))) and (
            not functions.has_g or np.isfinite(functions.g(near)).all()
        )
    return near if defined else start
