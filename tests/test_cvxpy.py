"""The CVXPY solver."""

import pickle
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.tests import solver_test_helpers as helpers

from rip2alm.cvxpy import RIP2ALM

KINDS = ("QPs", "SOCPs", "ECPs", "SDPs", "PCPs", "MixedCPs")
SUITES = [getattr(helpers, f"StandardTest{kind}") for kind in KINDS]
STANDARD = [getattr(helpers.StandardTestLPs, f"test_lp_{k}") for k in range(7)] + [
    getattr(suite, name)
    for suite in SUITES
    for name in vars(suite)
    if name.startswith("test_") and "_mi_" not in name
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
    with pytest.raises(TypeError, match="unknown setting 'eps'; did you mean 'tol'"):
        problem.solve(solver=RIP2ALM(), eps=1)


def test_infeasible_and_unbounded_models():
    x = cp.Variable()
    assert cp.Problem(cp.Minimize(x), [x >= 1, x <= 0]).solve(solver=RIP2ALM()) == np.inf
    assert cp.Problem(cp.Minimize(x), [x <= 0]).solve(solver=RIP2ALM()) == -np.inf


def models():
    rng = np.random.default_rng(1)
    B, d = rng.standard_normal((6, 4)), rng.standard_normal(6)
    x, X = cp.Variable(4), cp.Variable((4, 4), symmetric=True)
    Z, p = cp.Variable((3, 3), hermitian=True), cp.Variable(4, pos=True)
    C = rng.standard_normal((3, 3)) + 1j * rng.standard_normal((3, 3))
    Y, boxed = cp.Variable((4, 3)), cp.Variable(4, bounds=[-0.1, 0.2])
    return {
        "norms": (cp.norm(B @ x - d) + cp.norm(x, 3), [cp.sum(x) == 1]),
        "bounds": (cp.norm(B @ boxed - d), []),
        "square and norm": (cp.sum_squares(B @ x - d), [cp.norm(x) <= 0.3]),
        "logistic": (cp.sum(cp.logistic(B @ x)) + cp.sum_squares(x), [x[0] >= 1]),
        "entropy": (-cp.sum(cp.entr(x)), [cp.sum(x) == 1, np.arange(4) @ x <= 1]),
        "mean": (-cp.geo_mean(p), [np.arange(1, 5) @ p <= 1]),
        "log det": (cp.trace(B.T @ B @ X) - cp.log_det(X), [X[0, 1] == 0]),
        "correlation": (cp.sum_squares(X - 2 * B[:4]), [X >> 0, cp.diag(X) == 1]),
        "nuclear": (cp.normNuc(Y) + cp.sigma_max(Y), [Y[0] == d[:3], Y[1:, 0] >= 1, Y[1, 1] == 2]),
        "complex": (cp.real(cp.trace(C @ Z)), [Z >> 0, cp.real(cp.trace(Z)) == 1]),
    }


@pytest.mark.filterwarnings("ignore:.*approximated")
@pytest.mark.parametrize("name", models())
def test_cones_give_clarabels_values_and_duals(name):
    ours, theirs = (
        cp.Problem(cp.Minimize(f), rules) for f, rules in (models()[name], models()[name])
    )
    expected = theirs.solve(solver=cp.CLARABEL)
    assert ours.solve(solver=RIP2ALM()) == pytest.approx(expected, rel=1e-6, abs=1e-6)
    assert ours.status == cp.OPTIMAL
    for mine, its in zip(ours.constraints, theirs.constraints, strict=True):
        if its.dual_value is not None:
            np.testing.assert_allclose(mine.dual_value, its.dual_value, atol=1e-3)


def test_a_parameter_of_a_cone_is_updated():
    x, radius = cp.Variable(4), cp.Parameter(nonneg=True)
    problem = cp.Problem(cp.Maximize(cp.sum(x)), [cp.norm(x) <= radius])
    for radius.value in (1.0, 1.5, 0.2):
        assert problem.solve(solver=RIP2ALM()) == pytest.approx(2 * radius.value)
        assert problem.constraints[0].dual_value == pytest.approx(2, rel=1e-5)


def test_infeasible_and_unbounded_cones():
    X = cp.Variable((2, 2), PSD=True)
    assert cp.Problem(cp.Minimize(0), [cp.trace(X) == -1]).solve(solver=RIP2ALM()) == np.inf
    assert cp.Problem(cp.Maximize(X[0, 1])).solve(solver=RIP2ALM()) == np.inf


def test_integers_are_refused():
    with pytest.raises(cp.SolverError, match=r"integer|no conic solvers"):
        cp.Problem(cp.Minimize(cp.norm(cp.Variable(2, integer=True) - 0.4))).solve(solver=RIP2ALM())


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ("eps_abs", "tol"),
        ("tol_gap_rel", "tol"),
        ("max_iters", "max_iter"),
        ("TimeLimit", "time_limit"),
        ("time_limit_secs", "time_limit"),
        ("polish", "crossover"),
    ],
)
def test_another_solvers_option_gets_a_hint(theirs, ours):
    with pytest.raises(TypeError, match=f"did you mean '{ours}'"):
        lasso()[0].solve(solver="RIP2ALM", **{theirs: 1})


def test_a_failure_carries_our_message_and_result():
    problem = lasso()[0]
    data, chain, inverse = problem.get_problem_data("RIP2ALM")
    result = chain.solve_via_data(problem, data)
    failed = replace(result, status="inaccurate", errors=(1, 1, 1), message="Progress stopped")
    with pytest.raises(cp.SolverError, match="Progress stopped") as caught:
        problem.unpack_results(failed, chain, inverse)
    assert caught.value.result is failed


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_what_is_all_but_proved_is_no_failure():
    # The cones of inv_pos hold speeds of 1e7 beside their inverses, too far apart for a proof.
    speed = cp.Variable(5)
    problem = cp.Problem(cp.Minimize(0), [cp.sum(cp.inv_pos(speed)) <= 4e-7, speed <= 1e7])
    problem.solve(solver="RIP2ALM")
    assert problem.status == cp.INFEASIBLE_INACCURATE
    assert "seems infeasible" in problem.solver_stats.extra_stats.message


def test_the_name_serves_wherever_cvxpy_asks_for_one():
    x, s = cp.Variable(2), cp.Variable(nonneg=True)
    problem = cp.Problem(cp.Minimize(cp.perspective(cp.sum_squares(x), s) + s), [x >= 1])
    assert problem.solve(solver_path=["RIP2ALM", cp.CLARABEL]) == pytest.approx(8**0.5, abs=1e-5)
    assert problem.solver_stats.solver_name == "RIP2ALM"
    assert "RIP2ALM" in cp.installed_solvers()
    problem.solve()
    assert problem.solver_stats.solver_name != "RIP2ALM"


def test_stated_bounds_reach_the_solver_as_bounds_and_get_their_duals():
    x, least = cp.Variable(3, bounds=[-4, 9]), cp.Parameter()
    rules = [2 * x[0] >= least, x[0] >= 1, -3 * x[1] >= -6, x[1] <= 2, x <= np.inf]
    problem = cp.Problem(cp.Minimize(x[0] - x[1] + x[2]), rules)
    for least.value, duals in ((6, [0.5, 0]), (0, [0, 1])):
        assert problem.solve(solver="RIP2ALM") == pytest.approx(max(least.value / 2, 1) - 6)
        assert len(problem.solver_stats.extra_stats.y) == 0
        assert [rule.dual_value for rule in rules[:2]] == pytest.approx(duals)
        assert 3 * rules[2].dual_value + rules[3].dual_value == pytest.approx(1)


@pytest.mark.skipif(cp.__version__ < "1.9", reason="CVXPY has no place for a certificate")
def test_a_certificate_includes_the_bounds():
    x = cp.Variable(2)
    rules = [cp.sum(x) >= 3, 2 * x <= 2]
    assert cp.Problem(cp.Minimize(0), rules).solve(solver="RIP2ALM") == np.inf
    assert rules[0].dual_value > 0
    np.testing.assert_allclose(rules[1].dual_value, rules[0].dual_value / 2)


def test_the_gap_is_judged_against_the_objective_with_its_constant():
    counts = np.random.default_rng(0).uniform(500, 1500, 30)
    x = cp.Variable(30)
    problem = cp.Problem(
        cp.Minimize(cp.sum(cp.kl_div(x, counts))), [cp.sum(x) == counts.sum() + 200]
    )
    total = counts.sum()
    expected = (total + 200) * np.log1p(200 / total) - 200
    assert problem.solve(solver="RIP2ALM") == pytest.approx(expected, rel=2e-5)
    assert problem.solver_stats.extra_stats.objective == pytest.approx(expected, rel=1e-3)


@pytest.mark.filterwarnings("ignore:P is not quite")
@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize(("scale", "least"), [(1e-4, -4e-15), (1e-6, -9e-11), (1e-8, -9e-11)])
def test_every_covariance_that_cvxpy_takes_is_solved(scale, least, turned):
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0] if turned else np.eye(3)
    covariance = axes * [scale, scale, least] @ axes.T
    x = cp.Variable(3)
    risk = 100 * cp.quad_form(x, (covariance + covariance.T) / 2)
    problem = cp.Problem(cp.Minimize(risk), [cp.sum(axes.T @ x) == 1, axes.T @ x <= 0.5])
    assert problem.solve(solver="RIP2ALM") == pytest.approx(12.5 * scale + 25 * least, rel=1e-3)


def test_an_indefinite_matrix_that_was_wrapped_is_still_refused():
    x = cp.Variable(2, bounds=[-1, 1])
    with pytest.raises(ValueError, match="not convex"):
        cp.Problem(cp.Minimize(cp.quad_form(x, cp.psd_wrap(np.diag([1, -0.1]))))).solve("RIP2ALM")
