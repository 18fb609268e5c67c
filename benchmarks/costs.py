"""What a solve spends its time and memory on, each beside a yardstick from the same run."""

from __future__ import annotations

import multiprocessing
import os
import resource
import tempfile
import timeit
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import highspy
import numpy as np
import scipy.optimize
from harness import figure, table, timed
from linear_problems import image_transport, set_cover

import rip2alm

Row = tuple[str, str, str]
THREADS = len(os.sched_getaffinity(0))


def fastest(call: Callable[[], object], repeat: int = 5) -> float:
    return min(timeit.repeat(call, number=1, repeat=repeat))


def small_lp() -> list[Row]:
    rng = np.random.default_rng(0)
    data = (-rng.random(10), rng.random((6, 10)), np.ones(6))
    ours, theirs = (
        1000 * fastest(partial(linprog, *data), 200)
        for linprog in (rip2alm.linprog, scipy.optimize.linprog)
    )
    return [("`linprog` on 10 variables", f"{figure(ours)} ms", f"SciPy: {figure(theirs)} ms")]


def parser() -> list[Row]:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "cover.mps"
        rip2alm.write(set_cover(sets=300_000), path)
        millions = path.read_bytes().count(b"\n") / 1e6
        ours, theirs = (
            figure(millions / fastest(partial(read, str(path)), 3))
            for read in (rip2alm.read, highs.readModel)
        )
    return [("`read` on MPS, millions of lines a second", ours, f"HiGHS: {theirs}")]


def memory_bandwidth() -> float:
    """Bytes a second, with every core reading its own array, far larger than the cache."""
    arrays = [np.ones(100_000_000 // THREADS) for _ in range(THREADS)]
    with ThreadPoolExecutor(THREADS) as pool:
        seconds = fastest(lambda: list(pool.map(np.max, arrays)))
    return sum(array.nbytes for array in arrays) / seconds


def transport_solve(side: int, threads: int = THREADS) -> tuple[float, float, float]:
    """Seconds, the peak bytes of the process for each nonzero, and pricing's bytes a second."""
    problem = image_transport(side)
    seconds, result = timed(lambda: rip2alm.solve(problem, threads=threads))
    if not result.success:
        raise RuntimeError(result.message)
    peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # A pass reads each entry's value and row, and each column's start, cost and side.
    swept = result.stats.pricing_passes * (12 * problem.A.nnz + 17 * len(problem.c))
    return seconds, peak / problem.A.nnz, swept / result.stats.pricing_seconds


def scaling() -> list[Row]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        large, memory, pricing = pool.submit(transport_solve, 64).result()
    small, serial = (min(transport_solve(32, n)[0] for _ in range(5)) for n in (THREADS, 1))
    bandwidth = memory_bandwidth()
    return [
        (
            "Image transport, 16.8 million columns",
            f"{figure(large)} s",
            f"{figure(large / small)} times that of 1 million",
        ),
        ("Its whole process, bytes for each nonzero", figure(memory), "A alone: 14"),
        (
            "Its pricing sweep",
            f"{figure(pricing / 1e9)} GB/s",
            f"{pricing / bandwidth:.0%} of the measured {figure(bandwidth / 1e9)} GB/s",
        ),
        (
            f"1 million columns on {THREADS} threads",
            f"{figure(small)} s",
            f"{figure(serial / small)} times as fast as on one",
        ),
    ]


def report() -> str:
    return table(["", "rip2alm", "Yardstick"], [*scaling(), *small_lp(), *parser()])
