"""Each LP and QP solver as a function from a problem to a timed attempt, set-up included."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import clarabel
import highspy
import numpy as np
import ot
import piqp
import scipy.sparse as sp
from harness import Answer, Attempt, timed

from rip2alm import LP, QP, Conic, solve

FIELDS = ("P", "c", "A", "G", "h", "cones", "row_lower", "row_upper", "lower", "upper", "offset")


def ours(p: LP | QP | Conic, **settings: Any) -> Attempt:
    assemble = partial(type(p), **{name: getattr(p, name) for name in FIELDS if hasattr(p, name)})

    def attempt() -> Answer:
        seconds, result = timed(lambda: solve(assemble(), **settings))
        proven = str(result.status) if result.status in ("infeasible", "unbounded") else None
        return Answer(seconds, result.x if result.success else proven)

    return attempt


def load_highs(p: LP | QP, **options: Any) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in ({"output_flag": False} | options).items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS does not take {name}={value}")
    highs.addRows(len(p.row_lower), p.row_lower, p.row_upper, 0, [], [], [])
    highs.addCols(len(p.c), p.c, p.lower, p.upper, p.A.nnz, p.A.indptr, p.A.indices, p.A.data)
    return highs


def run_highs(highs: highspy.Highs) -> Any:
    highs.run()
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kOptimal:
        return np.array(highs.getSolution().col_value)
    return {"kInfeasible": "infeasible", "kUnbounded": "unbounded"}.get(status.name)


def with_highs(p: LP | QP, **options: Any) -> Attempt:
    return lambda: Answer(*timed(lambda: run_highs(load_highs(p, **options))))


def upper_triangle(p: LP | QP) -> sp.csc_matrix:
    return sp.csc_matrix(sp.triu(p.P) if isinstance(p, QP) else (len(p.c), len(p.c)))


def with_piqp(p: LP | QP) -> Attempt:
    eq = p.row_lower == p.row_upper
    A, G = (sp.csc_matrix(p.A.tocsr()[rows]) for rows in (eq, ~eq))
    P = upper_triangle(p)

    def run() -> Any:
        solver = piqp.SparseSolver()
        solver.setup(
            P, p.c, A, p.row_lower[eq], G, p.row_lower[~eq], p.row_upper[~eq], p.lower, p.upper
        )
        return np.array(solver.result.x) if solver.solve() == piqp.PIQP_SOLVED else None

    return lambda: Answer(*timed(run))


def with_clarabel(p: LP | QP) -> Attempt:
    eq, eye = p.row_lower == p.row_upper, sp.eye_array(len(p.c))
    rows = p.A.tocsr()
    sides = sp.vstack([rows[eq], rows[~eq], -rows[~eq], eye, -eye], format="csr")
    limits = np.r_[p.row_upper[eq], p.row_upper[~eq], -p.row_lower[~eq], p.upper, -p.lower]
    finite = np.isfinite(limits)
    cones = [clarabel.ZeroConeT(eq.sum()), clarabel.NonnegativeConeT(finite.sum() - eq.sum())]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    model = (upper_triangle(p), p.c, sp.csc_matrix(sides[finite]), limits[finite], cones, settings)

    def attempt() -> Answer:
        seconds, found = timed(lambda: clarabel.DefaultSolver(*model).solve())
        return Answer(seconds, np.array(found.x) if str(found.status) == "Solved" else None)

    return attempt


def with_pot(p: LP | QP) -> Attempt:
    """For a square transport problem only."""
    supply, demand = np.split(p.row_lower, 2)
    cost = p.c.reshape(len(supply), len(demand))
    return lambda: Answer(*timed(lambda: ot.emd(supply, demand, cost, numItermax=10**9).ravel()))


Prepare = Callable[[LP | QP], Attempt]
OURS: dict[str, Prepare] = {
    "rip2alm": ours,
    "cold": partial(ours, start="cold"),
}
HIGHS: dict[str, Prepare] = {
    "HiGHS simplex": partial(with_highs, solver="simplex"),
    "HiGHS IPX": partial(with_highs, solver="ipx", run_crossover="choose"),
    "HiGHS HiPO": partial(with_highs, solver="hipo", run_crossover="choose"),
    "HiGHS PDLP": partial(with_highs, solver="hipdlp", kkt_tolerance=1e-6),
}
QP_PEERS: dict[str, Prepare] = {"PIQP": with_piqp, "Clarabel": with_clarabel}
