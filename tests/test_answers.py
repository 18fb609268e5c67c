"""LP and QP answers on every path, against HiGHS and against planted solutions."""

import numpy as np
import pytest
import scipy.sparse as sp
from support import (
    PROOFS,
    assert_optimal,
    awkward,
    build,
    data_of,
    highs,
    planted,
    seeded,
    transport,
)

from rip2alm import LP, QP, solve

PATHS = [
    {},
    {"presolve": False},
    {"side": "primal"},
    {"start": "cold"},
    {"start": "cold", "side": "primal", "presolve": False},
    {"start": "first-order"},
    {"metric": "AAT", "linear_solver": "pcg"},
    {"scale": False, "start": "cold", "linear_solver": "cholesky"},
    {"backend": "numpy"},
    {"backend": "numpy", "side": "primal"},
]


@pytest.mark.parametrize("settings", PATHS, ids=str)
@seeded(150)
def test_awkward_lps_agree_with_highs(settings, seed):
    problem = LP(**awkward(seed))
    status, objective = highs(problem)
    result = solve(problem, **settings)
    PROOFS[status](problem, result)
    if status == "optimal":
        assert result.objective == pytest.approx(objective, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("settings", PATHS[:6] + PATHS[8:9], ids=str)
@seeded(100)
def test_awkward_qps_end_with_a_proof(settings, seed):
    data, rng = awkward(seed), np.random.default_rng(seed + 1)
    n = len(data["c"])
    root = rng.integers(-1, 2, (2, n)) if seed % 2 else np.diag(rng.integers(0, 3, n))
    problem = QP(root.T @ root, **data)
    result = solve(problem, **settings)
    PROOFS[result.status](problem, result)
    assert (result.status == "infeasible") == (highs(LP(**data))[0] == "infeasible")


@pytest.mark.parametrize("settings", [{}, {"start": "cold"}, {"backend": "numpy"}], ids=str)
@pytest.mark.parametrize("quadratic", [False, True])
@seeded(30)
def test_a_planted_solution_is_found(settings, quadratic, seed):
    data, x = planted(seed, quadratic)
    np.testing.assert_allclose(solve(build(data), tol=1e-9, **settings).x, x, atol=1e-5)


@pytest.mark.parametrize("side", ["dual", "primal"])
def test_a_diagonal_qp_is_solved_from_either_side(side):
    problem = QP(0.5 * sp.eye_array(120), **data_of(transport(10, 12)))
    result = solve(problem, side=side, start="cold")
    assert_optimal(problem, result)
    assert result.stats.side == side


def test_a_wide_lp_runs_on_a_working_set_of_columns():
    problem = transport(150, 200)
    result = solve(problem)
    assert_optimal(problem, result)
    assert result.objective == pytest.approx(highs(problem)[1], rel=1e-6)
    assert result.stats.path == ("alm",)
    assert 0 < result.stats.largest_working_set < problem.A.shape[1] / 2


def test_a_tall_lp_runs_on_a_working_set_of_rows():
    rng = np.random.default_rng(0)
    problem = LP(
        rng.standard_normal(15), rng.standard_normal((20_000, 15)), row_upper=1 + rng.random(20_000)
    )
    result = solve(problem)
    assert_optimal(problem, result)
    assert result.stats.side == "primal"
    assert 0 < result.stats.largest_working_set < 10_000


def test_the_error_test_holds_on_the_whole_problem_not_only_on_the_working_set():
    problem, seen = transport(150, 200), []
    solve(
        problem,
        start="cold",
        scale=False,
        presolve=False,
        callback=lambda s: seen.append((s, s.x, s.y)),
    )
    x_before = np.zeros(len(problem.c))
    for step, x, y in seen:
        update = np.maximum(x_before - step.sigma * (problem.c + problem.A.T @ y), 0)
        np.testing.assert_allclose(x, update, atol=1e-14 * step.sigma + 1e-12)
        x_before = x


@pytest.mark.parametrize(
    ("change", "status"), [({"upper": 1e-6}, "infeasible"), ({"lower": None}, "unbounded")]
)
def test_a_wide_lp_without_a_solution_ends_with_a_proof(change, status):
    problem = build(data_of(transport(110, 120)) | change)
    PROOFS[status](problem, solve(problem, presolve=False))


def test_dense_columns_do_not_make_the_factor_dense():
    rng = np.random.default_rng(0)
    m = 60_000  # a full matrix would take 29 GB
    A = sp.hstack([sp.eye_array(m), -sp.eye_array(m), rng.standard_normal((m, 3))])
    lower = np.r_[np.zeros(2 * m), np.full(3, -np.inf)]
    problem = LP(np.r_[np.ones(2 * m), np.zeros(3)], A, b=rng.standard_normal(m), lower=lower)
    assert_optimal(problem, solve(problem, start="interior"))


@pytest.mark.parametrize("start", ["interior", "first-order"])
def test_stats_say_what_each_phase_did(start):
    result = solve(transport(20, 30), start=start)
    assert result.stats.path == (start, "alm", "crossover")
    begun, finished = result.stats.phases[-3:-1]
    assert begun.iterations > 0
    assert (begun.factorizations > begun.iterations) == (start == "interior")
    assert finished.iterations == len(result.history)
    assert finished.newton_steps >= sum(step.newton_steps for step in result.history)


def test_maximising_reports_the_objective_in_its_own_sense():
    problem = QP(-np.eye(2), [1, 4], [[1, 1]], row_upper=3, offset=2, maximize=True)
    result = solve(problem, start="cold")
    assert_optimal(problem, result)
    assert result.objective == pytest.approx(9.5) == result.history[-1].objective
    assert result.y == pytest.approx([1])


@pytest.mark.parametrize(
    "settings",
    [{}, {"presolve": False}, {"presolve": False, "start": "first-order"}, {"backend": "numpy"}],
    ids=str,
)
def test_a_problem_without_columns(settings):
    assert solve(LP([], offset=3), **settings).objective == 3
    assert solve(LP([], np.zeros((1, 0)), row_lower=-1), **settings).status == "optimal"
    assert solve(LP([], np.zeros((1, 0)), b=1), **settings).status == "infeasible"
