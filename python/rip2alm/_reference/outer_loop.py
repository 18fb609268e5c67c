"""Algorithm 1 of the paper."""

from __future__ import annotations

from typing import Protocol

from .._input import Vector
from .run import Run

NEWTON_LIMIT = 100
FIXED_SCHEDULE_NEWTON_LIMIT = 2000
SMALLEST_SIGMA, LARGEST_SIGMA, SMALLEST_TAU = 1e-6, 1e8, 1e-8


class Subproblem(Protocol):
    """min L_σ(x, y_k) + τ/(2σ) ‖x - x_k‖²_S, with a trial point x."""

    x: Vector
    delta: Vector
    at_rounding: bool

    def pose(self, sigma: float, tau: float) -> None: ...

    def newton_step(self, enough: float) -> bool:
        """‖Δ‖ need not fall below `enough`. False if there is no progress."""

    def moves(self) -> tuple[float, float]:
        """‖y - y_k‖² and ‖x - x_k‖²_S."""

    def accept(self) -> None: ...


def rip2alm(sub: Subproblem, run: Run, sigma: float, tau: float) -> str:
    """Returns the status. `sigma` and `tau` are first values, for where the settings have none."""
    rho, given_sigma, given_tau = (run.settings[name] for name in ("rho", "sigma", "tau"))
    fixed = callable(given_sigma)
    sigma, tau = sigma if fixed else given_sigma or sigma, given_tau or tau
    limit = FIXED_SCHEDULE_NEWTON_LIMIT if fixed else NEWTON_LIMIT
    w = sub.x.copy()
    while len(run.history) < run.settings["max_iter"]:
        if fixed:
            sigma = given_sigma(len(run.history))

        # Step 1: Newton steps until the relative error test holds.
        sub.pose(sigma, tau)
        steps, progress = 0, True
        while True:
            multiplier_move, variable_move = sub.moves()
            error = float(sub.delta @ sub.delta) ** 0.5
            left = 2 * sigma * abs(float((w - sub.x) @ sub.delta)) + (sigma * error) ** 2
            right = rho * (multiplier_move + tau * variable_move)
            if (passed := left <= right or sub.at_rounding) or steps == limit or not progress:
                break
            run.count_newton_step()
            progress = sub.newton_step(error * right / left)
            steps += 1
        if not passed:
            if status := run.after_failure(can_retry=not fixed and sigma > SMALLEST_SIGMA):
                return status
            sigma /= 4
            continue

        # Step 2: the subproblem has the updated multipliers already.
        w = w - sigma * sub.delta
        if status := run.after_step(w, sigma=sigma, tau=tau, steps=steps, test=(left, right)):
            return status
        sub.accept()

        growth = 5 if steps <= 3 else 3 if steps <= 15 else 1.7 if steps <= 40 else 1
        lags = tau**2 * variable_move > multiplier_move or sigma >= LARGEST_SIGMA
        if lags and not fixed and given_tau is None and tau > SMALLEST_TAU:
            tau = max(tau / growth, SMALLEST_TAU)
        else:
            sigma = max(sigma, min(sigma * growth, LARGEST_SIGMA))
    return "iteration_limit"
