"""LP and QP: rip2alm, with and without a start, against general solvers."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from harness import isolated, judge, race_table, violation
from linear_problems import PROBLEMS
from linear_solvers import HIGHS, OURS, QP_PEERS, with_pot
from matplotlib.figure import Figure

from rip2alm import LP, QP

PROFILE = Path(__file__).resolve().parent.parent / "docs/figures/profile.png"


def measure(p: LP | QP, x: Any) -> tuple[float, float]:
    worst = max(
        violation(x, np.abs(x), p.lower, p.upper),
        violation(p.A @ x, abs(p.A) @ np.abs(x), p.row_lower, p.row_upper),
    )
    return p.c @ x + (x @ p.P @ x / 2 if getattr(p, "P", None) is not None else 0), worst


def draw_profile(times: Mapping[str, Mapping[str, float]]) -> None:
    """Over the problems that every solver takes: the share solved within a factor of the best."""
    solvers = [*OURS, *HIGHS, *QP_PEERS]
    seconds = np.array(
        [[row[s] for s in solvers] for row in times.values() if set(solvers) <= set(row)]
    )
    ratios = seconds / np.nanmin(seconds, axis=1, keepdims=True)
    factors = np.geomspace(1, 200, 1000)
    figure = Figure((7.5, 3.8), layout="constrained")
    ax = figure.add_subplot(xscale="log", xlim=(0.95, 200), xlabel="time ÷ the fastest solver's")
    for k, solver in enumerate(solvers):
        solved = (ratios[:, k, None] <= factors).sum(axis=0) - 0.03 * k  # kept apart, to be seen
        style = "-" if solver in OURS else "--"
        ax.plot(factors, solved, style, label=solver, linewidth=2.5 if k == 0 else 1.3)
    ax.set(ylabel=f"LPs solved, of {len(seconds)}")
    figure.legend(loc="outside right")
    figure.savefig(PROFILE, dpi=100)


def report(limit: float = 20) -> str:
    times = {}
    for name, make in PROBLEMS.items():
        problem = make()
        solvers = OURS | (HIGHS if isinstance(problem, LP) else {}) | QP_PEERS
        solvers |= {"POT": with_pot} if name == "image transport" else {}
        answers = {s: isolated(partial(prepare, problem), limit) for s, prepare in solvers.items()}
        label = f"{name}, {problem.A.shape[0]:,} × {problem.A.shape[1]:,}"
        times[label] = judge(answers, partial(measure, problem), limit)
        print(label, times[label], flush=True)
    draw_profile(times)
    return race_table(times, [*HIGHS, *QP_PEERS], limit)
