"""LPs of over a million columns. This part takes long, so it runs only when it is asked for."""

from __future__ import annotations

import multiprocessing
import resource
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from harness import Answer, cell, figure, isolated, judge, table, timed
from linear import measure
from linear_problems import energy_system, production_plan, scenario_tree
from linear_solvers import HIGHS

from rip2alm import LP, solve

PROBLEMS: dict[str, Callable[[], LP]] = {
    "energy system": partial(energy_system, hours=8760, zones=13),
    "scenario tree": partial(scenario_tree, stages=9),
    "production plan": partial(production_plan, products=2000, periods=170),
}
PEER = "HiGHS HiPO"  # the fastest on each of these kinds at a smaller size
HEADER = ["", "Start", "Steps", "Gflop in a factor", "GB", "Serial share", "Seconds", PEER]


def run_ours(name: str, limit: float) -> tuple[Answer, list[str]]:
    """In a process of its own, whose peak memory is then that of the model and its solve."""
    seconds, result = timed(partial(solve, PROBLEMS[name](), time_limit=limit))
    stats = result.stats
    longest = max(stats.phases, key=lambda phase: phase.seconds)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    sizes = map(figure, (stats.factor_flops / 1e9, peak, stats.serial_share))
    answer = Answer(seconds, result.x if result.success else None)
    return answer, [longest.name, f"{longest.iterations:,}", *sizes]


def report(limit: float = 120) -> str:
    rows = []
    for name, make in PROBLEMS.items():
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            ours, cells = process.submit(run_ours, name, limit).result()
        problem = make()
        answers = {"rip2alm": ours, PEER: isolated(partial(HIGHS[PEER], problem), limit)}
        times = judge(answers, partial(measure, problem), limit)
        cells += [cell(seconds, limit) for seconds in times.values()]
        rows.append([f"{name}, {problem.A.shape[0]:,} × {problem.A.shape[1]:,}", *cells])
        print(rows[-1], flush=True)
    return table(HEADER, rows)
