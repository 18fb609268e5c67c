"""Each rule of presolve and its inverse, against exact arithmetic."""

import numpy as np
import pytest
import scipy.sparse as sp
from rational import certificate_error, lp_answer

from rip2alm import LP, QP, Solver, _core, solve
from rip2alm._core_data import core_data

INF = np.inf


def through_presolve(problem):
    """Solves what presolve leaves to rounding level. Returns x, y, and the shape that was left."""
    shapes = [None]

    def solver(A, P, c, row_lower, row_upper, lower, upper):
        shape = shapes[0] = len(row_lower), len(c)
        if not len(c):
            return np.zeros(0), np.zeros(shape[0])
        A = sp.csc_array(A, shape)
        data = {"row_lower": row_lower, "row_upper": row_upper, "lower": lower, "upper": upper}
        left = QP(sp.csc_array(P, (len(c),) * 2), c, A, **data) if len(P[0]) else LP(c, A, **data)
        result = solve(left, presolve=False)
        return {
            "optimal": (result.x, result.y),
            "infeasible": (None, result.certificate),
            "unbounded": (result.certificate, None),
        }[result.status]

    return *_core.through_presolve(core_data(problem), solver), shapes[0]


def support(multiplier, lower, upper):
    bound = np.where(multiplier > 0, upper, lower)
    return multiplier[abs(multiplier) > 1e-9] @ bound[abs(multiplier) > 1e-9]


def assert_optimal(problem, x, y, objective):
    Px = problem.P @ x if isinstance(problem, QP) else 0 * x
    for value, low, high in (
        (x, problem.lower, problem.upper),
        (problem.A @ x, problem.row_lower, problem.row_upper),
    ):
        assert value == pytest.approx(np.clip(value, low, high), abs=1e-9)
    z = -(Px + problem.c + problem.A.T @ y)
    dual = -x @ Px / 2 - support(y, problem.row_lower, problem.row_upper)
    dual -= support(z, problem.lower, problem.upper)
    assert (x @ Px / 2 + problem.c @ x, dual) == pytest.approx((objective, objective), abs=1e-8)


def assert_restored(problem):
    """Returns the true status, and the shape that presolve left."""
    status, objective = lp_answer(problem)
    x, y, shape = through_presolve(problem)
    if status == "optimal":
        assert_optimal(problem, x, y, objective)
    elif x is None:
        assert status == "infeasible"
        rows, columns = (problem.row_lower, problem.row_upper), (problem.lower, problem.upper)
        assert support(y, *rows) + support(-(problem.A.T @ y), *columns) < -1e-9
    else:  # a problem may have a ray and be infeasible too
        assert y is None
        assert problem.c @ x < -1e-9
        for move, low, high in (
            (x, problem.lower, problem.upper),
            (problem.A @ x, problem.row_lower, problem.row_upper),
        ):
            assert not np.isfinite(np.where(move > 0, high, low))[abs(move) > 1e-9].any()
    return status, shape


CORE = np.array([[2.0, 3, -1, 1], [1, -2, 3, 2], [3, 1, 2, -3]])


def around_core(columns=(), rows=()):
    """An LP that no rule touches, with more columns (entries, cost, lower, upper) and more rows
    (entries, lower, upper)."""
    A = np.column_stack([CORE, *(column[0] for column in columns)])
    c, lower, upper = np.array([*[(k, 0, 2) for k in (-1, 2, -3, 1)], *(k[1:] for k in columns)]).T
    row_lower, row_upper = np.array([(1, 4), (1, 4), (1, 4), *(row[1:] for row in rows)]).T
    A = np.vstack([A, *(row[0] for row in rows)])
    return LP(c, A, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper)


NONE, FULL = [0, 0, 0], [1, 2, -1]
RULES = {  # the columns and rows that are added, and the shape that must be left
    "nothing": ([], [], (3, 4)),
    "empty row": ([], [([0, 0, 0, 0], -1, 1)], (3, 4)),
    "singleton row": ([], [([0, 0, -2, 0], -1.5, INF)], (3, 4)),
    "redundant row": ([], [([1, 1, 1, 1], -INF, 8)], (3, 4)),
    "forcing row": (
        [(FULL, -5, 0, 1), ([2, 1, 1], 3, 0, 1)],
        [([0] * 4 + [1, -2], -INF, -2)],
        (3, 4),
    ),
    "implied row": ([(FULL, -1, -9, INF)], [([1, 1, 0, 0, 1], -INF, 12)], (3, 5)),
    "fixed column": ([(FULL, 1, 0.5, 0.5)], [], (3, 4)),
    "empty column": ([(NONE, -1, 0, 3)], [], (3, 4)),
    "unlocked column": ([(NONE, 1, 1, 5)], [([1, 0, 1, 1, 1], -INF, 2.5)], (4, 4)),
    "forcing column": (
        [(NONE, 0, 0, INF)],
        [([1, 1, 0, 0, 1], 5, INF), ([0, 1, 1, 0, -2], -INF, -12)],
        (3, 4),
    ),
    "slack": ([([2, 0, 0], 0, 0.5, 1)], [], (3, 4)),
    "doubleton": ([(FULL, -2, 0, 1)], [([0, 0, 1, 0, 2], 2.5, 2.5)], (3, 4)),
    "free singleton": ([(NONE, 2, -INF, INF)], [([1, -1, 2, 0, 4], 1, INF)], (3, 4)),
    "implied free": ([(FULL, 2, 0, 9)], [([1, 1, 2, 0, -4], 0, 0)], (3, 4)),
    "dominated column": ([([1, 0, 0], 1, 0, INF), ([2, 0, 0], 3, 0, 5)], [], (3, 5)),
    "parallel row": ([], [(-2 * CORE[1], -5, -3)], (3, 4)),
    "parallel column": ([(-2 * CORE[:, 2], 6, -0.25, 1)], [], (3, 4)),
    "dearer column": ([(FULL, 1, 0, INF), (2 * np.array(FULL), 3, 0, 1)], [], (3, 5)),
}


@pytest.mark.parametrize("rule", RULES)
def test_a_rule_removes_what_it_should_and_its_inverse_restores_the_optimum(rule):
    columns, rows, left = RULES[rule]
    assert assert_restored(around_core(columns, rows)) == ("optimal", left)


def reducible(rng):
    """Small integers, sparse, with copied lines and every kind of bound; mostly feasible."""
    m, n = rng.integers(2, 8), rng.integers(2, 10)
    A = rng.choice([-2, -1, 1, 1, 2, 3], (m, n)) * (rng.random((m, n)) < rng.uniform(0.2, 0.6))
    y = rng.integers(-2, 3, m) * (rng.random(m) < 0.6)
    for lines in A, A.T:
        if rng.random() < 0.4:
            lines[rng.integers(len(lines))] = rng.choice([-2, 1, 3]) * rng.choice(lines)

    def bounds(value, multiplier):
        room = rng.choice([0, 0, 1, 4, INF, INF], (2, len(value)))
        room[0, multiplier < 0], room[1, multiplier > 0] = rng.integers(2), rng.integers(2)
        return value - room[0], value + room[1]

    x, z = rng.integers(-2, 3, n), rng.integers(-2, 3, n) * (rng.random(n) < 0.5)
    wild = rng.integers(-3, 4, m + n) * (rng.random(m + n) < 0.05)
    (row_lower, row_upper), (lower, upper) = bounds(A @ x + wild[:m], y), bounds(x, z)
    c = (wild[m:] - A.T @ y - z) * (rng.random(n) < 0.85)
    return LP(c, A, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper)


@pytest.mark.parametrize("seed", range(4))
def test_rules_together_restore_optima_and_certificates(seed):
    rng = np.random.default_rng(seed)
    statuses = {assert_restored(reducible(rng))[0] for _ in range(150)}
    assert statuses == {"optimal", "infeasible", "unbounded"}


def test_rules_know_the_curvature():
    rng, solved = np.random.default_rng(0), 0
    for _ in range(150):
        lp = reducible(rng)
        root = rng.integers(-2, 3, (2, len(lp.c))) * (rng.random((2, len(lp.c))) < 0.25)
        bounds = {name: getattr(lp, name) for name in ("row_lower", "row_upper", "lower", "upper")}
        problem = QP(root.T @ root, lp.c, lp.A, **bounds)
        plain = solve(problem, presolve=False)
        if plain.status == "optimal":
            assert_optimal(problem, *through_presolve(problem)[:2], plain.objective)
            solved += 1
    assert solved > 100


def test_certificates_of_presolved_problems_are_exact():
    rng, seen = np.random.default_rng(1), set()
    for _ in range(200):
        result = solve(problem := reducible(rng), crossover=False)
        assert result.status == lp_answer(problem)[0]
        if result.status != "optimal":
            assert certificate_error(problem, result) <= 1e-14
            seen.add(result.status)
    assert len(seen) == 2


def test_a_warm_start_is_taken_through_merged_rows_and_columns():
    problem = around_core([(-2 * CORE[:, 2], 6, -0.25, 1)], [([*-2 * CORE[1], 12], -5, -3)])
    solver = Solver(problem, crossover=False, start="cold")
    first = solver.solve()
    solver.update(c=1.001 * problem.c)
    again = solver.solve()
    assert again.objective == pytest.approx(1.001 * first.objective)
    assert len(again.history) < len(first.history)


def test_a_chain_of_pivots_does_not_magnify_errors():
    """x[k+1] = 4 x[k] − x[k−1] + 1 grows 3.7 times with each step if it is solved by marching."""
    n = 200
    A = sp.diags_array([-1.0, 4, -1], offsets=[0, 1, 2], shape=(n - 2, n))
    ends = np.isin(np.arange(n), [0, n - 1])
    problem = LP(-np.ones(n), A, b=-1, lower=-INF, upper=np.where(ends, 1, INF))
    x, _, _ = through_presolve(problem)
    assert A @ x == pytest.approx(-1, abs=1e-9)
    assert x[ends] == pytest.approx(1, abs=1e-9)


def test_a_mesh_keeps_its_stencil():
    side = 30
    line = sp.diags_array([-1.0, 2, -1], offsets=[0, 1, 2], shape=(side - 2, side))
    inner = sp.eye_array(side - 2, side, k=1)
    A = sp.kron(line, inner) + sp.kron(inner, line)
    edge = A.max(axis=0).toarray().ravel() < 4
    result = solve(LP(-np.ones(side**2), A, b=0, lower=0, upper=np.where(edge, 1, INF)))
    assert result.objective == pytest.approx(-(side**2))
    assert result.stats.rows >= 0.75 * A.shape[0]
