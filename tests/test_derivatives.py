"""`differentiate`, against differences and against itself."""

import numpy as np
import pytest
import scipy.sparse as sp
from conic_support import KINDS, planted_conic
from support import build, planted, seeded

from rip2alm import LP, NLP, QP, Conic, Solver, differentiate, solve
from rip2alm.cones import PSD, SecondOrder

STEP = 1e-5


def rates(data, rng):
    """Of all data. Both sides of an equation move alike."""
    names = [name for name in ("c", "A", "G", "h", "P") if data.get(name) is not None]
    changes = {
        name: rng.standard_normal(np.shape(data[name])) * (data[name] != 0) for name in names
    }
    if "P" in changes:
        changes["P"] = data["P"] @ changes["P"] @ data["P"] / np.abs(data["P"]).max() ** 2
        changes["P"] += changes["P"].T
    for low, high in (("lower", "upper"), ("row_lower", "row_upper")):
        changes[low], other = rng.standard_normal((2, len(data[low])))
        changes[high] = np.where(data[low] == data[high], changes[low], other)
    return changes


def assert_matches_differences(make, data, rng):
    problem, changes = make(data), rates(data, rng)
    derivative = differentiate(problem, solve(problem))
    moved = derivative.forward(**changes)
    ahead, behind = (
        solve(make(data | {n: data[n] + t * rate for n, rate in changes.items()}), tol=1e-11)
        for t in (STEP, -STEP)
    )
    for name in "xyzu":
        slope = (getattr(ahead, name) - getattr(behind, name)) / (2 * STEP)
        assert getattr(moved, name) == pytest.approx(slope, abs=1e-3 * (1 + np.abs(slope).sum()))


@pytest.mark.parametrize("quadratic", [False, True])
@seeded(20)
def test_a_vertex_moves_as_differences_say(quadratic, seed):
    data = planted(seed, quadratic)[0]
    assert_matches_differences(build, data, np.random.default_rng(seed))


@pytest.mark.parametrize("kinds", KINDS)
@seeded(12)
def test_a_conic_solution_moves_as_differences_say(kinds, seed):
    """With G = −I and P definite the solution and its multipliers are unique."""
    rng, data = np.random.default_rng(seed), planted_conic(seed, kinds)[0]
    n = len(data["h"])
    root, open_end = rng.standard_normal((n, n)), np.full(n, np.inf)
    data |= {"G": -np.eye(n), "P": root.T @ root / n + np.eye(n), "c": rng.standard_normal(n)}
    data |= {"A": rng.standard_normal((1, n)), "row_lower": -open_end[:1], "row_upper": np.ones(1)}
    data |= {"lower": -open_end, "upper": open_end, "h": rng.standard_normal(n)}
    if solve(Conic(**data)).success:
        assert_matches_differences(lambda d: Conic(**d), data, rng)


@pytest.mark.parametrize("maximize", [False, True])
@seeded(40)
def test_backward_is_the_transpose_of_forward(maximize, seed):
    """Also where the problem is degenerate, as these mostly are."""
    rng, data = np.random.default_rng(seed), planted_conic(seed)[0]
    if maximize:
        data |= {name: -data[name] for name in "cP" if data[name] is not None}
    problem, changes = Conic(**data, maximize=maximize), rates(data, rng)
    result = solve(problem)
    derivative = differentiate(problem, result)
    dx, dy, du = (rng.standard_normal(len(v)) for v in (result.x, result.y, result.u))
    moved, gradients = derivative.forward(**changes), derivative.backward(dx, dy=dy, du=du)
    terms = [(gradients[name] * rate).sum() for name, rate in changes.items()]
    assert dx @ moved.x + dy @ moved.y + du @ moved.u == pytest.approx(
        sum(terms), abs=1e-5 * (1 + np.abs(terms).sum())
    )


@pytest.mark.parametrize("curvature", [np.eye(3), np.eye(3) + 0.5])
@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_redundant_rows_do_no_harm_in_any_units(curvature, unit):
    once = QP(curvature, [1, 2, 4], [[1, 1, 1]], b=1)
    thrice = QP(unit * curvature, unit * once.c, np.outer([1, unit, 3], np.ones(3)), b=[1, unit, 3])
    dx = np.array([1.0, -2, 0.5])
    alone, repeated = (differentiate(p, solve(p)).backward(dx) for p in (once, thrice))
    assert unit * repeated["c"] == pytest.approx(alone["c"], abs=1e-8)
    assert repeated["b"] @ thrice.b == pytest.approx(alone["b"][0])


def test_where_the_solution_is_not_unique_it_moves_least():
    problem = LP([1, 1], [[1, 1]], row_lower=1)
    derivative = differentiate(problem, solve(problem))
    assert derivative.forward(row_lower=1).x == pytest.approx([0.5, 0.5], abs=1e-6)
    assert derivative.forward(c=[1, 0]).x == pytest.approx([0, 0], abs=1e-6)


def test_at_a_kink_it_is_that_of_one_side():
    problem = QP([[1]], [0], lower=0)
    assert differentiate(problem, solve(problem)).forward(c=1).x[0] in (0, pytest.approx(-1))


def test_a_large_block_with_few_variables_and_a_long_cone():
    root = np.random.default_rng(0).standard_normal((60, 60))
    matrix, cone = root + root.T, PSD(60)
    problem = Conic([1], G=-cone.pack(np.eye(60))[:, None], h=-cone.pack(matrix), cones=[cone])
    vector = np.linalg.eigh(matrix)[1][:, -1]
    gradient = differentiate(problem, solve(problem)).backward([1])["h"]
    assert gradient == pytest.approx(-cone.pack(np.outer(vector, vector)), abs=1e-8)
    n = 20_000
    ball = Conic(
        np.ones(n), G=-sp.eye_array(n + 1, n, k=-1), h=np.eye(1, n + 1), cones=[SecondOrder(n + 1)]
    )
    moved = differentiate(ball, solve(ball)).forward(c=np.eye(1, n)).x
    assert moved == pytest.approx((1 / n - np.eye(1, n)[0]) / n**0.5, abs=1e-9)


def test_a_sparse_gradient_has_the_pattern():
    problem = QP(np.eye(3), [1, 2, 3], [[1, 0, 1], [0, 1, 1]], b=1)
    gradients = differentiate(problem, solve(problem)).backward([1, 0, 0])
    assert np.array_equal(gradients["A"].indices, problem.A.indices)
    assert (gradients["P"].nnz, "G" in gradients) == (3, False)


def test_what_has_no_derivative_is_refused_by_name():
    problem = QP(np.eye(2), [1, 1], [[1, 1]], b=1, lower=0)
    solver = Solver(problem)
    solver.update(b=5)
    with pytest.raises(ValueError, match=r"pass solver\.problem"):
        differentiate(problem, solver.solve())
    derivative = differentiate(solver.problem, solver.solve())
    with pytest.raises(ValueError, match=r"dx has shape \(3,\)"):
        derivative.backward([1, 2, 3])
    with pytest.raises(ValueError, match=r"c\[0\] is NaN"):
        derivative.forward(c=[np.nan, 0])
    with pytest.raises(TypeError, match="no h"):
        derivative.forward(h=1)
    solver.update(b=-1)
    with pytest.raises(ValueError, match="infeasible"):
        differentiate(solver.problem, solver.solve())
    with pytest.raises(TypeError, match="not NLP"):
        differentiate(NLP(lambda x: x @ x, [0]), solve(problem))
