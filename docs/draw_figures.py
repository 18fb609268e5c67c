"""Draws the figures of method.md."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rip2alm import LP, QP, Result, solve

EXACT: dict[str, Any] = {"start": "cold", "presolve": False, "scale": False}


def planted(rows: int, seed: int = 0, condition: float = 1) -> tuple[LP, Any, Any]:
    """min cᵀx, Ax = b, x ≥ 0, with its only saddle point and a chosen condition number of A."""
    rng = np.random.default_rng(seed)
    left, _, right = np.linalg.svd(rng.standard_normal((rows, 3 * rows)), full_matrices=False)
    A = left * np.geomspace(1, condition, rows) @ right
    x = np.r_[0.5 + rng.random(rows), np.zeros(2 * rows)]
    y = np.linalg.lstsq(A.T, rng.standard_normal(3 * rows))[0]
    c = np.r_[np.zeros(rows), 0.5 + rng.random(2 * rows)] - A.T @ y
    return LP(c, A, b=A @ x, lower=0), x, y


def iterates(problem: LP | QP, **settings: Any) -> tuple[Any, Any, Any]:
    """σ, x and y of each outer step."""
    seen: list[Any] = []
    solve(problem, callback=lambda s: seen.append((s.sigma, s.x, s.y)), **EXACT, **settings)
    sigmas, xs, ys = map(np.array, zip(*seen, strict=True))
    return sigmas, xs, ys


def linear_rate(ax: Axes) -> None:
    lp, _, y = planted(20)
    x = np.r_[np.linspace(0.5, 1.5, 40), np.zeros(20)]
    c = (x == 0) - x - lp.A.T @ y
    problem = QP(sp.eye_array(len(x)), c, lp.A, b=lp.A @ x, lower=0)
    for sigma in (3, 10, 30, 100):
        _, xs, ys = iterates(
            problem, sigma=lambda k, s=sigma: s, tau=1, rho=0.2, tol=1e-12, max_iter=40
        )
        distance = np.linalg.norm(np.c_[xs - x, ys - y], axis=1)
        ax.semilogy(1 + np.arange(len(xs)), distance, ".-", label=f"σ = {sigma}")
    ax.set(xlabel="outer step", ylabel="distance to the saddle point")


def averaged_rates(ax: Axes) -> None:
    lp = planted(20)[0]
    problem = QP(sp.eye_array(len(lp.c)), np.zeros(len(lp.c)), lp.A, b=lp.b)
    schedules = {"1": lambda k: 1.0, "k + 1": lambda k: k + 1.0, "1.3ᵏ": lambda k: 1.3**k}
    for name, schedule in schedules.items():
        sigmas, xs, ys = iterates(problem, side="primal", sigma=schedule, tau=30, tol=1e-15)
        sums, k = np.cumsum(sigmas), 1 + np.arange(len(xs))
        averages = np.cumsum(sigmas[:, None] * xs, axis=0) / sums[:, None]
        infeasibility = np.linalg.norm(averages @ lp.A.T - lp.b, axis=1)
        (line,) = ax.loglog(k, infeasibility, label=f"σ = {name}")
        ax.loglog(k, 2 * np.linalg.norm(ys, axis=1).max() / sums, "--", color=line.get_color())
    ax.set(xlabel="outer step", ylabel="‖A x̂ − b‖")


def pcg_steps(ax: Axes) -> None:
    conditions = np.geomspace(1, 1000, 7)
    for sigma, style in ((1, "o-"), (30, "s--")):
        for metric, name, colour in (("identity", "I", "C0"), ("AAT", "AAᵀ", "C1")):
            settings = {"metric": metric, "linear_solver": "pcg", "tau": 1, "max_iter": 10}
            settings |= {"sigma": lambda k, s=sigma: s, **EXACT}
            runs = [solve(planted(150, condition=c)[0], **settings).stats for c in conditions]
            steps = [run.pcg_steps / run.newton_steps for run in runs]
            ax.loglog(conditions, steps, style, color=colour, label=f"S = {name}, σ = {sigma}")
    ax.set(xlabel="condition number of A", ylabel="PCG steps for each Newton step")


def work_against_rho(ax: Axes) -> None:
    def run(seed: int, rho: float) -> Result:
        return solve(planted(60, seed)[0], rho=rho, sigma=lambda k: 1.3**k, tau=1, **EXACT)

    rhos = [1e-6, 1e-4, 1e-3, 0.01, 0.1, 0.3, 0.99]
    runs = [[run(seed, rho) for seed in range(10)] for rho in rhos]
    for name, count in (
        ("Newton steps", lambda r: r.stats.newton_steps),
        ("outer steps", lambda r: len(r.history)),
    ):
        ax.semilogx(rhos, [np.mean(list(map(count, row))) for row in runs], "o-", label=name)
    ax.set(xlabel="ρ", ylabel="mean over ten LPs", ylim=(0, 1.1 * ax.get_ylim()[1]))


if __name__ == "__main__":
    for draw in (linear_rate, averaged_rates, pcg_steps, work_against_rho):
        figure = Figure((6.5, 3.2), layout="constrained")
        draw(figure.add_subplot())
        figure.legend(loc="outside right")
        figure.savefig(Path(__file__).parent / "figures" / f"{draw.__name__}.png", dpi=100)
