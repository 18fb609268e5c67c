"""Hands an NLP to a backend."""

from __future__ import annotations

from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np
import scipy.sparse as sp

from .. import _core
from .._input import Vector
from .._problems import NLP
from .._report.observer import Observer
from ..prox import L1, Ball, GroupL2, Simplex
from .functions import Derivative, Functions


def solve_nonlinear(
    problem: NLP,
    data: dict[str, Any],
    settings: dict[str, Any],
    warm: dict[str, Vector] | None,
    observer: Observer,
    in_numpy: ModuleType | None,
) -> dict[str, Any]:
    """`in_numpy` is the reference version, if that is to run instead of the core."""
    functions = Functions(problem, in_numpy.Steps) if in_numpy else Functions(problem)
    h, n = problem.h, len(problem.x0)
    l1 = h._weights(n) if type(h) is L1 else np.zeros(n)
    data = data | {"x0": problem.x0, "c": np.zeros(n), "P": None, "offset": 0.0, "l1": l1}
    # NaN at a trial point is expected, and dealt with; NumPy need not warn of it.
    quiet: dict[str, Any] = {
        kind: "ignore" for kind, action in np.geterr().items() if action == "warn"
    }
    with np.errstate(**quiet):
        if in_numpy is not None:
            _core.validate(data, settings)
            fields: dict[str, Any] = in_numpy.solve_nonlinear(
                data, functions, settings, warm, observer
            )
        else:
            data["h"] = _term(problem, functions)
            fields = _core.solve_nonlinear(data, _by_columns(functions), settings, warm, observer)
    fields["stats"]["callbacks"] = dict(functions.counts)
    return fields


def _term(problem: NLP, functions: Functions) -> object:
    h: Any = problem.h
    if functions.separable:
        return None
    if type(h) in (GroupL2, Ball, Simplex):  # a subclass may have changed the methods
        return h._native(len(problem.x0))
    return SimpleNamespace(
        value=functions.value, prox=functions.prox, jacobian=functions.prox_jacobian
    )


def _by_columns(functions: Functions) -> SimpleNamespace:
    """The core takes each row of a derivative as a column."""

    def transposed(matrix: Derivative) -> object:
        return matrix.T if isinstance(matrix, sp.csr_array) else matrix

    same = (
        "has_f",
        "has_g",
        "differenced",
        "derivative_error",
        "curvature_error",
        "f",
        "grad",
        "g",
    )
    return SimpleNamespace(
        **{name: getattr(functions, name) for name in same},
        hess=lambda x: transposed(functions.hess(x)),
        jac=lambda x: transposed(functions.jac(x)),
        g_hess=lambda x, mu: transposed(functions.g_hess(x, mu)),
    )
