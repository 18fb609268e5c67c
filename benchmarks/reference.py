"""The core beside the NumPy version, under equal settings."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from harness import Answer, Attempt, cell, figure, geometric_mean, isolated, judge, table, timed
from linear import measure
from linear_problems import image_transport, network_flow, set_cover, transport_with_gains

from rip2alm import LP, solve

LIMIT = 20
# The NumPy version has no start, presolve or finish, and one thread.
EQUAL = {"start": "cold", "presolve": False, "crossover": False, "threads": 1, "side": "dual"}
FORMS = {
    "the paper's": {"metric": "AAT", "linear_solver": "pcg"},
    "S = I, factored": {"metric": "identity", "linear_solver": "cholesky"},
}
PROBLEMS = {
    "small transport": partial(image_transport, 6),
    "image transport": partial(image_transport, 20),
    "transport with gains": partial(transport_with_gains, 150),
    "set cover": partial(set_cover, 200, 20_000),
    "network flow": partial(network_flow, 500),
}


def run(p: LP, settings: dict[str, Any]) -> Attempt:
    def attempt() -> Answer:
        seconds, result = timed(lambda: solve(p, **settings))
        return Answer(seconds, (result.x, result.stats.newton_steps) if result.success else None)

    return attempt


def race(p: LP, settings: dict[str, Any]) -> tuple[list[float], list[str]]:
    """The seconds and the Newton steps of the core, and of the NumPy version."""
    answers = {
        backend: isolated(partial(run, p, settings | {"backend": backend}), LIMIT)
        for backend in ("native", "numpy")
    }
    seconds = judge(answers, lambda found: measure(p, found[0]), LIMIT)
    return list(seconds.values()), [str(a.x[1]) if a.x else "" for a in answers.values()]


def report() -> str:
    rows, problems = [], {name: make() for name, make in PROBLEMS.items()}
    for form, settings in FORMS.items():
        ratios = []
        for name, p in problems.items():
            (core, numpy), steps = race(p, EQUAL | settings)
            ratios += [numpy / core] if np.isfinite(core + numpy) else []
            ratio = figure(numpy / core) if np.isfinite(core + numpy) else ""
            label = f"{name}, {p.A.shape[0]:,} × {p.A.shape[1]:,}"
            rows.append([label, form, cell(core, LIMIT), cell(numpy, LIMIT), *steps, ratio])
        mean = f"**{figure(geometric_mean(ratios))}**"
        rows.append([f"geometric mean of the {len(ratios)} that both solve", form, *[""] * 4, mean])
    heads = ["Core", "NumPy", "Core's Newton steps", "NumPy's", "NumPy ÷ core"]
    return table(["Seconds", "Form", *heads], rows)
