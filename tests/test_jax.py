"""NLPs whose derivatives come from JAX."""

import pickle

import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator

import rip2alm

jax = pytest.importorskip("jax")
import jax.numpy as jnp  # noqa: E402

from rip2alm.jax import NLP  # noqa: E402


def bowl(x):
    return jnp.sum((x - 1 / 3) ** 2)


@pytest.mark.parametrize("x64", [False, True])
def test_float64_whatever_the_setting(x64):
    """In float32, 1e5 + x keeps only two decimals of x."""
    with jax.enable_x64(x64):
        result = rip2alm.solve(NLP(lambda x: bowl((1e5 + x) - 1e5), jnp.zeros(3)), tol=1e-9)
        assert jnp.ones(1).dtype == ("float64" if x64 else "float32")
    np.testing.assert_allclose(result.x, 1 / 3, atol=1e-9)


@pytest.mark.parametrize(("n", "m"), [(5, 2), (5, 40), (300, 3), (300, 290)])
def test_it_agrees_with_derivatives_by_hand(n, m):
    rng = np.random.default_rng(0)
    B, c = rng.standard_normal((m, n)) / np.sqrt(n), 3 * rng.random(n)
    rest = {"A": np.ones((1, n)), "b": 1, "lower": -2, "h": rip2alm.prox.L1(0.1)}
    problem = NLP(
        lambda x: jnp.exp(x).sum() - c @ x, np.zeros(n), g=lambda x: jnp.exp(B @ x) - 1.3, **rest
    )
    by_hand = rip2alm.NLP(
        lambda x: np.exp(x).sum() - c @ x,
        np.zeros(n),
        grad=lambda x: np.exp(x) - c,
        hess=lambda x: np.diag(np.exp(x)),
        g=lambda x: np.exp(B @ x) - 1.3,
        jac=lambda x: np.exp(B @ x)[:, None] * B,
        g_hess=lambda x, mu: B.T * (mu * np.exp(B @ x)) @ B,
        **rest,
    )
    x, mu, V = rng.random(n), rng.random(m), rng.random((n, 19))
    for name, at in (("hess", [x]), ("jac", [x]), ("g_hess", [x, mu])):
        ours, expected = (getattr(each, name)(*at) for each in (problem, by_hand))
        np.testing.assert_allclose(ours @ V, expected @ V, atol=1e-12)
    assert isinstance(problem.hess(x), LinearOperator) == (n > 256)
    result, expected = rip2alm.solve(problem), rip2alm.solve(by_hand)
    assert result.success
    np.testing.assert_allclose(result.x, expected.x, atol=1e-4)
    np.testing.assert_allclose(result.mu, expected.mu, atol=1e-4)


@pytest.mark.parametrize("g", [lambda x: x @ x - 1, lambda x: [x @ x - 1, -5]])
def test_g_may_return_a_number_or_a_list(g):
    result = rip2alm.solve(NLP(lambda x: -x[0], [0, 0], g=g))
    assert (result.objective, result.mu[0]) == pytest.approx((-1, 0.5), abs=1e-5)


def test_each_function_is_traced_for_compiling_and_never_per_step():
    traces = []
    problem = NLP(lambda x: traces.append(1) or jnp.cosh(x - 3).sum(), np.zeros(4))
    rip2alm.solve(problem)
    rip2alm.solve(problem)
    assert len(traces) == 3  # the value, the gradient and the Hessian


def test_a_new_f_brings_its_derivatives_and_pickles():
    problem = NLP(lambda x: x @ x, [5.0])
    problem.f = bowl
    assert rip2alm.solve(pickle.loads(pickle.dumps(problem))).x == pytest.approx([1 / 3])


def test_bad_functions_are_named():
    with pytest.raises(TypeError, match="g must be a function"):
        NLP(bowl, [0], g=3)
    with pytest.raises(ValueError, match="f returned 2 numbers"):
        rip2alm.solve(NLP(lambda x: x**2, [1, 2]))


def test_data_that_was_traced_in_float32_keeps_every_digit():
    matrix = np.array([[1.0, 1.0], [1.0, 1.0001]])
    loss = jax.jit(lambda x: 1e8 * ((matrix @ x - np.array([0.0, 1e-4])) ** 2).sum())
    before = loss(np.zeros(2))
    problem = NLP(loss, np.zeros(2))
    for _ in range(2):
        np.testing.assert_allclose(rip2alm.solve(problem).x, [-1, 1], rtol=1e-5)
        assert loss(np.zeros(2)) == before


def test_the_callers_own_functions_run_during_and_after_a_solve():
    target = np.array([0.1, 0.2, 0.3])

    def loss(x):
        return ((x - target) ** 2).sum()

    seen, problem = [], NLP(loss, np.zeros(3))
    result = rip2alm.solve(
        problem, start="cold", callback=lambda s: seen.append(jax.jit(loss)(s.x))
    )
    assert seen[-1].dtype == np.float32
    np.testing.assert_allclose(jax.grad(loss)(result.x), 0, atol=1e-5)
