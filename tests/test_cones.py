"""The cones, and what a Conic takes."""

import pickle

import numpy as np
import pytest
from conic_support import complementary, planted_conic
from support import seeded

from rip2alm import LP, Conic, Solver, solve
from rip2alm.cones import PSD, Exponential, Power, SecondOrder

BALL = {"c": [1, 1], "G": [[0, 0], [-1, 0], [0, -1]], "h": [1, 0, 0], "cones": [SecondOrder(3)]}


def test_packing_keeps_the_inner_product():
    X, Y = np.array([[1, 2, 3], [2, 4, 5], [3, 5, 6]]), np.ones((3, 3)) + np.eye(3)
    root = np.sqrt(2)
    np.testing.assert_allclose(PSD(3).pack(X), [1, 2 * root, 3 * root, 4, 5 * root, 6])
    assert PSD(3).pack(X) @ PSD(3).pack(Y) == pytest.approx(np.trace(X @ Y))
    np.testing.assert_allclose(PSD(3).unpack(PSD(3).pack(X)), X)


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda: PSD(0), ValueError, "at least 1"),
        (lambda: SecondOrder(2.5), TypeError, "whole number"),
        (lambda: Power(1), ValueError, "between 0 and 1"),
        (lambda: PSD(2).pack([[1, 2], [3, 4]]), ValueError, "not symmetric"),
        (lambda: PSD(2).unpack([1, 2]), ValueError, "2 entries, not 3"),
        (lambda: Conic(**BALL | {"cones": [PSD(3)]}), ValueError, "6 entries, but G has 3 rows"),
        (lambda: Conic(**BALL | {"cones": [Exponential]}), TypeError, r"cones\[0\]"),
        (lambda: Conic(**BALL | {"cones": SecondOrder(3)}), TypeError, "list of cones"),
        (lambda: Conic(**BALL | {"h": [1, 0]}), ValueError, "h has 2 entries, not 3"),
        (lambda: Conic(**BALL | {"h": [np.inf, 0, 0]}), ValueError, r"h\[0\] is inf"),
        (lambda: Conic(**BALL | {"G": np.eye(3)}), ValueError, "must have 2 columns"),
        (lambda: Conic(**BALL, P=-np.eye(2)), ValueError, "not positive semidefinite"),
        (lambda: solve(Conic(**BALL), crossover=True), ValueError, "no vertex"),
        (lambda: solve(Conic(**BALL), metric=np.eye(2)), ValueError, "metric matrix"),
        (lambda: solve(Conic(**BALL), linear_solver="cholesky"), ValueError, "never formed"),
        (lambda: solve(Conic(**BALL), warm_start={"u": [1, 2]}), ValueError, "u has 2 entries"),
        (lambda: Solver(LP([1])).update(h=[1]), TypeError, "only a Conic"),
    ],
)
def test_bad_input_is_named(make, error, words):
    with pytest.raises(error, match=words):
        make()


@pytest.mark.parametrize("start", ["interior", "cold"])
@pytest.mark.parametrize("cone", [SecondOrder(4), PSD(3), Exponential(), Power(0.3)], ids=repr)
@seeded(8)
def test_the_nearest_point_is_moreaus(cone, start, seed):
    s, u = complementary(cone, np.random.default_rng(seed))
    identity = np.eye(cone.size)
    result = solve(Conic(u - s, P=identity, G=-identity, h=0, cones=[cone]), start=start, tol=1e-8)
    assert result.status == "optimal"
    np.testing.assert_allclose(result.x, s, atol=1e-4)
    np.testing.assert_allclose(result.u, u, atol=1e-4)


def test_maximising_keeps_the_multipliers_of_the_minimum():
    result = solve(Conic(**BALL, maximize=True, offset=3))
    assert result.objective == pytest.approx(3 + np.sqrt(2))
    np.testing.assert_allclose(result.u, [np.sqrt(2), -1, -1], atol=1e-6)


def test_no_cones_make_an_lp():
    result = solve(Conic([1], G=np.zeros((0, 1)), h=[], cones=[], lower=2))
    assert (result.objective, result.u.size) == (2, 0)
    assert result.basis is not None


def test_a_problem_and_its_result_can_be_pickled():
    problem = Conic(**planted_conic(3)[0])
    result, copy = pickle.loads(pickle.dumps((solve(problem), problem)))
    np.testing.assert_array_equal(solve(copy).u, result.u)
