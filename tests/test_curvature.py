"""What stands in for the Hessians of an NLP that is too large for the quasi-Newton start."""

import numpy as np
import pytest
import scipy.optimize
from scipy.sparse import diags_array
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from rip2alm import NLP, prox, solve

N = 120
RNG = np.random.default_rng(0)
M, B, X0 = RNG.normal(size=(3 * N, N)), RNG.normal(size=3 * N), np.zeros(N)
LEAST = np.linalg.lstsq(M, B, rcond=None)[1][0]


def squares(x):
    return ((M @ x - B) ** 2).sum()


def slope(x):
    return 2 * M.T @ (M @ x - B)


def test_secants_keep_the_gradients_few():
    def f(x):
        return np.logaddexp(0, M @ x - B).sum() + x @ x

    def grad(x):
        return M.T @ (1 / (1 + np.exp(B - M @ x))) + 2 * x

    theirs = scipy.optimize.minimize(f, X0, jac=grad, method="SLSQP", tol=1e-12)
    ours = solve(NLP(f, X0, grad=grad))
    assert (ours.status, ours.objective) == ("optimal", pytest.approx(theirs.fun))
    assert ours.stats.callbacks["grad"] <= 3 * theirs.njev


def test_a_hessian_that_does_not_change_is_not_called_again():
    result = solve(NLP(squares, X0, grad=slope, hess=lambda x: 2 * M.T @ M, lower=0))
    assert result.objective == pytest.approx(scipy.optimize.nnls(M, B)[1] ** 2)
    assert result.stats.callbacks["hess"] <= 2 < result.stats.callbacks["grad"]


@pytest.mark.parametrize("given", [False, True])
def test_variables_of_very_different_sizes(given):
    unit = 10 ** np.linspace(-3, 3, N)
    grad = (lambda x: slope(x / unit) / unit) if given else None
    result = solve(NLP(lambda x: squares(x / unit), X0, grad=grad))
    assert (result.status, result.objective) == ("optimal", pytest.approx(LEAST))


@pytest.mark.parametrize("f", [lambda x: np.float32(squares(x)), lambda x: squares(x) + 1e12])
def test_noise_is_no_concavity(f):
    result = solve(NLP(f, X0))
    assert result.success or "too noisy" in result.message
    assert squares(result.x) == pytest.approx(LEAST, rel=1e-5)


def test_a_concave_direction_is_found_without_hessians():
    v = np.ones(N) / N**0.5
    saddle = NLP(
        lambda x: x @ x - 3 * (v @ x) ** 2,
        X0 + 0.1,
        grad=lambda x: 2 * x - 6 * (v @ x) * v,
        lower=-1,
        upper=1,
    )
    assert solve(saddle).status == "nonconvex"


@pytest.mark.parametrize("hess", [None, lambda x: np.zeros((N, N))])
def test_a_kink_ends_the_run_with_advice(hess):
    absolute = NLP(
        lambda x: abs(M @ x - B).sum(), X0, grad=lambda x: M.T @ np.sign(M @ x - B), hess=hess
    )
    result = solve(absolute)
    assert result.status == "inaccurate"
    assert "at a kink" in result.message
    assert result.stats.callbacks["grad"] < 1000


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize("size", [1e4, 1e8, 1e12, 1e28])
def test_a_far_constraint_is_no_conflict(size, given):
    c = np.linspace(1, 2, N)
    derivatives = {"grad": lambda x: c, "jac": lambda x: [X0 - 1]} if given else {}
    result = solve(NLP(c.dot, X0, g=lambda x: [size - x.sum()], lower=0, **derivatives))
    assert result.success or (size > 1e8 and result.status == "inaccurate")
    assert not result.success or result.objective == pytest.approx(size)


@pytest.mark.parametrize("form", ["matvec", "matmat", "none"])
@pytest.mark.parametrize("lower", [None, 0])
def test_a_wide_lasso_is_solved_on_the_columns_that_it_needs(form, lower):
    rng = np.random.default_rng(1)
    X = np.cumsum(rng.normal(size=(60, 1500)), axis=1) / np.sqrt(1 + np.arange(1500))
    y = X[:, ::150].sum(axis=1) + rng.normal(size=60)
    weight = 0.01 * np.abs(X.T @ y).max()
    gram = {
        "matvec": LinearOperator((1500, 1500), lambda v: X.T @ (X @ v), dtype=float),
        "matmat": aslinearoperator(X.T) @ aslinearoperator(X),
    }.get(form)
    problem = NLP(
        lambda w: ((X @ w - y) ** 2).sum() / 2,
        np.zeros(1500),
        grad=lambda w: X.T @ (X @ w - y),
        hess=gram and (lambda w: gram),
        h=prox.L1(weight),
        lower=lower,
    )
    result = solve(problem, tol=1e-9)
    residual = y - X @ result.x
    pull = X.T @ residual
    dual = residual / max(1, (pull if lower == 0 else np.abs(pull)).max() / weight)
    assert result.success
    assert dual @ (y - dual / 2) == pytest.approx(result.objective, rel=1e-8)
    assert sum(result.stats.callbacks.values()) < 1500  # fewer than all the columns would take


def test_like_columns_of_a_lasso_are_not_fetched_together():
    rng = np.random.default_rng(2)
    X = np.repeat(rng.normal(size=(200, 400)), 8, axis=1) + 0.05 * rng.normal(size=(200, 3200))
    y = X[:, ::80] @ rng.normal(size=40)
    fetched = []

    def matmat(units):
        fetched.append(units.shape[1])
        return X.T @ (X @ units)

    gram = LinearOperator((3200, 3200), lambda v: X.T @ (X @ v), matmat=matmat, dtype=float)
    problem = NLP(
        lambda w: ((X @ w - y) ** 2).sum() / 2,
        np.zeros(3200),
        grad=lambda w: X.T @ (X @ w - y),
        hess=lambda w: gram,
        h=prox.L1(0.05 * np.abs(X.T @ y).max()),
    )
    result = solve(problem)
    assert result.success
    assert sum(fetched) < 4 * np.count_nonzero(result.x)


def test_newton_does_not_zigzag_along_curved_constraints():
    rng = np.random.default_rng(3)
    d, q = rng.random((9, 2000)) ** 4, rng.normal(size=(9, 2000))
    d[0] += 0.01
    problem = NLP(
        lambda x: d[0] @ x**2 / 2 + q[0] @ x,
        np.zeros(2000),
        grad=lambda x: d[0] * x + q[0],
        hess=lambda x: diags_array(d[0]),
        g=lambda x: d[1:] @ x**2 / 2 + q[1:] @ x - 1,
        jac=lambda x: d[1:] * x + q[1:],
        g_hess=lambda x, mu: diags_array(mu @ d[1:]),
    )
    result = solve(problem)
    assert result.success
    assert result.stats.callbacks["jac"] < 35
