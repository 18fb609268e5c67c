"""Conic solves: the answers, their proofs, and the path that each takes."""

import numpy as np
import pytest
import scipy.sparse as sp
from conic_support import CONIC_PROOFS, KINDS, assert_conic_optimal, planted_conic, theta
from support import seeded

from rip2alm import Conic, Solver, solve
from rip2alm.cones import PSD, Exponential, SecondOrder

PATHS = [
    {},
    {"side": "primal"},
    {"side": "dual"},
    {"start": "first-order"},
    {"start": "cold", "side": "primal"},
    {"start": "cold", "side": "dual"},
    {"start": "cold", "metric": "identity", "scale": False},
]


@pytest.mark.parametrize("settings", PATHS, ids=str)
@pytest.mark.parametrize("kinds", KINDS)
@seeded(10)
def test_every_path_reaches_the_planted_value(kinds, settings, seed):
    data, value = planted_conic(seed, kinds)
    result = solve(Conic(**data), **settings)
    assert_conic_optimal(Conic(**data), result)
    assert result.objective == pytest.approx(value, rel=1e-4, abs=1e-4)
    assert result.stats.side == settings.get("side", result.stats.side)


@pytest.mark.parametrize("outcome", ["infeasible", "unbounded"])
@pytest.mark.parametrize("kinds", KINDS)
@seeded(20)
def test_a_problem_with_no_optimum_gets_its_certificate(kinds, outcome, seed):
    problem = Conic(**planted_conic(seed, kinds, outcome)[0])
    CONIC_PROOFS[outcome](problem, solve(problem))


@pytest.mark.parametrize("outcome", CONIC_PROOFS)
@seeded(30)
def test_units_do_not_matter(outcome, seed):
    data, rng = planted_conic(seed, outcome=outcome)[0], np.random.default_rng(seed)
    col, row = (10 ** rng.uniform(-3, 3, len(data[name])) for name in ("c", "row_lower"))
    block = np.concatenate([np.full(k.size, 10 ** rng.uniform(-3, 3)) for k in data["cones"]])
    data |= {"A": row[:, None] * data["A"] * col, "G": block[:, None] * data["G"] * col}
    data |= {"c": data["c"] * col, "h": block * data["h"]}
    data |= {"P": None if data["P"] is None else col[:, None] * data["P"] * col}
    data |= {side: data[side] / col for side in ("lower", "upper")}
    data |= {side: data[side] * row for side in ("row_lower", "row_upper")}
    CONIC_PROOFS[outcome](Conic(**data), solve(Conic(**data)))


def test_data_whose_squares_overflow_give_a_finite_point():
    problem = Conic([1, 0, 1], G=-np.eye(3), h=[1, 1e300, 1], cones=[SecondOrder(3)], lower=-5)
    assert np.isfinite(solve(problem).x).all()


def test_the_pentagon_has_theta_root_five():
    cone, cycle = PSD(5), np.roll(np.eye(5), 1, axis=0)
    edges = np.eye(cone.size)[cone.pack(cycle + cycle.T) != 0]
    A, identity = np.vstack([cone.pack(np.eye(5)), edges]), np.eye(cone.size)
    problem = Conic(
        cone.pack(np.ones((5, 5))), A, b=np.eye(6)[0], G=-identity, h=0, cones=[cone], maximize=True
    )
    assert solve(problem).objective == pytest.approx(np.sqrt(5), rel=1e-9)


def test_a_large_block_is_solved_on_one_factor():
    problem = theta(100, 0.4)
    result = solve(problem)
    assert_conic_optimal(problem, result)
    assert (result.stats.side, result.stats.factorizations) == ("dual", 1)
    assert result.stats.path[0] == "first-order"


def test_curvature_leaves_it_one_factor():
    cone, rng = PSD(70), np.random.default_rng(0)
    noise, weights = rng.standard_normal((70, 70)), rng.uniform(0.1, 10, cone.size) ** 2
    identity = sp.eye_array(cone.size, format="csr")
    problem = Conic(
        -weights * cone.pack(noise + noise.T), identity[cone.pack(np.eye(70)) == 1], b=1,
        P=sp.diags_array(weights), G=-identity, h=0, cones=[cone],
    )  # fmt: skip
    result = solve(problem)
    assert_conic_optimal(problem, result)
    assert result.stats.factorizations == 1


@pytest.mark.parametrize("backend", ["native", "numpy"])
def test_every_step_of_the_papers_form_passes_the_error_test(backend):
    problem, seen = theta(20, 0.3), []
    result = solve(problem, start="cold", backend=backend, callback=lambda s: seen.append(s.u))
    assert_conic_optimal(problem, result)
    assert (result.stats.path, result.stats.metric) == (("alm",), "AAT")
    assert result.stats.factorizations == 1 < result.stats.pcg_steps
    assert all(step.test_left <= step.test_right for step in result.history)
    assert [len(u) for u in seen] == [len(problem.h)] * len(result.history)


def test_newton_steps_end_a_slow_tail():
    rng, cone = np.random.default_rng(0), PSD(31)
    costs, (j, i) = rng.standard_normal((31, 31)), np.triu_indices(31)
    identity = sp.eye_array(cone.size, format="csr")
    A = sp.vstack([identity[:1], identity[i == j][1:] - identity[1:31] / np.sqrt(2)])
    problem = Conic(
        cone.pack(costs + costs.T), A, b=np.eye(31)[0], lower=0, G=-identity, h=0, cones=[cone]
    )
    result = solve(problem, start="first-order", tol=1e-8)
    assert_conic_optimal(problem, result, 1e-7)
    assert result.stats.path[:2] == ("first-order", "alm")
    assert result.stats.factorizations == 1


@pytest.mark.parametrize("kinds", ["psd", "second-order"])
@seeded(10)
def test_the_numpy_version_reaches_the_planted_value(kinds, seed):
    data, value = planted_conic(seed, kinds)
    result = solve(Conic(**data), backend="numpy")
    assert_conic_optimal(Conic(**data), result)
    assert result.objective == pytest.approx(value, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("backend", ["native", "numpy"])
def test_the_simplest_conflict_and_ray(backend):
    ball = {"G": -np.eye(3), "h": 0, "cones": [SecondOrder(3)]}
    problem = Conic([0, 0, 0], [[1, 0, 0], [0, 1, 0]], b=[1, 2], **ball)
    result = solve(problem, backend=backend)
    CONIC_PROOFS["infeasible"](problem, result)
    assert "cones[0]" in result.message
    problem = Conic([-1, 0, 0], [[0, 1, 0]], b=1, **ball)
    CONIC_PROOFS["unbounded"](problem, solve(problem, backend=backend))
    assert solve(Conic([1, 0, 0], lower=2, upper=1, **ball), backend=backend).status == "infeasible"


def test_a_certificate_on_a_face_of_the_cone():
    G = [[0, -1], [0, 0], [1, -1]]  # the second entry is always −1
    problem = Conic([1, -2], lower=[None, -2], upper=2, G=G, h=[3, -1, 3], cones=[Exponential()])
    result = solve(problem)
    CONIC_PROOFS["infeasible"](problem, result)
    assert np.flatnonzero(result.certificate).tolist() == [1]


def test_the_numpy_version_names_the_cones_that_it_has():
    with pytest.raises(ValueError, match="only the second-order and PSD"):
        solve(Conic([0, 0, 1], G=-np.eye(3), h=0, cones=[Exponential()]), backend="numpy")


@pytest.mark.parametrize("start", ["auto", "first-order", "cold"])
def test_a_solver_goes_on_from_its_last_point(start):
    problem = theta(25, 0.3)
    solver = Solver(problem, start=start)
    first = solver.solve()
    assert solver.solve().stats.path == ()
    problem.h = -1e-5 * problem.cones[0].pack(np.eye(25))
    solver.update(h=problem.h)
    second = solver.solve()
    assert_conic_optimal(problem, second)
    assert second.objective < first.objective
    steps = [sum(p.iterations + p.newton_steps for p in r.stats.phases) for r in (first, second)]
    assert steps[1] < steps[0]


@pytest.mark.parametrize("start", ["interior", "first-order", "cold"])
def test_a_limit_returns_a_point(start):
    result = solve(theta(30, 0.3), start=start, time_limit=0)
    assert (result.status, result.x.shape, result.u.shape) == ("time_limit", (465,), (465,))


def test_a_callback_can_stop_it():
    assert solve(theta(10, 0.3), start="cold", callback=lambda step: True).status == "stopped"


@pytest.mark.parametrize("start", ["interior", "first-order"])
def test_watching_changes_nothing(start, capsys):
    problem = theta(30, 0.3)
    watched = solve(problem, start=start, verbose=True)
    assert "1 cones of 465 entries" in capsys.readouterr().out
    np.testing.assert_array_equal(watched.x, solve(problem, start=start).x)
