"""`repair`, against the same problem stated in CVXPY and solved by Clarabel."""

import pickle

import cvxpy as cp
import numpy as np
import pytest
from conic_support import KINDS, assert_conic_feasible, planted_conic
from support import assert_optimal, hard_lp, seeded
from test_conflicts import chain, press_ctrl_c, stop_at_solve, with_conflict

from rip2alm import LP, NLP, QP, Conic, repair, solve
from rip2alm.cones import SecondOrder


def least_size(p, rows, bounds, norm):
    x, shifts, constraints = cp.Variable(len(p.c)), [], []
    for body, low, high, weights in (
        (p.A @ x, p.row_lower, p.row_upper, rows),
        (x, p.lower, p.upper, bounds),
    ):
        s, soft = cp.Variable(len(low)), np.isfinite(weights)
        shifts.append(cp.multiply(np.where(soft, weights, 0), s))
        moved = body - cp.multiply(soft, s)
        constraints += [moved[k] >= low[k] for k in np.flatnonzero(np.isfinite(low))]
        constraints += [moved[k] <= high[k] for k in np.flatnonzero(np.isfinite(high))]
    return cp.Problem(cp.Minimize(cp.norm(cp.hstack(shifts), norm)), constraints).solve("CLARABEL")


@pytest.mark.parametrize("norm", [1, 2])
@seeded(12)
def test_a_repair_of_an_lp_is_least(norm, seed):
    problem, rng = with_conflict(seed), np.random.default_rng(seed)
    rows, bounds = (
        np.where(rng.random(n) < 0.3, np.inf, rng.uniform(0.1, 9, n)) for n in problem.A.shape
    )
    rows[-1], before = 20, pickle.dumps(problem)
    found = repair(problem, rows=rows, bounds=bounds, norm=norm)
    assert found.size == pytest.approx(least_size(problem, rows, bounds, norm), rel=1e-5)
    shifts, weights = np.r_[found.rows, found.bounds], np.r_[rows, bounds]
    assert found.size == pytest.approx(
        np.linalg.norm(weights[shifts != 0] * shifts[shifts != 0], norm)
    )
    assert found.problem.row_lower == pytest.approx(problem.row_lower + np.minimum(found.rows, 0))
    assert found.problem.upper == pytest.approx(problem.upper + np.maximum(found.bounds, 0))
    assert_optimal(found.problem, found.result)
    assert pickle.dumps(problem) == before


@pytest.mark.parametrize("norm", [1, 2])
@pytest.mark.parametrize("kinds", KINDS)
@seeded(5)
def test_a_repair_among_cones_is_enough_and_nine_tenths_of_it_is_not(kinds, norm, seed):
    problem = Conic(**planted_conic(seed, kinds, "infeasible")[0])
    found = repair(problem, bounds=1, norm=norm)
    assert found.result.status in ("optimal", "unbounded")
    assert_conic_feasible(found.problem, found.result.x)
    short = found.problem
    for name in ("row_lower", "row_upper", "lower", "upper", "h"):
        setattr(short, name, 0.9 * getattr(short, name) + 0.1 * getattr(problem, name))
    assert solve(short).status == "infeasible"


@pytest.mark.parametrize("norm", [1, 2])
@pytest.mark.parametrize("gap", [1e-4, 1, 1e5])
def test_discs_that_come_to_touch_have_no_multipliers_but_are_solved(gap, norm):
    G = np.tile([[0, 0], [-1, 0], [0, -1]], (2, 1))
    problem = Conic([0, 1], G=G, h=[1, 0, 0, 1, -2 - gap, 0], cones=[SecondOrder(3)] * 2)
    found = repair(problem, cones=[1, np.inf], norm=norm)
    assert found.cones == pytest.approx([gap, 0], rel=1e-3)
    assert found.result.success


def test_the_objective_chooses_also_when_it_is_curved_maximised_or_a_shift_is_free():
    sides = {"A": [[1], [1]], "row_lower": [4, None], "row_upper": [None, 1]}
    assert repair(QP([[2]], [-6], **sides)).rows == pytest.approx([-1, 2])
    assert repair(LP([1], **sides, maximize=True)).rows == pytest.approx([0, 3])
    for norm in (1, 2):
        free = repair(LP([1], **sides, lower=-5), rows=[0, 1], norm=norm)
        assert (free.size, *free.rows) == pytest.approx([0, -9, 0])


def test_sides_that_cross():
    found = repair(LP([1], lower=5, upper=3), bounds=1)
    assert (*found.bounds, found.result.objective) == pytest.approx([-2, 3])
    both = repair(LP([1], [[1]], row_lower=5, row_upper=2, lower=4, upper=4))
    assert (both.size, *both.problem.row_lower, *both.problem.row_upper) == pytest.approx([3, 4, 4])


def test_an_unbounded_problem_needs_no_repair():
    found = repair(LP([1]))
    assert found.size == 0
    assert "No repair is needed" in str(found)
    assert "unbounded" in str(found)


def test_a_hard_conflict_comes_with_the_error():
    with pytest.raises(ValueError, match=r"may not shift(.|\n)*cycle") as caught:
        repair(chain(4), rows=np.inf, bounds=1)
    assert list(pickle.loads(pickle.dumps(caught.value)).conflict.rows) == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"rows": -1}, "rows is -1"),
        ({"bounds": [1, np.nan, 1]}, r"bounds\[1\] is nan"),
        ({"rows": [1, 1]}, "give one weight, or 3"),
        ({"cones": [1]}, "give one weight, or 0"),
        ({"norm": np.inf}, "norm must be 1 or 2"),
    ],
)
def test_a_bad_weight_is_named(given, message):
    with pytest.raises(ValueError, match=message):
        repair(chain(3), **given)


@pytest.mark.usefixtures("ctrl_c")
def test_an_nlp_a_time_limit_and_ctrl_c():
    with pytest.raises(TypeError, match="not NLP"):
        repair(NLP(lambda x: x @ x, [1.0]))
    with pytest.raises(TimeoutError, match="time_limit"):
        repair(hard_lp(), time_limit=0.01)

    with pytest.raises(KeyboardInterrupt):
        repair(chain(3), monitor=stop_at_solve(2, press_ctrl_c))
