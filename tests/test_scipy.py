"""`linprog` and `minimize`, beside SciPy's own."""

import subprocess
import sys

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


def test_optional_packages_are_not_loaded_by_the_import():
    program = (
        "import sys, rip2alm; print({'cvxpy', 'matplotlib', 'scipy.optimize'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"
