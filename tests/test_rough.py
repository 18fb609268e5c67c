"""Small NLPs as people write them: no derivatives, kinks, noise, and units of their own."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.optimize
from test_nonlinear import clarabel

from rip2alm import NLP, minimize, solve


def data(seed):
    """Also the squared residual, as a function and in CVXPY."""
    rng = np.random.default_rng(seed)
    n = 2 + seed
    M, b, x = rng.normal(size=(3 * n, n)), rng.normal(size=3 * n), cp.Variable(n)
    x0 = rng.normal(size=n) * (seed % 2)
    return M, b, x, x0, lambda v: ((M @ v - b) ** 2).sum(), cp.sum_squares(M @ x - b)


def assert_optimal(problem, objective):
    result = solve(problem)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(objective, rel=1e-5, abs=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_kinks(seed):
    M, b, x, x0, f, squares = data(seed)
    for function, model in (
        (lambda v: abs(M @ v - b).sum(), cp.norm1(M @ x - b)),
        (lambda v: abs(M @ v - b).max(), cp.norm_inf(M @ x - b)),
        (lambda v: f(v) + 4 * abs(np.diff(v)).sum(), squares + 4 * cp.norm1(cp.diff(x))),
        (lambda v: f(v) + 8 * np.linalg.norm(v[:2]), squares + 8 * cp.norm(x[:2])),
        (lambda v: np.linalg.norm(v - M[0]), cp.norm(x - M[0])),
    ):
        assert_optimal(NLP(function, x0), clarabel(model, []))
    ball = NLP(f, x0, g=lambda v: abs(v).sum() - 0.2)
    assert_optimal(ball, clarabel(squares, [cp.norm1(x) <= 0.2]))


def test_many_kinks_near_one_point_are_not_taken_for_noise():
    """Rounding decides which few of these fits stop short of their proof."""
    proved = []
    for n in range(26, 42):
        M, b, x, x0, _, _ = data(n - 2)
        result = solve(NLP(lambda v, M=M, b=b: abs(M @ v - b).sum(), x0))
        assert result.objective == pytest.approx(clarabel(cp.norm1(M @ x - b), []), rel=1e-5)
        assert result.success or ("kink" in result.message and "nois" not in result.message)
        proved.append(result.success)
    assert np.mean(proved) > 0.5


def test_differences_at_a_kink_are_not_taken_for_a_gradient():
    """At 0, f rises along each axis and falls between them."""
    problem = NLP(lambda x: np.linalg.norm(x) - 0.8 * x.sum(), [0, 0], lower=0, upper=1)
    assert_optimal(problem, 2**0.5 - 1.6)


@pytest.mark.parametrize("seed", range(4))
def test_noise(seed):
    M, _, _, x0, f, squares = data(seed)
    for function in (
        lambda v: round(f(v), 8),
        lambda v: np.float32(f(v.astype(np.float32))),
        lambda v: f(v) + 1e-9 * np.sin(1e12 * (M[0] @ v)),
    ):
        assert_optimal(NLP(function, x0), clarabel(squares, []))
    rough = NLP(M[0].dot, x0, g=lambda v: (v.astype(np.float32) ** 2).sum() - 1)
    assert_optimal(rough, -np.linalg.norm(M[0]))


@pytest.mark.parametrize("decimals", [2, 3, 4])
def test_noise_above_the_tolerance_is_named(decimals):
    result = solve(NLP(lambda x: round(1 + (x - 0.3) @ (x - 0.3), decimals), [2, -1]))
    assert result.status == "inaccurate"
    assert result.objective == pytest.approx(1, abs=0.02)
    assert "too noisy" in result.message


@pytest.mark.parametrize("seed", range(4))
def test_units(seed):
    _, _, x, x0, f, squares = data(seed)
    rng = np.random.default_rng(seed)
    unit, size = 10 ** rng.uniform(-6, 6, len(x0)), 10 ** rng.uniform(-6, 9)
    problem = NLP(lambda v: size * f(v / unit), x0 * unit, g=lambda v: (v / unit).sum() + 0.5)
    result = solve(problem)
    assert result.success
    assert result.objective / size == pytest.approx(clarabel(squares, [cp.sum(x) <= -0.5]), 1e-5)


@pytest.mark.parametrize("size", [1e8, 1e12, 1e22, 1e26, 1e28, 1e40])
def test_a_difference_that_vanishes_proves_nothing(size):
    result = solve(NLP(lambda x: x[0] + 2 * x[1], [0, 0], g=lambda x: size - x.sum(), lower=0))
    assert result.status == "optimal" or (size > 1e20 and result.status == "inaccurate")
    assert not result.success or result.objective == pytest.approx(size)


def test_an_affine_equality_may_have_a_large_constant():
    equality = {"type": "eq", "fun": lambda x: 0.6 * x[0] + 0.1 * x[1] - 3e9}
    result = minimize(sum, [0, 0], bounds=[(0, None)] * 2, constraints=equality)
    assert (result.status, result.fun) == (0, pytest.approx(5e9))


def test_functions_that_are_singular_on_a_bound():
    w, row = np.array([0.3, 1, 2]), {"A": [[1, 1, 1]], "b": 1, "lower": 0}
    assert_optimal(NLP(lambda x: -w @ np.sqrt(x), np.zeros(3), **row), -np.linalg.norm(w))
    assert_optimal(NLP(lambda x: -w @ np.log(x), np.ones(3), **row), -w @ np.log(w / w.sum()))
    entropy = NLP(lambda x: x @ np.log(x) + 9 * w @ x, [1, 0, 0], **row)
    assert_optimal(entropy, -np.logaddexp.reduce(-9 * w))


def test_balls_that_do_not_meet():
    def g(x):
        return np.array([np.linalg.norm(x), np.linalg.norm(x - 3)]) - 1

    result = solve(NLP(lambda x: x[0], np.zeros(3), g=g))
    assert result.status == "infeasible"
    assert result.certificate == pytest.approx([1, 1], abs=1e-3)


@pytest.mark.parametrize("given", [False, True])
def test_calls_are_about_as_few_as_slsqps(given):
    M, b, _, x0, _, _ = data(7)
    keywords = {"fun": lambda v: np.logaddexp(0, M @ v - b).sum() + v @ v, "x0": x0}
    if given:
        keywords["jac"] = lambda v: M.T @ (1 / (1 + np.exp(b - M @ v))) + 2 * v
    ours, theirs = (
        minimize(**keywords),
        scipy.optimize.minimize(**keywords, method="SLSQP", tol=1e-12),
    )
    count = "njev" if given else "nfev"
    assert ours.fun == pytest.approx(theirs.fun)
    assert ours[count] <= 2 * theirs[count]


@pytest.mark.parametrize(
    ("f", "grad"),
    [
        (lambda x: np.logaddexp(*x), lambda x: np.exp(x - np.logaddexp(*x))),
        (lambda x: (x[0] - x[1]) ** 2 - x[0], lambda x: 2 * (x - x[::-1]) - [1, 0]),
    ],
)
@pytest.mark.parametrize("exact", [False, True])
def test_a_smooth_unbounded_problem_is_neither_kinked_nor_optimal(f, grad, exact):
    result = solve(NLP(f, [0.0, 0.0], grad=grad if exact else None))
    assert result.status == "inaccurate"
    assert "may be unbounded" in result.message


@pytest.mark.parametrize("max_iter", [20, 70, 10_000])
def test_a_runaway_is_not_optimal_wherever_it_is_stopped(max_iter):
    for x0 in np.random.default_rng(0).normal(size=(40, 2)):
        result = solve(NLP(lambda x: (x[0] - x[1]) ** 2 - x[0], x0), max_iter=max_iter)
        assert result.status in ("inaccurate", "iteration_limit")
        assert max_iter < 10_000 or "may be unbounded" in result.message


def test_a_far_optimum_is_no_runaway():
    result = solve(
        NLP(lambda x: np.sum((x / 1e8 - 1) ** 2), [0.0], grad=lambda x: 2e-8 * (x / 1e8 - 1))
    )
    assert (result.status, result.x[0]) == ("optimal", pytest.approx(1e8, rel=1e-3))
