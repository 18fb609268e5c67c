"""A sparsity pattern for the Jacobian, and the derivatives that SciPy names by strings."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import NonlinearConstraint, OptimizeWarning
from support import BACKENDS

from rip2alm import NLP, minimize, solve


def discs(n):
    """Each pair of variables lies in the unit disc, so the largest sum is n / √2."""
    return sp.kron(sp.eye_array(n // 2), [[1, 1]], "csr"), lambda x: x[::2] ** 2 + x[1::2] ** 2 - 1


def largest_sum(n, g, pattern):
    return NLP(lambda x: -x.sum(), np.zeros(n), grad=lambda x: 0 * x - 1, g=g, jac_sparsity=pattern)


@pytest.mark.parametrize("backend", BACKENDS)
def test_with_a_pattern_the_calls_do_not_grow_with_the_size(backend):
    calls = []
    for n in (100, 1000):
        pattern, g = discs(n)
        result = solve(largest_sum(n, g, pattern), backend=backend)
        assert (result.status, result.objective) == ("optimal", pytest.approx(-n / 2**0.5))
        calls.append(result.stats.callbacks["g"])
    assert calls[1] < 3 * calls[0]


def test_a_pattern_that_does_not_fit_is_refused():
    pattern, g = discs(200)
    holed = pattern.tolil()
    holed[4, 8] = 0
    with pytest.raises(ValueError, match=r"leaves out the entry \[4, 8\]"):
        solve(largest_sum(200, g, holed))
    with pytest.raises(ValueError, match="has 99 rows, not 100"):
        solve(largest_sum(200, g, pattern[:-1]))
    with pytest.raises(ValueError, match="jac_sparsity"):
        largest_sum(200, g, pattern[:, :-1])
    with pytest.raises(ValueError, match="jac_sparsity is given, but g is not"):
        largest_sum(200, None, pattern)


def test_a_pattern_is_pickled():
    problem = pickle.loads(pickle.dumps(NLP(sum, [1, 1], g=np.exp, jac_sparsity=np.eye(2))))
    assert problem.jac_sparsity.toarray().tolist() == [[1, 0], [0, 1]]


def test_minimize_takes_scipys_pattern():
    pattern, g = discs(1000)
    calls = []
    limits = NonlinearConstraint(
        lambda x: calls.append(1) or g(x), -np.inf, 0, finite_diff_jac_sparsity=pattern
    )
    result = minimize(
        lambda x: -x.sum(), np.zeros(1000), jac=lambda x: 0 * x - 1, constraints=limits
    )
    assert (result.status, result.fun) == (0, pytest.approx(-1000 / 2**0.5))
    assert len(calls) < 5 * 1000  # what two or three dense Jacobians would take


@pytest.mark.parametrize("name", ["2-point", "3-point", "cs"])
def test_named_derivatives(name):
    disc = NonlinearConstraint(lambda x: x @ x, -np.inf, 1, jac=name)
    result = minimize(lambda x: np.exp(-x).sum(), [0, 0], jac=name, constraints=disc)
    assert (result.status, result.fun) == (0, pytest.approx(2 * np.exp(-(0.5**0.5))))


def test_the_complex_step_is_not_trusted_blindly():
    with pytest.warns(OptimizeWarning, match="does not agree with differences"):
        result = minimize(lambda x: np.linalg.norm(x - 2) ** 2 + x.sum(), [0, 0], jac="cs")
    assert result.x == pytest.approx([1.5, 1.5], abs=1e-5)
    with pytest.raises(ValueError, match="not '4-point'"):
        minimize(sum, [0, 0], jac="4-point")
