"""Re-solves by Newton steps on a kept factor, new matrices, and results that fill in when read."""

import copy
import dataclasses
import gc
import pickle
import sys

import numpy as np
import pytest
import scipy.sparse as sp
from conic_support import CONIC_PROOFS, planted_conic
from support import PROOFS, assert_optimal, awkward, build, planted, seeded

from rip2alm import LP, NLP, QP, Conic, Solver, solve
from rip2alm.cones import SecondOrder


def control(horizon=20):
    """Steers a double integrator to rest with a bounded force. The first rows hold the state."""
    step, push = np.array([[1, 0.2], [0, 1]]), np.array([[0.02], [0.2]])
    shift = sp.eye_array(2 * horizon) - sp.kron(sp.eye_array(horizon, k=-1), step)
    A = sp.hstack([-sp.kron(sp.eye_array(horizon), push), shift])
    box = np.r_[np.ones(horizon), np.full(2 * horizon, 50)]
    return QP(sp.eye_array(3 * horizon), 0 * box, A, b=0, lower=-box, upper=box)


def analyses(result):
    return sum(phase.analyses for phase in result.stats.phases)


def perturbed(data, name, rng):
    value = data[name]
    if name == "P":
        root = 0.3 * rng.standard_normal((1, len(value))) * (rng.random(len(value)) < 0.5)
        return {name: value + root.T @ root}
    if name in ("A", "G"):  # on a new pattern half of the time
        kept = rng.random(value.shape) < rng.choice([0.9, 1])
        return {name: kept * value * rng.uniform(0.9, 1.1, value.shape)}
    shift = rng.choice([0.01, 0.3]) * rng.standard_normal(len(value))
    twin = name.replace("lower", "upper")
    return {name: value + shift, twin: data[twin] + shift}


def assert_updates_agree(make, data, proofs, rng):
    solver = Solver(make(data))
    names = [n for n in ("c", "lower", "row_lower", "h", "A", "G", "P") if data.get(n) is not None]
    for _ in range(8):
        changes = perturbed(data, rng.choice(names), rng)
        data |= changes
        solver.update(**changes)
        fresh, again = solve(make(data)), solver.solve()
        if fresh.status in proofs:
            proofs[fresh.status](make(data), again)
        assert not fresh.success or again.objective == pytest.approx(
            fresh.objective, rel=1e-5, abs=1e-5
        )


@seeded(30)
def test_any_updates_of_a_qp_agree_with_a_fresh_solve(seed):
    data = planted(seed, quadratic=True)[0]
    if seed % 2:
        data["P"] = np.diag(np.diag(data["P"]))
    assert_updates_agree(build, data, PROOFS, np.random.default_rng(seed))


@seeded(30)
def test_any_updates_of_a_conic_problem_agree_with_a_fresh_solve(seed):
    data = planted_conic(seed)[0]
    assert_updates_agree(lambda d: Conic(**d), data, CONIC_PROOFS, np.random.default_rng(seed))


@seeded(60)
def test_degenerate_qps_keep_their_status_through_updates(seed):
    rng, data = np.random.default_rng(seed), awkward(seed)
    data["P"] = np.diag(rng.choice([0.0, 1, 1], len(data["c"])))
    solver = Solver(QP(**data))
    for _ in range(6):
        middle, gaps = rng.integers(-2, 3, len(data["c"])), rng.choice([0, 2, np.inf], (2, 1))
        changes = {"c": rng.integers(-2, 3, len(middle))}
        changes |= {"lower": middle - gaps[0], "upper": middle + gaps[1]}
        solver.update(**changes)
        problem = QP(**data | changes)
        PROOFS[solve(problem).status](problem, solver.solve())


def test_a_control_loop_keeps_its_plan_and_mostly_its_factor():
    solver, state, results = Solver(control()), np.array([4.0, 0]), []
    for _ in range(40):
        solver.update(b=np.r_[state[0] + 0.2 * state[1], state[1], np.zeros(38)])
        results.append(solver.solve())
        assert_optimal(solver.problem, results[-1], 1e-10)
        state = results[-1].x[20:22]
    assert {result.stats.path for result in results} == {("active-set",)}
    assert sum(map(analyses, results)) == 1
    assert sum(result.stats.factorizations for result in results) < len(results)


def test_a_conic_resolve_keeps_its_plan():
    G = -np.eye(6, 5, -1)
    solver = Solver(Conic(np.arange(5), G=G, h=np.eye(6)[0], cones=[SecondOrder(6)], lower=-0.5))
    solver.solve()
    for k, radius in enumerate((0.95, 0.9, 0.85)):
        solver.update(h=radius * np.eye(6)[0], G=G * 1.01**k)
        result = solver.solve()
        assert np.linalg.norm(result.x) == pytest.approx(radius / 1.01**k, rel=1e-12)
        assert (result.stats.path, analyses(result)) == (("active-set",), k == 0)


@pytest.mark.parametrize("settings", [{}, {"start": "interior", "presolve": False}], ids=str)
def test_new_values_on_the_same_pattern_are_not_planned_again(settings):
    problem = control()
    problem.b = np.eye(40)[0]
    solver = Solver(problem, **settings)
    solver.solve()
    solver.update(A=1.01 * problem.A, P=2 * problem.P)
    result = solver.solve()
    assert_optimal(solver.problem, result)
    assert analyses(result) == 0


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"c": np.array([1.0, np.nan])}, r"c\[1\] is NaN"),
        ({"c": np.array([1.0, np.inf])}, r"c\[1\] is inf"),
        ({"b": np.array([np.nan])}, r"b\[0\] is NaN"),
        ({"lower": np.array([np.inf, 0])}, r"lower\[0\] is inf"),
        ({"upper": np.ones(3)}, "upper has 3 entries"),
        ({"A": [[1, np.nan]]}, r"A\[0, 1\] is nan"),
        ({"A": np.ones((2, 2))}, "A has 2 rows"),
        ({"P": np.eye(3)}, "P has shape"),
        ({"P": -np.eye(2)}, "P is not positive semidefinite"),
        ({"G": np.eye(2)}, "a QP has no G"),
    ],
)
def test_a_bad_update_is_named_and_changes_nothing(changes, complaint):
    solver = Solver(QP(np.eye(2), [0, 0], [[1, 1]], b=2))
    solver.solve()
    with pytest.raises((ValueError, TypeError), match=complaint):
        solver.update(**{"c": np.array([5.0, 0])} | changes)
    assert solver.solve().x == pytest.approx([1, 1])


def test_an_update_keeps_no_array_of_the_users():
    solver = Solver(QP(np.eye(2), [0, 0], [[1, 1]], b=2))
    A, b = sp.csc_array([[2.0, 2]]), np.array([2.0])
    solver.update(A=A, b=b)
    A.data[:], b[:] = 7, 9
    solver.solve().x[:] = 5
    solver.problem.c[:] = 3
    assert solver.solve().x == pytest.approx([0.5, 0.5])


def test_other_classes_take_a_new_a():
    for problem in (
        LP([1, 2], [[1, 1]], b=2, lower=0),
        NLP(lambda x: x @ x, [0, 0], A=[[1, 1]], b=2),
    ):
        solver = Solver(problem)
        solver.solve()
        solver.update(A=[[4, 0]])
        assert solver.solve().x == pytest.approx([0.5, 0], abs=1e-5)


def test_a_maximum_and_bounds_that_cross_by_rounding_survive_updates():
    solver = Solver(QP(-np.eye(2), [1, 1], maximize=True))
    solver.solve()
    solver.update(P=-2 * np.eye(2), lower=np.array([0.1 + 0.2, -9]), upper=np.array([0.3, 9]))
    result = solver.solve()
    assert (*result.x, result.objective) == pytest.approx((0.3, 0.5, 0.46))


@pytest.mark.parametrize(
    "read",
    [
        vars,
        dataclasses.asdict,
        lambda r: vars(pickle.loads(pickle.dumps(r))),
        lambda r: vars(copy.copy(r)),
    ],
)
def test_an_unread_result_is_whole(read):
    solver = Solver(QP(np.eye(2), [0, 0], [[1, 1]], b=2))
    result = solver.solve()
    solver.update(b=8)
    solver.solve()
    fields = read(result)
    assert set(fields) == {field.name for field in dataclasses.fields(result)}
    assert fields["y"] == pytest.approx([-1])
    assert not hasattr(result, "nothing")


def test_resolves_leave_nothing_behind():
    solver, costs = Solver(QP(np.eye(3), np.zeros(3), lower=0)), np.eye(3) - 0.5

    def held_after(count):
        for k in range(count):
            solver.update(c=costs[k % 3])
            assert solver.solve().objective < 0
        gc.collect()
        return sys.getallocatedblocks()

    early = held_after(100)
    assert held_after(20_000) - early < 5000  # Python's cache of names has 4,096 places
