"""The exact facts that the paper proves, at every outer step."""

from itertools import pairwise

import numpy as np
import pytest
from support import BACKENDS, planted, standard_lp, transport

from rip2alm import NLP, QP, prox, solve

EXACT = {"scale": False, "presolve": False, "start": "cold"}
SCHEDULES = {
    "constant": lambda k: 0.7,
    "linear": lambda k: k + 1.0,
    "geometric": lambda k: 0.3 * 1.5**k,
}
GRAM_SHIFT = 1e-6


def trace(problem, **settings):
    steps = []
    result = solve(
        problem, callback=lambda s: steps.append((s, s.x, s.y, s.mu, s.w)), **EXACT | settings
    )
    return result, steps


def assert_error_test(iterates, steps, S, rho, misfit):
    """Recomputes Step 1's test from the iterates (x, y, w), in the paper's letters.

    Δ is read off Step 2, w ← w − σΔ. misfit(old, new, σ, v) must vanish: it holds how far the new
    y is from its update, and v from ∂L_σ at the new x.
    """
    at_rounding = 0
    for step, (old, new) in zip(steps, pairwise(iterates), strict=True):
        (x_k, y_k, w_k), (x, y, w) = old, new
        sigma, tau = step.sigma, step.tau
        delta = (w_k - w) / sigma
        assert not step.restarted
        fault = misfit(old, new, sigma, delta - tau / sigma * S @ (x - x_k))
        assert np.abs(fault).max() <= 1e-12 * max(sigma, 1) * (10 + np.abs(S).max())
        left = 2 * sigma * abs((w_k - x) @ delta) + sigma**2 * delta @ delta
        right = rho * ((y - y_k) @ (y - y_k) + tau * (x - x_k) @ S @ (x - x_k))
        rounding = 1e-15 * np.abs(w_k - x).sum() * np.abs(w).max() + 1e-26
        assert step.test_left == pytest.approx(left, rel=1e-5, abs=rounding)
        assert step.test_right == pytest.approx(right, rel=1e-4, abs=1e-18)
        if step.at_rounding:
            assert np.linalg.norm(delta) <= 1e-12 * max(sigma, 1)
            needed_delta = right / (2 * sigma * np.linalg.norm(w_k - x))
            assert needed_delta <= 1e-13  # so passing the test was beyond doubles
            at_rounding += 1
        else:
            assert left <= right * (1 + 1e-4) + rounding
    assert at_rounding <= max(1, len(steps) / 10)


def assert_error_test_of_lp(problem, seen, S, rho):
    """The method runs on the dual of min cᵀx, Ax = b, x ≥ 0, so x and y swap roles."""
    A = problem.A.toarray()

    def misfit(old, new, sigma, v):
        updated = np.maximum(old[1] - sigma * (problem.c + A.T @ new[0]), 0)
        return np.r_[new[1] - updated, v - (problem.b - A @ new[1])]

    iterates = [(0 * problem.b, 0 * problem.c, 0 * problem.b)]
    iterates += [(y, x, w) for _, x, y, _, w in seen]
    assert_error_test(iterates, [step for step, *_ in seen], S, rho, misfit)
    return iterates


def assert_descent(iterates, steps, saddle, S, rho, tau):
    """‖y−y*‖² + ‖w−x*‖² + τ‖x−x*‖²_S falls by at least (1−ρ)(‖δy‖² + τ‖δx‖²_S)."""

    def size(x, y):
        return y @ y + tau * x @ S @ x

    def merit(x, y, w):
        return size(x - saddle[0], y - saddle[1]) + np.sum((w - saddle[0]) ** 2)

    assert len(steps) >= 4
    for step, (old, new) in zip(steps, pairwise(iterates), strict=True):
        assert step.tau == tau
        move = size(new[0] - old[0], new[1] - old[1])
        assert merit(*old) - merit(*new) >= (1 - rho) * move - 1e-11 * merit(*iterates[0])


def weighted_means(steps, vectors):
    sigmas = np.array([step.sigma for step in steps])[:, None]
    return np.cumsum(sigmas * vectors, axis=0) / np.cumsum(sigmas, axis=0), np.cumsum(sigmas)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("rho", [0.2, 0.99])
@pytest.mark.parametrize(
    ("metric", "linear_solver"), [("identity", "cholesky"), ("AAT", "cholesky"), ("AAT", "pcg")]
)
def test_descent_and_average_on_the_dual_side(backend, schedule, rho, metric, linear_solver):
    problem, x, y = standard_lp(1)
    A = problem.A.toarray()
    result, seen = trace(
        problem,
        backend=backend,
        sigma=SCHEDULES[schedule],
        rho=rho,
        tau=0.5,
        metric=metric,
        linear_solver=linear_solver,
        tol=1e-8,
    )
    assert result.success
    S = A @ A.T + GRAM_SHIFT * np.eye(len(y)) if metric == "AAT" else np.eye(len(y))
    iterates = assert_error_test_of_lp(problem, seen, S, rho)
    assert_descent(iterates, result.history, (y, x), S, rho, 0.5)

    means, sums = weighted_means(result.history, [y_k for y_k, _, _ in iterates[1:]])
    np.testing.assert_allclose(result.y_average, means[-1], atol=1e-12)
    for mean, total, (_, x_k, _) in zip(means, sums, iterates[1:], strict=True):
        assert (
            np.linalg.norm(np.minimum(problem.c + A.T @ mean, 0))
            <= np.linalg.norm(x_k) / total + 1e-10
        )


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("schedule", SCHEDULES)
def test_descent_and_average_with_a_nonsmooth_term_and_a_metric(backend, schedule):
    rng = np.random.default_rng(2)
    x = np.array([1.0, -0.5, 0, 0, 2, 0])
    A, lam, mu = rng.standard_normal((2, 6)), rng.standard_normal(2), 0.8
    s = np.where(x == 0, 0.4, np.sign(x))
    c = -(np.exp(x) + s + A.T @ lam + 2 * mu * x)
    problem = NLP(
        lambda v: np.exp(v).sum() + c @ v,
        np.zeros(6),
        grad=lambda v: np.exp(v) + c,
        hess=lambda v: np.diag(np.exp(v)),
        h=prox.L1(1),
        g=lambda v: [v @ v - x @ x],
        jac=lambda v: 2 * v[None],
        g_hess=lambda v, m: 2 * m[0] * np.eye(6),
        A=A,
        b=A @ x,
    )
    root = rng.standard_normal((6, 6))
    S = root.T @ root + np.eye(6)
    result, seen = trace(
        problem, backend=backend, sigma=SCHEDULES[schedule], rho=0.5, tau=0.5, metric=S
    )
    assert result.success
    iterates = [(0 * x, np.zeros(3), 0 * x)] + [
        (x_k, np.r_[y_k, m], w) for _, x_k, y_k, m, w in seen
    ]

    def misfit(old, new, sigma, v):
        at, m = new[0], new[1]
        updated = old[1] + sigma * np.r_[A @ (at - x), at @ at - x @ x]
        updated[2] = max(updated[2], 0)
        slope = v - (np.exp(at) + c + A.T @ m[:2] + 2 * m[2] * at)
        return np.r_[m - updated, slope - np.where(at == 0, np.clip(slope, -1, 1), np.sign(at))]

    assert_error_test(iterates, result.history, S, 0.5, misfit)
    assert_descent(iterates, result.history, (x, np.r_[lam, mu]), S, 0.5, 0.5)

    means, sums = weighted_means(result.history, [x_k for x_k, _, _ in iterates[1:]])
    np.testing.assert_allclose(result.x_average, means[-1], atol=1e-12)
    for mean, total, (_, y_k, _) in zip(means, sums, iterates[1:], strict=True):
        violation = np.r_[A @ (mean - x), max(mean @ mean - x @ x, 0)]
        assert np.linalg.norm(violation) <= np.linalg.norm(y_k) / total + 1e-10


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_gram_metric_bounds_the_condition_number_and_so_the_pcg_steps(backend):
    rng = np.random.default_rng(3)
    problem = standard_lp(3, 60, 150)[0]
    mixing = np.linalg.qr(rng.standard_normal((60, 60)))[0] * np.logspace(0, 2, 60)
    problem.A, problem.b = mixing @ problem.A.toarray(), mixing @ problem.b
    A, sigma, tau = problem.A.toarray(), 1.0, 1.0
    S = A @ A.T + GRAM_SHIFT * np.eye(60)
    settings = {
        "backend": backend,
        "sigma": lambda k: sigma,
        "tau": tau,
        "linear_solver": "pcg",
        "max_iter": 15,
    }
    _result, seen = trace(problem, metric="AAT", **settings)
    # With condition number κ, and cond(S) for the change of norm, this many steps gain four digits.
    root = np.sqrt(1 + sigma**2 / tau)
    most = np.ceil(
        np.log(2e4 * root * np.sqrt(np.linalg.cond(S))) / np.log((root + 1) / (root - 1))
    )
    assert_error_test_of_lp(problem, seen, S, 0.99)
    for step, *_ in seen:
        assert 0 < step.pcg_steps <= most * step.newton_steps
    plain = trace(problem, metric="identity", **settings)[0].stats
    assert plain.pcg_steps / plain.newton_steps > most


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("start", ["auto", "cold"])
def test_pcg_with_the_gram_metric_factors_once_even_if_rank_deficient(backend, start):
    result = solve(
        transport(15, 20), backend=backend, start=start, metric="AAT", linear_solver="pcg"
    )
    assert result.success
    assert result.stats.factorizations == 1
    assert result.stats.pcg_steps > result.stats.newton_steps > 5


@pytest.mark.parametrize("scale", [False, True])
@pytest.mark.parametrize(
    ("problem", "settings"),
    [
        (standard_lp(4)[0], {"metric": "identity", "linear_solver": "cholesky"}),
        (standard_lp(5)[0], {"metric": "AAT", "linear_solver": "cholesky"}),
        (standard_lp(6)[0], {"metric": "AAT", "linear_solver": "pcg"}),
        (standard_lp(7)[0], {"side": "primal", "linear_solver": "cholesky"}),
        (QP(**planted(8, quadratic=True)[0]), {"linear_solver": "cholesky"}),
    ],
)
def test_both_backends_take_the_same_steps(problem, settings, scale):
    fixed = {"sigma": lambda k: 1.0 + k, "tau": 1.0, "max_iter": 8, "tol": 1e-13, "scale": scale}
    native, numpy = (trace(problem, backend=b, **settings, **fixed)[1] for b in BACKENDS)
    assert len(native) == len(numpy) == 8
    for ours, theirs in zip(native, numpy, strict=True):
        assert ours[0].newton_steps == theirs[0].newton_steps
        for one, other in zip(ours[1:], theirs[1:], strict=True):
            np.testing.assert_allclose(one, other, atol=1e-8)


def test_the_adaptive_schedule_stays_inside_the_theorem():
    problem = transport(30, 40)
    result, seen = trace(problem)
    history = result.history
    assert result.success
    assert_error_test_of_lp(problem, seen, np.eye(70), 0.99)
    assert all(0 < new.tau <= old.tau for old, new in pairwise(history))
    assert history[-1].sigma > history[0].sigma > 0


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_fixed_schedule_that_cannot_pass_the_test_records_no_step(backend):
    kinked = NLP(
        lambda x: abs(x[0] - 0.1),
        [3.0],
        grad=lambda x: np.where(x > 0.1, 1.0, -1.0),
        hess=lambda x: [[0.0]],
    )
    result = solve(kinked, backend=backend, sigma=lambda k: 1e3, tau=1e-3)
    assert result.status == "inaccurate"
    # The subproblem's minimiser is the kink, where the given slopes keep ‖Δ‖ near 1.
    assert result.history == []
    assert result.stats.newton_steps > 0


def test_the_papers_form_factors_once_and_has_a_working_set():
    problem = transport(70, 90)
    result = solve(problem, metric="AAT", linear_solver="pcg", crossover=False)
    assert result.objective == pytest.approx(solve(problem).objective, rel=1e-6)
    assert result.success
    assert result.stats.factorizations == 1
    assert 0 < result.stats.largest_working_set < len(problem.c)
