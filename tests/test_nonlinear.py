"""Nonlinear programs against Clarabel."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator
from scipy.special import logsumexp, softmax, xlogy
from support import BACKENDS, seeded

from rip2alm import NLP, prox, solve


def qcqp(rng, n=6):
    roots, q = rng.standard_normal((4, n, n)), rng.standard_normal((4, n))
    P = np.transpose(roots, (0, 2, 1)) @ roots
    q[0] *= 10
    A = rng.standard_normal((2, n))
    data = {
        "f": lambda x: x @ P[0] @ x / 2 + q[0] @ x,
        "grad": lambda x: P[0] @ x + q[0],
        "hess": lambda x: P[0],
        "g": lambda x: P[1:] @ x @ x / 2 + q[1:] @ x - 1,
        "jac": lambda x: P[1:] @ x + q[1:],
        "g_hess": lambda x, mu: np.tensordot(mu, P[1:], 1),
        "A": A,
        "row_lower": [0, -0.1],
        "row_upper": [0, 0.2],
        "lower": -0.4,
        "x0": rng.standard_normal(n),
    }
    x = cp.Variable(n)
    values = [cp.sum_squares(r @ x) / 2 + c @ x for r, c in zip(roots, q, strict=True)]
    limits = [A[0] @ x == 0, A[1] @ x >= -0.1, A[1] @ x <= 0.2, x >= -0.4]
    return data, x, values[0], limits + [v <= 1 for v in values[1:]]


def entropy(rng, n=8):
    A = np.vstack([np.ones(n), rng.standard_normal((2, n))])
    b = A @ rng.dirichlet(np.full(n, 3))
    data = {
        "f": lambda x: xlogy(x, x).sum(),
        "grad": lambda x: 1 + np.log(x),
        "hess": lambda x: np.diag(1 / x),
    }
    x = cp.Variable(n)
    return (
        data | {"A": A, "b": b, "lower": 0, "x0": rng.random(n)},
        x,
        -cp.sum(cp.entr(x)),
        [A @ x == b],
    )


def log_sum_exp(rng, n=5):
    B, d = rng.standard_normal((12, n)), rng.standard_normal(12)

    def hess(x):
        p = softmax(B @ x + d)
        return B.T @ (np.diag(p) - np.outer(p, p)) @ B

    data = {
        "f": lambda x: logsumexp(B @ x + d),
        "grad": lambda x: B.T @ softmax(B @ x + d),
        "hess": hess,
        "g": lambda x: [x @ x - 0.2],
        "jac": lambda x: 2 * x[None],
        "g_hess": lambda x, mu: 2 * mu[0] * np.eye(n),
        "x0": np.zeros(n),
    }
    x = cp.Variable(n)
    return data, x, cp.log_sum_exp(B @ x + d), [cp.sum_squares(x) <= 0.2]


def clarabel(objective, limits):
    return cp.Problem(cp.Minimize(objective), limits).solve(solver=cp.CLARABEL)


def with_derivatives(data, count):
    dropped = ("grad", "jac")[: 2 * (count < 1)] + ("hess", "g_hess")[: 2 * (count < 2)]
    return {name: value for name, value in data.items() if name not in dropped}


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("derivatives", [2, 1, 0])
@pytest.mark.parametrize("family", [qcqp, entropy, log_sum_exp])
@seeded(8)
def test_random_problems_agree_with_clarabel(family, derivatives, backend, seed):
    data, _, objective, limits = family(np.random.default_rng(seed))
    problem = NLP(**with_derivatives(data, derivatives))
    result = solve(problem, backend=backend)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(clarabel(objective, limits), rel=1e-5, abs=1e-5)
    pull = data["jac"](result.x).T @ result.mu if "g" in data else 0
    gradient = data["grad"](result.x)
    residual = gradient + problem.A.T @ result.y + result.z + pull
    assert np.abs(residual).max() <= 1e-4 * (1 + np.abs(gradient).max())


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("form", [sp.coo_array, sp.csr_matrix, aslinearoperator, None])
def test_derivatives_in_every_form(form, backend):
    data, _, objective, limits = qcqp(np.random.default_rng(0), n=50)
    for name in ("hess", "jac", "g_hess") if form else ():
        data[name] = lambda *arguments, dense=data[name]: form(dense(*arguments))
    result = solve(NLP(**with_derivatives(data, 2 if form else 1)), backend=backend)
    assert result.success
    assert result.objective == pytest.approx(clarabel(objective, limits), rel=1e-5)


@pytest.mark.parametrize("hess", [lambda x: sp.diags_array(np.exp(x)), None])
def test_a_large_sparse_problem_stays_sparse(hess):
    n = 200_000  # a dense Hessian would take 320 GB
    result = solve(
        NLP(
            lambda x: np.exp(x).sum(),
            np.linspace(-1, 1, n),
            grad=np.exp,
            hess=hess,
            A=np.ones((1, n)),
            b=n,
        )
    )
    assert result.success
    np.testing.assert_allclose(result.x, 1, atol=1e-5)


class ElasticNet:
    def value(self, x):
        return np.abs(x).sum() + x @ x

    def prox(self, v, step):
        return (v - np.clip(v, -step, step)) / (1 + 2 * step)


class ElasticNetWithJacobian(ElasticNet):
    def jacobian(self, v, step):
        return (np.abs(v) > step) / (1 + 2 * step)


GROUPS = [[0, 3], [1, 2, 7], [5], [6, 8, 9]]
TERMS = {
    "l1": (prox.L1(np.arange(10)), lambda x: (np.arange(10) @ cp.abs(x), [])),
    "groups": (prox.GroupL2(GROUPS, 8), lambda x: (8 * sum(cp.norm(x[g]) for g in GROUPS), [])),
    "ball": (prox.Ball(0.5, 0.1), lambda x: (0, [cp.norm(x - 0.1) <= 0.5])),
    "simplex": (prox.Simplex(), lambda x: (0, [x >= 0, cp.sum(x) == 1])),
    "user": (ElasticNet(), lambda x: (cp.norm1(x) + cp.sum_squares(x), [])),
    "user with a Jacobian": (
        ElasticNetWithJacobian(),
        lambda x: (cp.norm1(x) + cp.sum_squares(x), []),
    ),
}


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("constrained", [False, True])
@pytest.mark.parametrize("term", TERMS)
@seeded(6)
def test_nonsmooth_terms_agree_with_clarabel(term, constrained, backend, seed):
    rng = np.random.default_rng(seed)
    B, d, a = (
        rng.standard_normal((14, 10)),
        3 * rng.standard_normal(14),
        rng.standard_normal((1, 10)),
    )
    extra = {"A": a, "b": a.sum() / 10, "upper": 0.3} if constrained else {}
    h, model = TERMS[term]
    problem = NLP(
        lambda x: np.sum((B @ x - d) ** 2) / 2,
        np.zeros(10),
        grad=lambda x: B.T @ (B @ x - d),
        hess=lambda x: B.T @ B,
        h=h,
        **extra,
    )
    x = cp.Variable(10)
    value, limits = model(x)
    limits += [a @ x == a.sum() / 10, x <= 0.3] * constrained
    result = solve(problem, backend=backend)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(
        clarabel(cp.sum_squares(B @ x - d) / 2 + value, limits), rel=1e-5
    )


@pytest.mark.parametrize("term", list(TERMS)[:4])
@seeded(10)
def test_a_prox_is_a_minimiser_and_its_jacobian_is_its_derivative(term, seed):
    rng = np.random.default_rng(seed)
    (h, model), v, d, x = (
        TERMS[term],
        rng.standard_normal(10),
        rng.standard_normal(10),
        cp.Variable(10),
    )
    value, limits = model(x)
    point = h.prox(v, 0.1)
    lowest = clarabel(0.1 * value + cp.sum_squares(x - v) / 2, limits)
    assert 0.1 * h.value(point) + np.sum((point - v) ** 2) / 2 == pytest.approx(lowest, rel=1e-6)
    np.testing.assert_allclose(
        h.jacobian(v, 0.1) @ d, (h.prox(v + 1e-8 * d, 0.1) - point) / 1e-8, atol=1e-5
    )


@pytest.mark.parametrize("derivatives", [2, 1, 0])
@pytest.mark.parametrize("of_f", [1e-6, 1, 1e6])
@pytest.mark.parametrize("of_g", [1e-6, 1, 1e6])
@pytest.mark.parametrize("family", [qcqp, log_sum_exp])
def test_units_do_not_change_the_solution(family, of_f, of_g, derivatives):
    data = family(np.random.default_rng(5))[0]
    expected = solve(NLP(**data), tol=1e-10).x
    for names, factor in ((("f", "grad", "hess"), of_f), (("g", "jac", "g_hess"), of_g)):
        for name in names:
            data[name] = lambda *arguments, plain=data[name], k=factor: (
                k * np.asarray(plain(*arguments))
            )
    result = solve(NLP(**with_derivatives(data, derivatives)))
    assert result.success
    np.testing.assert_allclose(result.x, expected, atol=1e-5)


def test_a_warm_start_that_is_optimal_returns_at_once():
    problem = NLP(**qcqp(np.random.default_rng(1))[0])
    first = solve(problem)
    again = solve(problem, warm_start=first)
    assert again.success
    assert again.stats.newton_steps == 0 < first.stats.newton_steps
