"""Columns on demand: transport between point clouds, alone and on two ranks, and cutting stock.

Each transport runs in a process of its own, by this file as a script, so that its memory shows.
"""

from __future__ import annotations

import json
import resource
import subprocess
import sys
import sysconfig
from typing import Any

import numpy as np
import scipy.sparse as sp
from harness import AGREEMENT, figure, table, timed
from scipy.spatial.distance import cdist
from wide_problems import CuttingStock, clouds, route_makers

import rip2alm

TRANSPORTS = [  # points, how the columns are given, ranks
    *((4096, form, 1) for form in ("POT", "one LP", "made")),
    *((16384, form, ranks) for form in ("made", "held") for ranks in (1, 2)),
]
ORDERS = [  # the roll, the widths' shares of it, and the patterns from each call
    (1000, (0.05, 0.5), 1),
    (1000, (0.05, 0.5), 10),
    (2000, (0.2, 0.8), 1),
    (10000, (0.05, 0.35), 1),
]


def transport(points: int, form: str, comm: Any) -> dict[str, float]:
    """Seconds count the making of blocks only where they are made again and again."""
    sources, targets = clouds(points)
    b = np.full(2 * points, 1 / points)
    if form == "POT":
        import ot

        cost = cdist(sources, targets, "sqeuclidean")
        seconds, objective = timed(lambda: ot.emd2(b[:points], b[points:], cost, numItermax=10**9))
        return {"seconds": seconds, "objective": objective}
    makers = route_makers(sources, targets)
    own = makers if comm is None else makers[comm.rank :: comm.size]
    blocks: list[Any] = own if form == "made" else [make() for make in own]
    problem: rip2alm.LP | rip2alm.WideLP
    if form == "one LP":
        c, A = np.concatenate([k.c for k in blocks]), sp.hstack([k.A for k in blocks], "csc")
        blocks.clear()
        problem = rip2alm.LP(c, A, b=b, lower=0)
    else:
        problem = rip2alm.WideLP(blocks, b=b, comm=comm)
    seconds, result = timed(lambda: rip2alm.solve(problem))
    if not result.success:
        raise RuntimeError(result.message)
    stats = result.stats
    figures = {"seconds": seconds, "objective": result.objective}
    if form != "one LP":
        figures["pricing"] = stats.pricing_seconds
    if form == "made":
        figures["passes"] = stats.callbacks["blocks"] / len(blocks)
    return figures


def main() -> None:
    points, form, comm = int(sys.argv[1]), sys.argv[2], None
    if "mpi4py" in sys.modules:
        from mpi4py import MPI

        comm = MPI.COMM_WORLD
    figures = transport(points, form, comm)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    figures["gigabytes"] = peak if comm is None else max(comm.allgather(peak))
    if comm is None or comm.rank == 0:
        print(json.dumps(figures))


def transport_table() -> str:
    rows, optima = [], {}
    for points, form, ranks in TRANSPORTS:
        command = [sys.executable, __file__, str(points), form]
        if ranks > 1:
            launcher = [f"{sysconfig.get_path('scripts')}/mpiexec", "-n", str(ranks)]
            command = [*launcher, sys.executable, "-m", "mpi4py", *command[1:]]
        figures = json.loads(subprocess.check_output(command))
        print(points, form, ranks, figures, flush=True)
        optimum = optima.setdefault(points, figures["objective"])
        np.testing.assert_allclose(figures["objective"], optimum, rtol=AGREEMENT)
        names = ("seconds", "pricing", "passes", "gigabytes")
        cells = [figure(figures[name]) if name in figures else "" for name in names]
        rows.append([f"{points:,}", f"{points**2 / 1e6:.0f}", form, str(ranks), *cells])
    header = ["Points", "Million columns", "Given as", "Ranks", "Seconds", "Of those, pricing"]
    return table([*header, "Times a block is made", "GB of the largest process"], rows)


def cutting_table() -> str:
    rows = []
    for roll, shares, per_call in ORDERS:
        ours, plain = (CuttingStock(roll, shares, per_call) for _ in range(2))
        seconds, result = timed(lambda order=ours: rip2alm.solve(order.problem()))
        plain_seconds, optimum = timed(plain.plain_loop)
        if not result.success:
            raise RuntimeError(result.message)
        np.testing.assert_allclose(result.objective, optimum, rtol=AGREEMENT)
        label = f"{roll:,}, with widths of {shares[0]:g} to {shares[1]:g} of it"
        counts = map(str, (per_call, ours.calls, plain.calls))
        rows.append([label, *counts, figure(seconds), figure(plain_seconds)])
    header = ["Roll", "Patterns a call", "Calls", "Plain loop's", "Seconds", "Plain loop's"]
    return table(header, rows)


def report() -> str:
    return f"{transport_table()}\n\n{cutting_table()}"


if __name__ == "__main__":
    main()
