"""`Solver.update` and warm starts."""

import numpy as np
import pytest
from support import (
    BACKENDS,
    PROOFS,
    assert_optimal,
    awkward,
    build,
    data_of,
    planted,
    seeded,
    standard_lp,
    transport,
)

from rip2alm import LP, NLP, Solver, solve


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("quadratic", [False, True])
@seeded(10)
def test_resolves_agree_with_fresh_solves(quadratic, backend, seed):
    rng, data = np.random.default_rng(seed), planted(seed, quadratic)[0]
    solver = Solver(build(data), backend=backend)
    for names in [(), ("c",), ("row_lower", "row_upper"), ("lower", "upper")] * 2:
        shift = 0.05 * rng.standard_normal(len(data[names[0]])) if names else 0
        changes = {name: data[name] + shift for name in names}
        data |= changes
        solver.update(**changes)
        fresh, again = solve(build(data)), solver.solve()
        PROOFS[fresh.status](build(data), again)
        assert not fresh.success or again.objective == pytest.approx(
            fresh.objective, rel=1e-5, abs=1e-5
        )


@seeded(40)
def test_updates_may_change_the_status_and_what_presolve_removes(seed):
    rng, data = np.random.default_rng(seed), awkward(seed)
    solver = Solver(LP(**data))
    for _ in range(6):
        middle = rng.integers(-2, 3, len(data["c"]))
        gaps = rng.choice([0, 2, np.inf], (2, len(middle)))
        changes = {
            "c": rng.integers(-2, 3, len(middle)),
            "lower": middle - gaps[0],
            "upper": middle + gaps[1],
        }
        solver.update(**changes)
        problem = LP(**data | changes)
        PROOFS[solve(problem).status](problem, solver.solve())


def test_path_following_is_shorter_from_a_nearby_solution():
    problem = standard_lp(0, 300, 600)[0]
    problem.b = problem.A @ np.random.default_rng(0).random(600)
    solver, rng = Solver(problem, crossover=False), np.random.default_rng(1)
    solver.solve()
    steps = []
    for _ in range(4):
        problem.b = problem.b * rng.uniform(0.99, 1.01, 300)
        solver.update(b=problem.b)
        for result in (solver.solve(), solve(problem)):
            assert_optimal(problem, result)
            steps.append(sum(p.iterations for p in result.stats.phases if p.name == "interior"))
    assert 0 < sum(steps[::2]) < 0.7 * sum(steps[1::2])


def test_a_resolve_keeps_the_factor():
    problem = transport(15, 20)
    solver = Solver(problem, metric="AAT", linear_solver="pcg")
    assert solver.solve().stats.factorizations == 1
    solver.update(c=problem.c[::-1])
    again = solver.solve()
    assert_optimal(build(data_of(problem) | {"c": problem.c[::-1]}), again)
    assert again.stats.factorizations == 0


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_start_that_is_optimal_returns_at_once(backend):
    problem, x, y = standard_lp(0)
    for start in ({"x": x, "y": y}, solve(problem)):
        result = solve(problem, warm_start=start, backend=backend)
        assert_optimal(problem, result)
        assert result.history == []
        assert result.stats.factorizations == 0


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("start", [{"x": 1e6}, {"y": -1e6}, {"z": 1}, {}])
def test_a_poor_start_does_no_harm(start, backend):
    problem = standard_lp(0)[0]
    assert_optimal(problem, solve(problem, warm_start=start, backend=backend))


def test_an_update_changes_all_or_nothing_and_never_the_users_problem():
    problem = LP([1, 2], [[1, 1]], b=1, lower=0)
    solver = Solver(problem)
    with pytest.raises(ValueError, match="upper has 3 entries"):
        solver.update(c=[5, 2], upper=[1, 1, 1])
    solver.update(b=3)
    assert solver.solve().x == pytest.approx([3, 0])
    assert problem.b == [1]


def test_an_nlp_can_be_updated():
    solver = Solver(NLP(lambda x: x @ x, [0, 0], A=[[1, 1]], b=2))
    assert solver.solve().x == pytest.approx([1, 1], abs=1e-5)
    solver.update(b=4)
    assert solver.solve().x == pytest.approx([2, 2], abs=1e-5)
