"""Conflicts in generated LPs, beside HiGHS's irreducible sets."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import highspy
import numpy as np
import scipy.sparse as sp
from harness import Answer, Attempt, cell, isolated, table, timed
from linear_problems import network_flow, production_plan, transport_with_gains
from linear_solvers import load_highs

from rip2alm import LP, find_conflict, repair, solve

LIMIT = 30


def over_budget(p: LP) -> LP:
    """One more row asks for a cost 1% below the least, so the conflict is large."""
    least = solve(p).objective
    sides = {"row_lower": np.r_[p.row_lower, -np.inf]}
    sides["row_upper"] = np.r_[p.row_upper, least - 0.01 * abs(least)]
    return LP(p.c, sp.vstack([p.A, sp.csr_array(p.c[None])]), **sides, lower=p.lower, upper=p.upper)


def too_narrow(p: LP) -> LP:
    """No variable may exceed a thirtieth of the largest in the solution."""
    p.upper = np.minimum(p.upper, solve(p).x.max() / 30)
    return p


PROBLEMS: dict[str, Callable[[], LP]] = {
    "network flow, narrow arcs": lambda: too_narrow(network_flow(2000)),
    "transport with gains, over budget": lambda: over_budget(transport_with_gains(60)),
    "production plan, over budget": lambda: over_budget(production_plan(20, 15, 5)),
}


def ours(p: LP) -> Attempt:
    def attempt() -> Answer:
        seconds, found = timed(lambda: find_conflict(p))
        if not (found.minimal and solve(found.problem).status == "infeasible"):
            raise RuntimeError("the conflict is not proved")
        return Answer(seconds, len(found.rows) + len(found.lower) + len(found.upper))

    return attempt


def mending(p: LP) -> Attempt:
    return lambda: Answer(*timed(lambda: repair(p).size))


def theirs(p: LP) -> Attempt:
    def attempt() -> Answer:
        highs, kinds = load_highs(p), highspy.IisStrategy
        strategy = int(kinds.kIisStrategyFromLp) | int(kinds.kIisStrategyIrreducible)
        highs.setOptionValue("iis_strategy", strategy)
        seconds, (_, (_, found)) = timed(lambda: (highs.run(), highs.getIis()))
        free = int(highspy.IisBoundStatus.kIisBoundStatusFree)
        size = len(found.row_index_) + sum(int(side) != free for side in found.col_bound_)
        return Answer(seconds if found.valid_ and size else np.nan, size)

    return attempt


def report() -> str:
    rows = []
    for name, make in PROBLEMS.items():
        p = make()
        own, peer, mend = (isolated(partial(run, p), LIMIT) for run in (ours, theirs, mending))
        cells = [text for a in (own, peer) for text in (f"{a.x or ''}", cell(a.seconds, LIMIT))]
        rows.append(
            [f"{name}, {p.A.shape[0]:,} × {p.A.shape[1]:,}", *cells, cell(mend.seconds, LIMIT)]
        )
    return table(
        ["", "Members", "Seconds", "HiGHS's members", "Its seconds", "`repair`'s seconds"], rows
    )
