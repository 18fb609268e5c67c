"""How an NLP's functions are called, and what happens when they misbehave."""

import gc
import traceback
import weakref
from collections import defaultdict
from itertools import pairwise

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator
from support import BACKENDS
from test_nonlinear import entropy, qcqp, with_derivatives

from rip2alm import NLP, check_derivatives, prox, solve

NAMES = ("f", "grad", "hess", "g", "jac", "g_hess")


def sample(**changes):
    return qcqp(np.random.default_rng(0))[0] | changes


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("derivatives", [2, 1, 0])
@pytest.mark.parametrize("h", [None, prox.L1(0.5)])
def test_calls_stay_inside_the_bounds_and_never_repeat_a_point(h, derivatives, backend):
    data, seen = (
        with_derivatives(
            sample(lower=[-0.1, 0, 0, -1, -1, -1], upper=[0.1, 0.1, 0, 1, 1, 1], h=h), derivatives
        ),
        defaultdict(list),
    )

    def watched(name, function):
        def call(x, *rest):
            seen[name].append(x.copy())
            value = function(x, *rest)
            x[:] = np.nan  # the array is the callback's own
            return value

        return call

    problem = NLP(**data | {name: watched(name, data[name]) for name in NAMES if name in data})
    result = solve(problem, backend=backend)
    assert result.success
    assert result.stats.callbacks == {name: len(points) for name, points in seen.items()}
    for points in seen.values():
        assert np.all((problem.lower <= points) & (points <= problem.upper))
        assert not any(np.array_equal(*pair) for pair in pairwise(points))


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("derivatives", [2, 1, 0])
def test_a_step_out_of_the_domain_backs_off(derivatives, backend):
    data = {
        "f": lambda x: np.sum(20 * x - np.log(x)),
        "grad": lambda x: 20 - 1 / x,
        "hess": lambda x: np.diag(x**-2),
    }
    result = solve(NLP(x0=[5, 9], **with_derivatives(data, derivatives)), backend=backend)
    assert result.success
    np.testing.assert_allclose(result.x, 0.05, rtol=1e-4)


def test_a_start_on_a_singular_bound_is_moved_inside():
    assert solve(NLP(**entropy(np.random.default_rng(0))[0] | {"x0": np.zeros(8)})).success


@pytest.mark.parametrize("name", ["f", "g", "grad", "jac"])
def test_nan_at_the_start_names_the_callback(name):
    good = sample()[name]
    with pytest.raises(ValueError, match=f"^{name} is NaN or infinite at x0"):
        solve(NLP(**sample(**{name: lambda x: np.nan * good(x)})))


@pytest.mark.parametrize("name", NAMES)
def test_an_exception_arrives_with_its_traceback_and_leaks_nothing(name):
    last = min(3, solve(NLP(**sample())).stats.callbacks[name])

    class Failing:
        calls = 0

        def __call__(self, *arguments):
            self.calls += 1
            if self.calls == last:
                raise LookupError("from the user")
            return sample()[name](*arguments)

    failing = Failing()
    with pytest.raises(LookupError, match="from the user") as caught:
        solve(NLP(**sample(**{name: failing})))
    assert traceback.extract_tb(caught.tb)[-1].name == "__call__"
    alive = weakref.ref(failing)
    del failing, caught
    gc.collect()
    assert alive() is None


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("wrong", [np.ones((7, 2)), sp.csr_array((7, 2)), None, "text", 1j])
def test_a_wrong_result_names_the_callback(name, wrong):
    with pytest.raises((ValueError, TypeError), match=rf"\b{name}\b"):
        solve(NLP(**sample(**{name: lambda *_: wrong})))


def test_more_wrong_results():
    sizes = iter(range(3, 99))
    with pytest.raises(ValueError, match="g returned shape"):
        solve(NLP(**sample(g=lambda x: np.zeros(next(sizes)))))
    with pytest.raises(ValueError, match="hess returned a matrix that is not symmetric"):
        solve(NLP(**sample(hess=lambda x: np.triu(sample()["hess"](x)))))
    with pytest.raises(TypeError, match="jac needs rmatvec"):
        solve(NLP(**sample(jac=lambda x: LinearOperator((3, 6), sample()["jac"](x).dot))))


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("derivatives", [2, 1, 0])
@pytest.mark.parametrize("x0", [[0, 0], [0.3, 0.2], [1, 0]])
def test_negative_curvature_is_reported(x0, derivatives, backend):
    saddle = {
        "f": lambda x: x[0] ** 2 - x[1] ** 2,
        "grad": lambda x: [2, -2] * x,
        "hess": lambda x: np.diag([2, -2]),
    }
    problem = NLP(x0=x0, lower=-1, upper=1, **with_derivatives(saddle, derivatives))
    assert solve(problem, backend=backend).status == "nonconvex"


def test_a_concave_constraint_is_reported():
    assert solve(NLP(lambda x: x @ x, [2, 1], g=lambda x: [1 - x @ x])).status == "nonconvex"


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    "constraints",
    [
        {"g": lambda x: [x @ x + 1], "jac": lambda x: 2 * x[None]},
        {
            "g": lambda x: [x @ x - 1, (x - 3) @ (x - 3) - 1],
            "jac": lambda x: 2 * np.array([x, x - 3]),
        },
        {"g": lambda x: [x @ x - 1], "jac": lambda x: 2 * x[None], "A": [[1, 1]], "b": 5},
        {"g": lambda x: [x @ x - 1], "lower": 2},
        {"A": [[1, 2], [1, 2]], "b": [1, 2]},
        {"h": prox.Ball(1), "A": [[1, 0]], "row_lower": 2},
        {"h": prox.Simplex(), "upper": 0.2},
    ],
)
def test_constraints_that_cannot_be_met_are_reported(constraints, backend):
    problem = NLP(lambda x: x @ x + x[0], [1, 0.5], grad=lambda x: 2 * x + [1, 0], **constraints)
    result = solve(problem, backend=backend)
    assert result.status == "infeasible"
    assert result.message.startswith(("No point meets", "The bounds leave"))


def test_a_distant_feasible_set_is_not_called_infeasible():
    result = solve(
        NLP(lambda x: x[0], [0], grad=np.ones_like, g=lambda x: 1e8 - x, jac=lambda x: [[-1]])
    )
    assert result.success
    assert result.x == pytest.approx([1e8])


@pytest.mark.parametrize("f", [lambda x: -np.log(x[0]), lambda x: (x[0] - x[1]) ** 2 - x[0]])
def test_an_unbounded_objective_is_never_optimal(f):
    assert solve(NLP(f, [1, 1])).status in ("inaccurate", "iteration_limit")


@pytest.mark.parametrize(
    ("name", "place", "entry"),
    [
        ("grad", 4, r"grad\[4\]"),
        ("hess", (2, 2), r"hess\[2, 2\]"),
        ("jac", (1, 3), r"jac\[1, 3\]"),
        ("g_hess", (5, 5), r"g_hess\[5, 5\]"),
    ],
)
def test_the_derivative_check_names_the_wrong_entry(name, place, entry):
    def wrong(*arguments):
        value = np.array(sample()[name](*arguments))
        value[place] *= 1.01
        return value

    check_derivatives(NLP(**sample()))
    with pytest.raises(ValueError, match=f"^{entry} is"):
        check_derivatives(NLP(**sample(**{name: wrong})))


def test_g_hess_is_called_again_for_other_multipliers():
    from rip2alm._nlp.functions import Functions

    problem = NLP(np.sum, [1.0], g=np.square, jac=np.diag, g_hess=lambda _, mu: 2 * np.diag(mu))
    functions, x = Functions(problem), np.ones(1)
    assert [functions.g_hess(x, np.array([mu])).item() for mu in (1.0, 3.0, 3.0)] == [2, 6, 6]
    assert functions.counts["g_hess"] == 2
