"""The CVXPY solver."""

import pickle

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.tests.solver_test_helpers import StandardTestLPs, StandardTestQPs

from rip2alm.cvxpy import RIP2ALM

STANDARD = [getattr(StandardTestLPs, f"test_lp_{k}") for k in range(7)]
STANDARD += [
    getattr(StandardTestQPs, name) for name in vars(StandardTestQPs) if name.startswith("test_")
]


@pytest.mark.parametrize("check", STANDARD)
def test_cvxpys_own_suite(check):
    check(solver=RIP2ALM())


def lasso():
    rng = np.random.default_rng(0)
    x, weight = cp.Variable(8), cp.Parameter(nonneg=True, value=1.0)
    loss = cp.sum_squares(rng.standard_normal((12, 8)) @ x - rng.standard_normal(12))
    return cp.Problem(
        cp.Minimize(loss + weight * cp.norm1(x) + 3), [cp.sum(x) == 1, x <= 0.3]
    ), weight


def test_values_and_duals_agree_with_clarabel_as_a_parameter_changes():
    (problem, weight), (other, its_weight) = lasso(), lasso()
    for k, value in enumerate([1.0, 1.1, 1.3]):
        weight.value = its_weight.value = value
        assert problem.solve(solver=RIP2ALM()) == pytest.approx(other.solve(solver=cp.CLARABEL))
        for ours, theirs in zip(problem.constraints, other.constraints, strict=True):
            np.testing.assert_allclose(ours.dual_value, theirs.dual_value, atol=1e-4)
        assert ("interior" in problem.solver_stats.extra_stats.stats.path) == (k == 0)


def test_a_solved_problem_can_be_pickled_and_solved_again():
    problem = lasso()[0]
    value = problem.solve(solver=RIP2ALM())
    assert pickle.loads(pickle.dumps(problem)).solve(solver=RIP2ALM()) == pytest.approx(value)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_limits_and_settings():
    problem = lasso()[0]
    problem.solve(solver=RIP2ALM(), start="cold", max_iter=1)
    assert problem.status == cp.USER_LIMIT
    with pytest.raises(TypeError, match="unknown setting 'eps'"):
        problem.solve(solver=RIP2ALM(), eps=1)


def test_infeasible_and_unbounded_models():
    x = cp.Variable()
    assert cp.Problem(cp.Minimize(x), [x >= 1, x <= 0]).solve(solver=RIP2ALM()) == np.inf
    assert cp.Problem(cp.Minimize(x), [x <= 0]).solve(solver=RIP2ALM()) == -np.inf


def test_a_cone_program_is_refused():
    with pytest.raises(cp.SolverError):
        cp.Problem(cp.Minimize(cp.norm2(cp.Variable(2) - 1))).solve(solver=RIP2ALM())
