"""Many small problems at once, forward and back, on one thread."""

from __future__ import annotations

import os
from typing import Any

import moreau
import numpy as np
import scipy.sparse as sp
from harness import figure, table, timed
from threadpoolctl import threadpool_limits

from rip2alm import Conic, cones, solve_batch

MEMBERS = 500
AGREEING = 0.9  # the share of gradients that must agree; the others are near a kink


def polytope(columns: int, ball: bool) -> Conic:
    """A dense quadratic over as many random half-spaces, perhaps within the unit ball."""
    rng = np.random.default_rng(0)
    root, A = rng.standard_normal((2, columns, columns)) / np.sqrt(columns)
    G, h = -sp.eye_array(columns + 1, columns, k=-1).tocsr(), np.eye(columns + 1)[0]
    return Conic(
        np.zeros(columns),
        A,
        row_upper=rng.uniform(0.1, 0.5, columns),
        P=root @ root.T + 0.1 * np.eye(columns),
        G=G if ball else G[:0],
        h=h if ball else h[:0],
        cones=[cones.SecondOrder(columns + 1)] * ball,
    )


def ours(p: Conic, costs: Any, weights: Any) -> tuple[float, float, Any]:
    forward, batch = timed(lambda: solve_batch(p, c=costs, threads=1))
    return forward, *timed(lambda: batch.backward(weights)["c"])


def theirs(p: Conic, costs: Any, weights: Any) -> tuple[float, float, Any]:
    P, M = sp.csr_array(p.P), sp.vstack([p.A, p.G], format="csr")
    kinds = moreau.Cones(num_nonneg_cones=p.A.shape[0], so_cone_dims=[k.size for k in p.cones])
    settings = moreau.Settings(batch_size=MEMBERS, enable_grad=True, device="cpu")
    sides = np.tile(np.r_[p.row_upper, p.h], (MEMBERS, 1))

    def solved() -> Any:
        patterns = P.indptr, P.indices, M.indptr, M.indices
        solver = moreau.CompiledSolver(M.shape[1], M.shape[0], *patterns, kinds, settings)
        solver.setup(P.data, M.data)
        solver.solve(costs, sides)
        return solver

    forward, solver = timed(solved)
    return forward, *timed(lambda: solver.backward(weights)["dq"])


def report() -> str:
    os.environ["RAYON_NUM_THREADS"] = "1"
    rows = []
    for columns, ball in ((10, False), (30, False), (100, False), (30, True)):
        problem = polytope(columns, ball)
        costs, weights = np.random.default_rng(1).standard_normal((2, MEMBERS, columns))
        with threadpool_limits(1):
            (*own, found), (*peer, known) = (run(problem, costs, weights) for run in (ours, theirs))
        off = np.linalg.norm(found - known, axis=1) / np.linalg.norm(weights, axis=1)
        if np.quantile(off, AGREEING) > 1e-3:
            raise RuntimeError("the gradients differ")
        label = f"{'with a cone' if ball else 'QP'}, {columns} × {columns}"
        each = [figure(1e6 * seconds / MEMBERS) for seconds in (*own, *peer)]
        rows.append([label, *each, figure(sum(peer) / sum(own))])
    heads = ["Forward", "Back", "Moreau forward", "Moreau back", "Moreau ÷ rip2alm"]
    return table(["Microseconds for a member", *heads], rows)
