"""`linprog` and `minimize`, beside SciPy's own."""

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeWarning
from scipy.optimize.tests import test_linprog

from rip2alm import linprog, minimize


@pytest.mark.filterwarnings("ignore::scipy.optimize.OptimizeWarning")
class TestScipysOwnSuite(test_linprog.LinprogCommonTests):
    method = "highs"
    options = {}  # noqa: RUF012

    # These test SciPy's methods themselves.
    test_callback = test_maxiter = test_unknown_options = test_integrality_without_highs = None

    @pytest.fixture(autouse=True)
    def _use_rip2alm(self, monkeypatch):
        monkeypatch.setattr(test_linprog, "linprog", linprog)


def test_marginals_and_residuals_are_scipys():
    c, A_ub, b_ub, A_eq, b_eq, bounds = test_linprog.very_random_gen(0)
    ours, theirs = (f(c, A_ub, b_ub, A_eq, b_eq, bounds) for f in (linprog, scipy.optimize.linprog))
    for group in ("ineqlin", "eqlin", "lower", "upper"):
        for field in ("marginals", "residual"):
            np.testing.assert_allclose(ours[group][field], theirs[group][field], atol=1e-7)


def test_linprog_options_methods_and_integrality():
    assert linprog([1], method="highs-ipm", integrality=0).x == [0]
    assert linprog([1, 1], [[-1, -2], [-2, -1]], [-1, -1], options={"time_limit": 0}).status == 1
    with pytest.warns(OptimizeWarning, match="no use for these options: pivot"):
        linprog([1], options={"pivot": "bland"})
    with pytest.raises(ValueError, match="integrality"):
        linprog([1], integrality=1)


def distance(x, target=(1, 2.5)):
    return (x - target) @ (x - target)


def slope(x, target=(1, 2.5)):
    return 2 * (x - target)


DISC = {"fun": lambda x: x @ x, "lb": -np.inf, "ub": 1}
FORMS = {
    "nothing": {},
    "pairs": {"bounds": [(None, 0.5), (3, None)]},
    "Bounds": {"bounds": Bounds(0, 2), "jac": slope, "hess": lambda x: 2 * np.eye(2)},
    "args": {"args": ([3, 4],), "jac": slope, "hessp": lambda x, v, target: 2 * v},
    "jac=True": {"fun": lambda x: (distance(x), slope(x)), "jac": True},
    "linear": {"constraints": LinearConstraint([[1, 1], [1, -1]], [0, 0], [1, np.inf])},
    "nonlinear": {"constraints": [NonlinearConstraint(**DISC)], "jac": "2-point"},
    "with derivatives": {
        "constraints": NonlinearConstraint(
            **DISC, jac=lambda x: 2 * x, hess=lambda x, v: 2 * v[0] * np.eye(2)
        )
    },
    "dicts": {
        "constraints": [
            {"type": "ineq", "fun": lambda x, r: r - x @ x, "args": (2,)},
            {"type": "eq", "fun": lambda x: x[0] - 2 * x[1] + 1},
        ]
    },
}


@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::scipy.optimize.OptimizeWarning")
@pytest.mark.parametrize("through_scipy", [False, True])
@pytest.mark.parametrize("form", FORMS)
def test_minimize_agrees_with_slsqp(form, through_scipy):
    given = {"fun": distance, "x0": [2, 0]} | FORMS[form]
    ours = scipy.optimize.minimize(**given, method=minimize) if through_scipy else minimize(**given)
    assert ours.success
    assert ours.nfev > 0
    assert ours.maxcv < 1e-5
    np.testing.assert_allclose(
        ours.x, scipy.optimize.minimize(**given, method="SLSQP", tol=1e-12).x, atol=1e-5
    )


def test_a_curved_equality_is_refused_with_the_reason():
    with pytest.raises(ValueError, match=r"constraints\[0\] is an equality that is not affine"):
        minimize(distance, [0, 0], constraints={"type": "eq", "fun": lambda x: x @ x - 1})


def test_both_callback_forms():
    points = []
    done = minimize(distance, [9, 9], callback=points.append)
    assert len(points) == done.nit
    np.testing.assert_allclose(points[-1], done.x, atol=1e-6)

    def stop(intermediate_result):
        assert intermediate_result.fun == distance(intermediate_result.x)
        raise StopIteration

    stopped = minimize(distance, [9, 9], callback=stop)
    assert (stopped.status, stopped.nit, stopped.success) == (99, 1, False)


@pytest.mark.parametrize("start", ["auto", "cold", "first-order"])
@pytest.mark.parametrize("maxiter", [0, 1, 3.0])
def test_linprog_obeys_maxiter(start, maxiter):
    rng = np.random.default_rng(0)
    given = (-rng.random(50), rng.random((30, 50)), np.ones(30))
    result = linprog(*given, options={"maxiter": maxiter, "start": start})
    assert (result.status, result.nit <= maxiter) == (1, True)
    assert linprog(*given, options={"maxiter": np.inf, "start": start}).success


def test_bounds_that_cannot_be_met():
    assert linprog([1], bounds=(np.inf, 0)).status == 2
    assert linprog([1], A_eq=[[1]], b_eq=[1e19]).x == [1e19]
    assert linprog([1], A_eq=[[1e14]], b_eq=[2e20]).status == 4
    with pytest.raises(ValueError, match=r"lower bounds\[0\] is inf"):
        minimize(distance, [0, 0], bounds=[(np.inf, 0), (0, 1)])


@pytest.mark.parametrize("sign", [1, -1])
def test_of_two_limits_on_a_curved_function_the_convex_one_is_used(sign):
    def ring(low, high):
        return NonlinearConstraint(lambda x: sign * x @ x, *sorted([sign * low, sign * high]))

    assert np.linalg.norm(
        minimize(distance, [0.5, 0.1], constraints=ring(0, 1)).x
    ) == pytest.approx(1, abs=1e-5)
    hollow = minimize(distance, [3, 3], constraints=ring(16, 25))
    assert hollow.status == 5
    assert ("lower" if sign > 0 else "upper") in hollow.message


def test_keep_feasible_is_warned_of():
    with pytest.warns(OptimizeWarning, match="keep_feasible"):
        minimize(distance, [0, 0], constraints=LinearConstraint([1, 1], ub=1, keep_feasible=True))


def test_multipliers_have_scipys_signs_and_order():
    constraints = [
        NonlinearConstraint(lambda x: x @ x, -np.inf, 9),
        LinearConstraint([[1, 0, 0], [0, 1, 0]], [2, -np.inf], [np.inf, 1]),
        {"type": "eq", "fun": lambda x: x[2] - 1},
    ]
    target = np.array([1, 2.5, 4])
    result = minimize(distance, [2, 0, 0], (target,), bounds=Bounds(-5, 5), constraints=constraints)
    # ∇f = (2, -3, -6) at (2, 1, 1)
    np.testing.assert_allclose(np.concatenate(result.v), [0, -2, 3, 6, 0, 0, 0], atol=1e-4)
    np.testing.assert_allclose(result.multipliers, [-6, 0, 2, 3], atol=1e-4)


@pytest.mark.parametrize(
    ("method", "callback", "stops"),
    [
        ("trust-constr", lambda intermediate_result: True, True),
        ("trust-constr", lambda x, state=None: state.constr_violation == 0, True),
        ("trust-constr", lambda *given: given[1].nit == 1, True),
        (None, lambda x, state: state.optimality >= 0, True),
        ("SLSQP", lambda intermediate_result: True, False),
        ("SLSQP", lambda x, extra=None: extra is None, False),
    ],
)
def test_which_callbacks_stop_a_run_by_their_result(method, callback, stops):
    assert minimize(distance, [9, 9], method=method, callback=callback).success != stops


@pytest.mark.parametrize("n", [3, 40])
@pytest.mark.parametrize("start", [0, 1])
@pytest.mark.parametrize("upper", [0.7, 9])
def test_rounding_in_single_precision_is_not_curvature(n, start, upper):
    weights = np.random.default_rng(n).uniform(0.2, 2, n).astype(np.float32)
    total = NonlinearConstraint(lambda x: float(weights @ x.astype(np.float32)) - 0.1, 0.7, upper)
    result = minimize(lambda x: x @ x, np.full(n, start), constraints=total, tol=1e-5)
    assert result.success
    assert result.fun == pytest.approx(0.64 / (weights @ weights), rel=1e-4)


@pytest.mark.parametrize(("precision", "curvature"), [(np.float32, 1e-3), (np.float64, 1e-7)])
def test_curvature_above_the_rounding_of_an_equation_is_refused(precision, curvature):
    bent = {"type": "eq", "fun": lambda x: float(precision(x.sum() + curvature * x @ x - 1))}
    with pytest.raises(ValueError, match="not affine"):
        minimize(lambda x: x @ x, np.ones(3), constraints=bent)
