"""The settings of a solve, and their checks."""

from __future__ import annotations

import difflib
import math
import numbers
import re
from collections.abc import Callable, Mapping
from typing import Any, Literal, TypedDict

import numpy as np

from . import _core, _input
from ._cores import usable_cores
from ._input import MatrixLike
from ._result import Progress


class Settings(TypedDict, total=False):
    """The keywords of `solve` and `Solver`; docs/settings.md says when to change each."""

    tol: float
    time_limit: float | None
    max_iter: int | None
    threads: int | None
    verbose: bool
    monitor: Callable[[Progress], object] | None
    backend: Literal["native", "numpy"]
    side: Literal["auto", "dual", "primal"]
    start: Literal["auto", "cold", "first-order", "interior"]
    metric: Literal["auto", "identity", "AAT"] | MatrixLike
    linear_solver: Literal["auto", "pcg", "cholesky"]
    rho: float | None
    sigma: float | Callable[[int], float] | None
    tau: float | None
    presolve: bool
    scale: bool
    crossover: Literal["auto"] | bool


_CHOICES = {
    "backend": ("native", "numpy"),
    "side": ("auto", "dual", "primal"),
    "start": ("auto", "cold", "first-order", "interior"),
    "metric": ("auto", "identity", "AAT"),
    "linear_solver": ("auto", "pcg", "cholesky"),
}
_DEFAULTS: dict[str, Any] = {name: choices[0] for name, choices in _CHOICES.items()} | {
    "tol": 1e-6,
    "time_limit": math.inf,
    "max_iter": 10_000,
    "threads": None,
    "verbose": False,
    "monitor": None,
    "rho": 0.99,
    "sigma": None,
    "tau": None,
    "presolve": True,
    "scale": True,
    "crossover": "auto",
}
_NUMBERS: dict[str, type] = dict.fromkeys(("tol", "sigma", "tau", "time_limit", "rho"), float)
_NUMBERS |= {"max_iter": int, "threads": int}
_LARGEST_INT = 2**31 - 1
_MOST_THREADS = 256
# What other solvers' names for a setting look like.
_FOREIGN = {
    "tol": r"^eps|tol|^accuracy",
    "max_iter": r"iter",
    "time_limit": r"time|seconds",
    "threads": r"thread",
    "verbose": r"^(verbos|output|log|msg|disp|print)",
    "start": r"^(solver|method|algorithm)$",
    "crossover": r"crossover|^polish",
    "scale": r"scaling|^(equilibrate|normalize)",
    "presolve": r"presolve",
}


def complete(given: Mapping[str, Any], variables: int, problem_class: str) -> dict[str, Any]:
    """Every setting, with the defaults filled in. The core checks all but their types."""
    if problem_class == "wide" and not isinstance(given.get("metric", ""), str):
        given = {**given, "metric": "AAT"}  # refused alike, and a matrix has no size to be held to
    settings = _DEFAULTS | {name: _checked(name, value, variables) for name, value in given.items()}
    threads = usable_cores() if settings["threads"] is None else settings["threads"]
    settings["threads"] = min(threads, _MOST_THREADS)
    in_numpy = settings["backend"] == "numpy"
    # The NumPy version has no interior start, and solves with cones as it does without.
    lenient = in_numpy and problem_class == "conic"
    _core.validate_settings(settings, variables, "quadratic" if lenient else problem_class)
    if in_numpy:
        if problem_class == "wide":
            raise ValueError("for a WideLP, backend can only be 'native'")
        if settings["start"] not in ("auto", "cold"):
            raise ValueError(f'backend="numpy" only starts cold, not start="{settings["start"]}"')
        if given.get("presolve"):
            raise ValueError('backend="numpy" has no presolve')
        if settings["crossover"] is True:
            raise ValueError('backend="numpy" has no crossover')
    return settings


def require_known(name: str) -> None:
    if name not in _DEFAULTS:
        near = [ours for ours, theirs in _FOREIGN.items() if re.search(theirs, name, re.IGNORECASE)]
        near = difflib.get_close_matches(name, _DEFAULTS, n=1, cutoff=0.8 if near else 0.6) or near
        hint = f"did you mean {near[0]!r}?" if near else f"the settings are {', '.join(_DEFAULTS)}"
        raise TypeError(f"unknown setting {name!r}; {hint}")


def _checked(name: str, value: Any, variables: int) -> Any:
    require_known(name)
    if name == "metric" and not isinstance(value, str):
        return _input.symmetric_matrix(value, name, variables)
    if name in _CHOICES:
        if not isinstance(value, str) or value not in _CHOICES[name]:
            raise ValueError(f"{name} must be one of {_CHOICES[name]}, not {value!r}")
        return value
    if name == "crossover" and isinstance(value, str):
        if value != "auto":
            raise ValueError(f'crossover must be "auto", True or False, not {value!r}')
        return value
    if name == "monitor":
        if value is not None and not callable(value):
            raise TypeError(f"monitor must be a function, not {type(value).__name__}")
        return value
    if name not in _NUMBERS:
        if not isinstance(value, numbers.Integral | np.bool_) or value not in (0, 1):
            raise TypeError(f"{name} must be True or False, not {value!r}")
        return bool(value)
    if value is None and name != "tol":
        return _DEFAULTS[name]
    if name == "sigma" and callable(value):
        return lambda k: _number(f"sigma({k})", value(k), float)
    return _number(name, value, _NUMBERS[name])


def _number(name: str, value: Any, kind: type) -> float:
    if kind is float and type(value) is float:  # abstract classes are slow to ask
        return value
    wanted = numbers.Integral if kind is int else numbers.Real
    if isinstance(value, bool) or not isinstance(value, wanted):
        raise TypeError(
            f"{name} must be {'an integer' if kind is int else 'a number'}, not {value!r}"
        )
    if kind is int and isinstance(value, numbers.Integral):
        return min(max(int(value), -_LARGEST_INT), _LARGEST_INT)
    return float(value)
