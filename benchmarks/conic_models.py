"""A `Conic` as a CVXPY model, which is how the peers get it, and the violation of its cones."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from rip2alm import Conic
from rip2alm.cones import PSD, Cone, Exponential, Power, SecondOrder

SHIFTS = np.r_[0, np.geomspace(1e-12, 1, 25)]  # tried in turn, where no formula gives a distance


def like_cones(p: Conic) -> Iterator[tuple[Cone, Any]]:
    """Each distinct cone, with the rows of G of all its copies: one row of indices for each."""
    starts, end = defaultdict(list), 0
    for cone in p.cones:
        starts[cone].append(end)
        end += cone.size
    for cone, firsts in starts.items():
        yield cone, np.add.outer(firsts, np.arange(cone.size))


def model_of(p: Conic) -> cp.Problem:
    """A minimum, whatever the problem's sense."""
    x, G = cp.Variable(len(p.c)), p.G.tocsr()
    rules = [
        *_between(p.A.tocsr(), x, p.row_lower, p.row_upper),
        *_between(sp.eye_array(len(p.c), format="csr"), x, p.lower, p.upper),
    ]
    for cone, rows in like_cones(p):
        if isinstance(cone, PSD):
            places = np.rint(cone.unpack(np.arange(cone.size) * cone.pack(np.ones((cone.n,) * 2))))
            weights = cone.unpack(np.ones(cone.size))
            for own in rows[:, places.astype(int).ravel()]:
                entries = cp.multiply(weights.ravel(), p.h[own] - G[own] @ x)
                rules.append(cp.reshape(entries, weights.shape, "C") >> 0)
            continue
        s = cp.reshape(p.h[rows.ravel()] - G[rows.ravel()] @ x, rows.shape, "C")
        if isinstance(cone, SecondOrder):
            rules.append(cp.SOC(s[:, 0], s[:, 1:], axis=1) if cone.n > 1 else s >= 0)
        elif isinstance(cone, Exponential):
            rules.append(cp.ExpCone(s[:, 0], s[:, 1], s[:, 2]))
        else:
            rules.append(cp.PowCone3D(s[:, 0], s[:, 1], s[:, 2], cone.alpha))
    sense = -1 if p.maximize else 1
    curved = 0 if p.P is None else cp.quad_form(x, sense * p.P / 2, assume_PSD=True)
    return cp.Problem(cp.Minimize(sense * p.c @ x + curved), rules)


def _between(A: Any, x: cp.Variable, lower: Any, upper: Any) -> Iterator[cp.Constraint]:
    fixed = lower == upper
    if fixed.any():
        yield A[fixed] @ x == lower[fixed]
    for sign, bound in ((-1, lower), (1, upper)):
        if (rows := np.isfinite(bound) & ~fixed).any():
            yield sign * A[rows] @ x <= sign * bound[rows]


def cone_violation(p: Conic, x: Any) -> float:
    """The largest step towards a cone's interior that a block needs, against the block's terms."""
    slack, terms, worst = p.h - p.G @ x, np.abs(p.h) + abs(p.G) @ np.abs(x), 0.0
    for cone, rows in like_cones(p):
        s = slack[rows] / (1 + np.linalg.norm(terms[rows], axis=1, keepdims=True))
        if isinstance(cone, PSD):
            need = max(-np.linalg.eigvalsh(cone.unpack(block))[0] for block in s)
        elif isinstance(cone, SecondOrder):
            need = np.max(np.linalg.norm(s[:, 1:], axis=1) - s[:, 0])
        else:
            need = next((shift for shift in SHIFTS if _inside(cone, s, shift)), 1.0)
        worst = max(worst, need)
    return worst


def _inside(cone: Exponential | Power, s: Any, shift: float) -> bool:
    with np.errstate(all="ignore"):
        if isinstance(cone, Exponential):
            x, y, z = (s + shift * np.array([-1, 1, 1])).T
            return bool(np.all((y > 0) & (x <= y * np.log(z / y))))
        x, y, z = (s + shift * np.array([1, 1, 0])).T
        return bool(np.all(np.abs(z) <= x**cone.alpha * y ** (1 - cone.alpha)))
