"""A problem as the arrays that a backend takes."""

from __future__ import annotations

from typing import Any

import numpy as np

from . import _input
from ._problems import CONE_CODES, NLP, Conic, Problem


def core_data(problem: Problem) -> dict[str, Any]:
    """The objective of an LP or QP is the minimised one."""
    data = {"A": problem.A} | core_vectors(problem)
    if isinstance(problem, NLP):
        return data
    P = getattr(problem, "P", None)
    data["P"] = -P if problem.maximize and P is not None else P
    if isinstance(problem, Conic):
        table = [
            (CONE_CODES[type(cone)], getattr(cone, "n", 3), getattr(cone, "alpha", 0))
            for cone in problem.cones
        ]
        data |= {"G": problem.G, "cones": np.array(table, dtype=float)}
    return data


def core_vectors(problem: Problem) -> dict[str, Any]:
    """All of `core_data` but the matrices and the cones."""
    parts = problem.__dict__
    vectors = {
        "row_lower": _input.uncrossed(parts["row_lower"], parts["row_upper"]),
        "row_upper": parts["row_upper"],
        "lower": _input.uncrossed(parts["lower"], parts["upper"]),
        "upper": parts["upper"],
    }
    if "maximize" in parts:
        c, offset = parts["c"], parts["offset"]
        vectors["c"], vectors["offset"] = (-c, -offset) if parts["maximize"] else (c, offset)
        if "cones" in parts:
            vectors["h"] = parts["h"]
    return vectors
