"""Every form of good input is taken, and bad input gets an error that names its cause."""

import copy
import pickle
import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from support import BACKENDS, assert_optimal, standard_lp

from rip2alm import LP, NLP, QP, Solver, prox, solve

A = np.array([[1, 2, 0], [0, 1, 3]])
GOOD = {"c": [1, 1, 1], "A": A, "b": [4, 5], "lower": 0}


def broken(kind, array, index, value):
    matrix = kind(A)
    getattr(matrix, array)[index] = value
    return matrix


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"c": [1, np.nan, 1]}, r"c\[1\] is NaN"),
        ({"c": [1, 1, np.inf]}, r"c\[2\] is inf"),
        ({"c": [1, None, 1]}, r"c\[1\] is None"),
        ({"c": [1, 1j, 1]}, "c holds complex"),
        ({"c": ["1", "1", "1"]}, "c holds str"),
        ({"c": np.ones((3, 2))}, r"c has shape \(3, 2\)"),
        ({"c": np.ma.masked_array([1, 1, 1], [0, 1, 0])}, "c has masked"),
        ({"A": [[1, 2, 0], [0, np.nan, 3]]}, r"A\[1, 1\] is nan"),
        ({"A": [[1, 2, 0], [0, 1]]}, "A has rows of different lengths"),
        ({"A": A.T}, r"A has shape \(3, 2\)"),
        ({"A": sp.csr_array(A * 1j)}, "A holds complex"),
        ({"A": broken(sp.csr_array, "indices", 1, 9)}, "A has broken sparse indices"),
        ({"A": broken(sp.csc_array, "indices", 0, -1)}, "A has broken sparse indices"),
        ({"A": broken(sp.csc_matrix, "indptr", 1, 99)}, "A has broken sparse indices"),
        ({"A": broken(sp.coo_array, "row", 0, 2)}, "A has broken sparse indices"),
        ({"A": sp.coo_array((2**30, 3))}, "A has more than"),
        ({"A": None}, "b is given, but A is not"),
        ({"b": [4, 5, 6]}, "b has 3 entries, not 2"),
        ({"b": [4, np.nan]}, r"b\[1\] is NaN"),
        ({"row_upper": 1}, "either b or row_lower"),
        ({"lower": [0, 0]}, "lower has 2 entries, not 3"),
        ({"offset": np.nan}, "offset is nan"),
        ({"maximize": "yes"}, "maximize must be"),
        ({"row_names": ["one"]}, "row_names has 1 entries"),
    ],
)
def test_bad_data_is_named(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        LP(**GOOD | change)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"tolerance": 1}, "unknown setting 'tolerance'"),
        ({"time_limt": 1}, "did you mean 'time_limit'"),
        ({"tol": 0}, "tol must be"),
        ({"tol": np.nan}, "tol must be"),
        ({"time_limit": -1}, "time_limit must be"),
        ({"threads": 0}, "threads must be"),
        ({"max_iter": 1.5}, "max_iter must be"),
        ({"rho": 1}, "rho must be"),
        ({"sigma": lambda k: -1}, r"sigma\(0\) must be"),
        ({"start": "warm"}, "start must be one of"),
        ({"presolve": "no"}, "presolve must be"),
        ({"metric": "AAT", "side": "primal"}, "AAT"),
        ({"metric": np.eye(2)}, "metric has shape"),
        ({"metric": -np.eye(3)}, "metric must be positive definite"),
        ({"metric": -np.eye(3), "backend": "numpy"}, "metric must be positive definite"),
        ({"backend": "numpy", "start": "interior"}, "only starts cold"),
        ({"backend": "numpy", "presolve": True}, "no presolve"),
        ({"warm_start": {"x": [1]}}, "warm_start x has 1 entries"),
        ({"warm_start": {"s": [1]}}, "unknown key 's'"),
        ({"callback": 3}, "callback must be"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises((ValueError, TypeError), match=message):
        solve(LP(**GOOD), **settings)


@pytest.mark.parametrize("backend", BACKENDS)
def test_data_spoiled_after_assembly_is_still_caught(backend):
    problem = LP(**GOOD)
    problem.c[1] = np.nan
    with pytest.raises(ValueError, match=r"c\[1\] is"):
        solve(problem, backend=backend)


@pytest.mark.parametrize("dtype", [np.int8, np.uint16, np.float32, np.longdouble])
@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"])
def test_every_sparse_format_and_real_type(form, dtype):
    matrix = sp.coo_matrix(A.astype(dtype)).asformat(form)
    assert solve(LP(**GOOD | {"A": matrix})).x == pytest.approx([0, 2, 1])


def test_duplicate_and_unsorted_entries_are_summed_and_the_input_is_left_alone():
    matrix = sp.csc_array(([1.0, 1, 1.5, 0.5, 3], [0, 1, 0, 0, 1], [0, 1, 4, 5]), (2, 3))
    given = {
        "c": np.ones(3),
        "b": np.array([4.0, 5]),
        "lower": np.zeros(3),
        "upper": np.full(3, 1e30),
    }
    before = copy.deepcopy(given)
    assert solve(LP(A=matrix, **given)).x == pytest.approx([0, 2, 1])
    np.testing.assert_equal(given, before)
    assert matrix.indices.tolist() == [0, 1, 0, 0, 1]


def test_ways_to_say_no_bound():
    problem = LP([1, 1, 1], lower=[None, -1e20, -np.inf], upper=1e25)
    assert (problem.lower == -np.inf).all()
    assert (problem.upper == np.inf).all()


@pytest.mark.parametrize(
    ("P", "message"),
    [
        ([[2, 1], [0, 2]], "one triangle"),
        ([[2, 1], [0.5, 2]], "not symmetric"),
        ([[1, 2], [2, 1]], "indefinite"),
        ([[1e8, 0], [0, -1e-2]], "indefinite"),
        ([[0, 1e-3], [1e-3, 1]], "indefinite"),
        ([[1, 1.001], [1.001, 1]], "indefinite"),
    ],
)
def test_a_p_that_is_not_convex_is_refused(P, message):
    with pytest.raises(ValueError, match=message):
        QP(P, [1, 1])


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_rounding_noise_in_a_singular_p_is_accepted(dtype):
    root = np.random.default_rng(0).standard_normal((5, 60)).astype(dtype)
    P = root.T @ root
    assert np.linalg.eigvalsh(P.astype(float))[0] < 0
    with warnings.catch_warnings(record=True, action="always") as caught:
        problem = QP(P, np.ones(60), lower=-1, upper=1)
    assert len(caught) == (dtype == np.float32)
    assert_optimal(problem, solve(problem))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: NLP("f", [0]), "f must be a function"),
        (lambda: NLP(sum, [np.nan]), r"x0\[0\] is NaN"),
        (lambda: NLP(sum, [0], jac=sum), "jac is given, but g is not"),
        (lambda: NLP(sum, [0], h=abs), "h must have the methods"),
        (lambda: prox.L1(-1), "weight must not be negative"),
        (lambda: prox.GroupL2([[0, 1], [1]]), "groups overlap"),
        (lambda: solve(NLP(sum, [0], h=prox.GroupL2([[3]]))), "groups hold the index 3"),
        (lambda: solve(NLP(sum, [0], h=prox.L1([1, 2]))), "weight of L1 has 2 entries"),
        (lambda: solve(NLP(sum, [0]), side="dual"), "no dual side"),
        (lambda: solve(QP([[2, 1], [1, 2]], [1, 1]), side="dual"), "diagonal P"),
        (lambda: Solver("afiro.mps"), "problem must be"),
    ],
)
def test_other_bad_input_is_named(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()


def test_problems_and_results_can_be_pickled():
    problem = pickle.loads(pickle.dumps(standard_lp(0)[0]))
    result = solve(problem, callback=lambda step: step.x is None)
    again = pickle.loads(pickle.dumps(result))
    assert_optimal(problem, again)
    assert again.history == result.history
    assert str(again).startswith("optimal: ")
    assert len(str(again).splitlines()) == 4


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("unit", [1e-9, 1, -1e3])
def test_bounds_that_cross_by_rounding_fix_the_value(unit, backend):
    high, low = sorted([unit * (0.1 + 0.2), unit * 0.3])
    assert low > high
    for bounds in (
        {"lower": low, "upper": high},
        {"A": [[1]], "row_lower": low, "row_upper": high},
    ):
        for problem in (LP([1], **bounds), NLP(lambda x: x @ x, [high], **bounds)):
            result = solve(problem, backend=backend)
            assert result.status == "optimal"
            assert result.x == pytest.approx([high], rel=1e-5, abs=1e-7)


def test_bounds_that_cross_by_more_are_named_with_the_digits_that_show_it():
    result = solve(LP([1, 1], lower=[0.1 + 0.2, 1 + 1e-12], upper=[0.3, 1]))
    assert result.status == "infeasible"
    assert "x[1] cross: lower 1.000000000001" in result.message
