"""Crossover, the basis, and ranging."""

import copy
import csv
import dataclasses
import json

import numpy as np
import pytest
import scipy.sparse as sp
from support import (
    ROOT,
    assert_optimal,
    awkward,
    build,
    data_of,
    planted,
    seeded,
    standard_lp,
    transport,
)

from rip2alm import LP, QP, Basis, Solver, linprog, ranging, solve
from rip2alm._cli import main


def assert_vertex(problem, result):
    assert_optimal(problem, result, 1e-12)
    status = np.r_[result.basis.columns, result.basis.rows]
    m = problem.A.shape[0]
    basic = sp.hstack([problem.A, -sp.eye_array(m)], format="csc")[:, status == "basic"]
    assert basic.shape == (m, m)
    assert m == 0 or np.linalg.matrix_rank(basic.toarray()) == m
    value = np.r_[result.x, problem.A @ result.x]
    for side in ("lower", "upper"):
        ends = np.r_[getattr(problem, side), getattr(problem, f"row_{side}")]
        np.testing.assert_allclose(value[status == side], ends[status == side], atol=1e-12)
        assert np.isinf(ends[status == "free"]).all()
    np.testing.assert_allclose(np.r_[result.z, result.y][status == "basic"], 0, atol=1e-11)


@pytest.mark.parametrize("settings", [{}, {"start": "cold"}, {"start": "first-order"}], ids=str)
@seeded(100)
def test_a_degenerate_lp_ends_at_a_vertex(settings, seed):
    problem = LP(**awkward(seed))
    result = solve(problem, crossover=True, **settings)
    if result.success:
        assert_vertex(problem, result)
    else:
        assert result.status in ("infeasible", "unbounded")
        assert result.basis is None


@pytest.mark.parametrize("start", ["cold", "interior"])
@pytest.mark.parametrize("tol", [1e-2, 1e-6])
def test_a_wide_lp_with_ties_ends_at_a_vertex(start, tol):
    problem = transport(110, 130)
    problem.c = (20 * problem.c).round()
    assert_vertex(problem, solve(problem, crossover=True, start=start, tol=tol))


def test_a_far_bound_is_reached_only_if_a_vertex_is_asked_for():
    problem = LP([1, -1], [[1, -1]], b=0.5, lower=-1e12, upper=1e12)
    assert np.abs(solve(problem).x).max() < 1
    assert np.abs(solve(problem, crossover=True).x).max() == 1e12


def test_linprog_returns_a_vertex_of_a_large_face():
    result = linprog(np.ones(60_000), A_eq=np.ones((1, 60_000)), b_eq=[1])
    assert np.count_nonzero(result.x) == 1
    assert result.x.max() == 1


def test_there_is_no_basis_without_crossover_or_for_a_qp():
    assert solve(standard_lp(0)[0], crossover=False).basis is None
    assert solve(build(planted(0, quadratic=True)[0]), crossover=True).basis is None


@seeded(20)
def test_a_qp_is_refined_to_rounding_level(seed):
    data, x = planted(seed, quadratic=True)
    result = solve(build(data))
    assert max(result.errors) < 1e-14
    np.testing.assert_allclose(result.x, x, atol=1e-11)


def test_a_resolve_goes_on_from_the_basis():
    problem, rng = transport(20, 30), np.random.default_rng(0)
    solver = Solver(problem)
    first = solver.solve()
    for name in ("c", "upper", "upper", "c"):
        setattr(
            problem,
            name,
            problem.c * rng.uniform(0.9, 1.1, 600) if name == "c" else rng.uniform(0.02, 0.1, 600),
        )
        solver.update(**{name: getattr(problem, name)})
        for result in (solver.solve(), solve(problem, warm_start={"basis": first.basis})):
            assert result.stats.path == ("simplex",)
            assert_vertex(problem, result)


@pytest.mark.parametrize("status", ["basic", "lower", "upper", "free"])
@seeded(10)
def test_any_basis_is_a_start(status, seed):
    data, x = planted(seed)
    result = solve(build(data), warm_start={"basis": Basis([status] * 10, [status] * 6)})
    np.testing.assert_allclose(result.x, x, atol=1e-11)


@pytest.mark.parametrize(
    ("basis", "message"),
    [
        (Basis(["basic"], []), "columns has 1 entries, not 2"),
        (Basis(["basic", "up"], []), r"columns\[1\] is 'up'"),
        (["basic"], "must have .columns and .rows"),
    ],
)
def test_a_bad_basis_is_named(basis, message):
    with pytest.raises((ValueError, TypeError), match=message):
        solve(LP([1, 1], lower=0), warm_start={"basis": basis})


@pytest.mark.parametrize("maximize", [False, True])
@seeded(10)
def test_the_basis_holds_inside_each_range_and_not_outside(maximize, seed):
    data = planted(seed)[0]
    problem = LP(**data | {"c": data["c"] * (-1) ** maximize}, maximize=maximize)
    result = solve(problem)
    ranges = ranging(problem, result)
    activity = problem.A @ result.x

    def keeps_basis(names, k, value):
        changed = copy.deepcopy(problem)
        for name in names:
            getattr(changed, name)[k] = value
        basis = solve(changed).basis
        return (
            basis is not None
            and all(
                ((new == "basic") == (old == "basic")).all()
                for new, old in zip(basis, result.basis, strict=True)
            )
            and (names != ["c"] or np.allclose(solve(changed).x, result.x))
        )

    cases = [(["c"], j, ends) for j, ends in enumerate(ranges.cost)]
    for i, ends in enumerate(ranges.row_bound):
        gaps = {
            name: abs(getattr(problem, name)[i] - activity[i])
            for name in ("row_lower", "row_upper")
        }
        if min(gaps.values()) < np.inf:
            cases.append(([name for name in gaps if gaps[name] == min(gaps.values())], i, ends))
    for names, k, ends in cases:
        for end, outwards in zip(ends, (-1, 1), strict=True):
            if np.isinf(end):
                assert keeps_basis(names, k, getattr(problem, names[0])[k] + 100 * outwards)
            else:
                assert keeps_basis(names, k, end - 1e-5 * outwards)
                assert not keeps_basis(names, k, end + 1e-5 * outwards)


def test_ranging_says_what_it_lacks():
    problem = standard_lp(0)[0]
    with pytest.raises(ValueError, match="crossover=True"):
        ranging(problem, solve(problem, crossover=False))
    with pytest.raises(ValueError, match="not an optimal one of this problem"):
        ranging(LP(**data_of(problem) | {"c": -problem.c}), solve(problem))
    with pytest.raises(TypeError, match="needs an LP, not QP"):
        ranging(QP([[1]], [1]), solve(problem))


def test_the_command_reports_the_basis_and_the_ranges(tmp_path):
    (model := tmp_path / "a.lp").write_text("Max\n 3 x + y\nst\n cap: x + y <= 4\nEnd\n")
    for name in ("a.csv", "a.json"):
        assert main([str(model), "--basis", "--ranges", "--solution", str(tmp_path / name)]) == 0
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))[1:]
    assert [(row["basis"], float(row["low"]), float(row["high"])) for row in rows] == [
        ("basic", 1, np.inf),
        ("lower", -np.inf, 3),
        ("upper", 0, np.inf),
    ]
    (cap,) = json.loads((tmp_path / "a.json").read_text())["rows"]
    assert (cap["basis"], cap["low"], cap["high"]) == ("upper", 0, None)
    assert main([str(ROOT / "examples/diet.mps"), "--basis"]) == 2


def test_ranging_names_a_basis_whose_inverse_overflows():
    n = 500
    A = sp.eye(n) - 10 * sp.eye(n, k=1) - 10 * sp.eye(n, k=2)
    problem = LP(np.ones(n), A, b=0)
    result = dataclasses.replace(
        solve(LP(np.zeros(n), A, b=0)), basis=Basis(["basic"] * n, ["lower"] * n)
    )
    with pytest.raises(ValueError, match="too near singular"):
        ranging(problem, result)
