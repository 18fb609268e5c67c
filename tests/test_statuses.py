"""The kinds of small problem on which solvers are known to claim the wrong thing."""

import numpy as np
import pytest
from support import BACKENDS, PROOFS, standard_lp

from rip2alm import LP, QP, solve

CASES = {
    "a tiny, strictly convex objective": (
        QP(4e-7 * np.eye(3), 4e-7 * np.array([-3, -1, -5]), [[1, -1, 0], [0, 1, -1]], row_upper=0),
        "optimal",
        -6.6e-6,
    ),
    "ranged rows": (
        LP([1, -2], [[0, -4], [3, 1]], row_lower=[-12, 5], row_upper=[-4, 9], lower=-20, upper=20),
        "optimal",
        -16 / 3,
    ),
    "a singular Hessian and an empty row": (
        QP(np.diag([0, 2]), [0, 2], [[0, 0]], row_upper=2, lower=-5, upper=5),
        "optimal",
        -1,
    ),
    "an unbounded QP without rows": (QP(np.diag([0, 3]), [-2, 1], lower=0), "unbounded", None),
    "infeasible by 1e-5": (
        LP([-1], [[2], [1]], row_lower=[2e-5, None], row_upper=[None, 0]),
        "infeasible",
        None,
    ),
    "an active bound near zero beside huge curvature": (
        QP(np.diag([2, 2e8]), [-500, 0], [[1, 1e3]], b=1e3 - 1e-5, upper=[-1e-5, None]),
        "optimal",
        1e8 + 5e-3,
    ),
    "an infinite right-hand side": (
        QP(np.eye(2), [-4, 0], [[1, 1], [1, 0]], row_upper=[np.inf, 1]),
        "optimal",
        -3.5,
    ),
    "opposite inequalities with no interior": (
        LP([1, 3], [[2, 5], [-2, -5]], row_upper=[10, -10], lower=0),
        "optimal",
        5,
    ),
    "a row that reads 0 = 1": (
        LP([1], [[1], [0]], row_lower=[0, 1], row_upper=[5, 1]),
        "infeasible",
        None,
    ),
    "a ray but no feasible point": (
        LP([0, -1], [[1, 0], [1, 0]], row_lower=[3, None], row_upper=[None, 2]),
        "infeasible",
        None,
    ),
    "rounding noise in the right-hand side": (
        LP([1, 1], [[1, 1], [1, -1]], row_upper=[-1e-15, 3e-16], lower=0, upper=9),
        "optimal",
        0,
    ),
    "feasible only far away": (
        LP([0, 1], [[1, -1e-9], [0, 1]], row_lower=[None, 0], row_upper=[-1, None], lower=0),
        "optimal",
        1e9,
    ),
    "bounded only far away": (
        LP([0, -1], [[1, 1e-9], [-1, 1]], row_lower=[None, -5], row_upper=[1, None], lower=0),
        "optimal",
        -1e9,
    ),
}


@pytest.mark.parametrize(
    "settings", [{}, {"presolve": False}, {"presolve": False, "start": "cold"}], ids=str
)
@pytest.mark.parametrize("name", CASES)
def test_the_status_is_right_and_proven(name, settings):
    problem, status, objective = CASES[name]
    result = solve(problem, **settings)
    PROOFS[status](problem, result)
    assert objective is None or result.objective == pytest.approx(objective, rel=1e-5, abs=1e-11)


def test_the_message_names_the_rows_in_conflict():
    problem = LP(
        [1, 1, 1],
        [[1, 1, 0], [0, 1, 1], [1, 1, 0]],
        row_lower=[5, 0, None],
        row_upper=[None, 9, 4],
        row_names=["demand", "bystander", "capacity"],
    )
    message = solve(problem).message
    assert "demand" in message
    assert "capacity" in message
    assert "bystander" not in message


@pytest.mark.parametrize("backend", BACKENDS)
def test_bounds_that_cross_are_named(backend):
    column = solve(LP([1, 1], lower=[0, 3], upper=2, column_names=["a", "b"]), backend=backend)
    row = solve(LP([1], [[1]], row_lower=2, row_upper=1), backend=backend)
    assert column.status == row.status == "infeasible"
    assert "column b" in column.message
    assert "row 0" in row.message


@pytest.mark.parametrize("settings", [{}, {"start": "cold"}, {"backend": "numpy"}], ids=str)
def test_a_tolerance_out_of_reach_ends_early_with_the_best_point(settings):
    problem, x, _ = standard_lp(0, 30, 70)
    result = solve(problem, tol=1e-30, **settings)
    assert result.status == "inaccurate"
    assert len(result.history) < 200
    assert 1e-30 < max(result.errors) < 1e-12
    np.testing.assert_allclose(result.x, x, atol=1e-9)


def test_the_reported_errors_are_those_of_the_reported_point():
    problem = standard_lp(0)[0]
    result = solve(problem, start="cold", max_iter=2)
    assert result.status == "iteration_limit"
    terms = 1 + abs(problem.A) @ np.abs(result.x)
    assert result.errors.primal == pytest.approx(
        np.max(np.abs(problem.A @ result.x - problem.b) / terms)
    )
    values = problem.c @ result.x, -problem.b @ result.y
    assert result.errors.gap == pytest.approx(
        abs(values[0] - values[1]) / (1 + np.abs(values).sum())
    )
    assert result.objective == pytest.approx(values[0])
