"""Each transform of a conic problem, and its inverse, agrees with a solve that does without it."""

import numpy as np
import pytest
import scipy.sparse as sp
from conic_support import CONIC_PROOFS, assert_conic_optimal, planted_conic
from hypothesis import given
from hypothesis import strategies as st

from rip2alm import QP, Conic, Solver, solve
from rip2alm.cones import PSD, SecondOrder

seeds = st.integers(0, 10**6)
outcomes = st.sampled_from(list(CONIC_PROOFS))


def steps(result):
    return sum(phase.iterations for phase in result.stats.phases)


def with_copies(data, rng):
    """The same problem, in which the cones see scaled and shifted copies, and a fixed column."""
    n, m = len(data["c"]), len(data["row_lower"])
    scale, shift = rng.uniform(0.5, 2, n) * rng.choice([-1, 1], n), rng.standard_normal(n)
    G, extra = data["G"] / scale, rng.standard_normal((len(data["h"]), 1))
    free = np.full(n, np.inf)
    return data | {
        "c": np.r_[data["c"], np.zeros(n + 1)],
        "A": sp.block_array(
            [[data["A"], None, np.zeros((m, 1))], [np.diag(scale), -np.eye(n), None]]
        ),
        "row_lower": np.r_[data["row_lower"], shift],
        "row_upper": np.r_[data["row_upper"], shift],
        "lower": np.r_[data["lower"], -free, 2],
        "upper": np.r_[data["upper"], free, 2],
        "G": np.c_[0 * G, G, extra],
        "h": data["h"] - G @ shift + 2 * extra[:, 0],
        "P": None if data["P"] is None else sp.block_diag([data["P"], np.zeros((n + 1, n + 1))]),
    }


@given(seeds, outcomes)
def test_copies_go_and_every_proof_comes_back(seed, outcome):
    data, value = planted_conic(seed, outcome=outcome)
    problem = Conic(**with_copies(data, np.random.default_rng(seed)))
    result = solve(problem)
    CONIC_PROOFS[outcome](problem, result)
    if outcome == "optimal":
        of_vectors = not any(isinstance(cone, PSD) for cone in problem.cones)
        assert result.stats.columns <= len(problem.c) - of_vectors
        assert result.objective == pytest.approx(value, rel=1e-5, abs=1e-5)
        assert solve(problem, presolve=False).stats.columns == len(problem.c)


def weighted_fit(order, rng):
    """A nearest correlation matrix with P, and as CVXPY writes sum_squares, with two residuals."""
    cone = PSD(order)
    n, identity = cone.size, sp.eye_array(cone.size, format="csr")
    weights, targets = rng.uniform(0.3, 3, 2 * n), rng.standard_normal(2 * n)
    fit = sp.diags_array(weights) @ sp.vstack([identity, identity])
    diagonal = identity[np.flatnonzero(cone.pack(np.eye(order)))]
    plain = Conic(
        -fit.T @ targets, diagonal, b=1, P=fit.T @ fit, offset=targets @ targets / 2,
        G=-identity, h=0, cones=[cone],
    )  # fmt: skip
    written = Conic(
        np.zeros(3 * n), sp.block_array([[diagonal, None], [fit, -sp.eye_array(2 * n)]]),
        b=np.r_[np.ones(order), targets], P=sp.diags_array(np.r_[np.zeros(n), np.ones(2 * n)]),
        G=-sp.eye_array(n, 3 * n), h=0, cones=[cone],
    )  # fmt: skip
    return plain, written


@pytest.mark.parametrize("start", ["interior", "first-order", "cold"])
def test_a_sum_of_squares_takes_the_steps_of_its_p(start):
    plain, written = weighted_fit(12, np.random.default_rng(0))
    one, other = solve(plain, start=start), solve(written, start=start)
    assert_conic_optimal(written, other)
    assert other.objective == pytest.approx(one.objective, rel=1e-5)
    assert other.stats.columns == one.stats.columns
    assert steps(other) <= 1.2 * steps(one)


@given(seeds)
def test_a_qp_passes_a_square_on_through_an_equation_of_two(seed):
    rng, n = np.random.default_rng(seed), 6
    chain = sp.diags_array([rng.uniform(0.5, 2, n), -np.ones(n)], offsets=[0, 1], shape=(n, n + 1))
    problem = QP(
        sp.diags_array(rng.uniform(0.1, 2, n + 1)), rng.standard_normal(n + 1), chain,
        b=0.01 * rng.standard_normal(n), lower=-rng.uniform(0.5, 1, n + 1), upper=1,
    )  # fmt: skip
    result, whole = solve(problem, tol=1e-9), solve(problem, presolve=False, tol=1e-9)
    assert result.status == whole.status
    if result.success:
        assert result.stats.columns == 0
        np.testing.assert_allclose(np.r_[result.x, result.y], np.r_[whole.x, whole.y], atol=1e-5)


def test_a_warm_start_passes_through_presolve():
    _, written = weighted_fit(12, np.random.default_rng(1))
    solver = Solver(written, start="first-order")
    cold = solver.solve()
    solver.update(b=1.0001 * written.row_upper)
    warm = solver.solve()
    assert warm.success
    assert 0 < steps(warm) < 0.7 * steps(cold)


def test_presolve_proves_a_conflict_among_the_rows():
    A = [[1, -1, 0], [0, 1, 0], [1, 0, 0]]
    G = [[0, 0, -1], [1, 1, 0], [1, 0, 0]]  # or the variables would be the cone's own, which stay
    problem = Conic([0, 0, 1], A, b=[0, 1, 2], G=G, h=0, cones=[SecondOrder(3)])
    result = solve(problem)
    CONIC_PROOFS["infeasible"](problem, result)
    assert steps(result) == 0


@given(seeds, outcomes)
def test_blocks_of_order_two_are_solved_as_vectors(seed, outcome):
    data, _ = planted_conic(seed, "psd", outcome)
    problem = Conic(**data)
    result = solve(problem)
    CONIC_PROOFS[outcome](problem, result)
    if outcome == "optimal":
        whole = solve(problem, presolve=False)
        assert result.objective == pytest.approx(whole.objective, rel=1e-5, abs=1e-5)


def test_the_bound_on_an_absolute_value_holds_to_rounding():
    """Also where the row's terms are far smaller than the rest."""
    targets = np.array([1e-5, -2e-6, 0.3])
    A = np.block([[np.eye(3), -np.eye(3)], [-np.eye(3), -np.eye(3)]])
    problem = Conic(
        np.r_[np.zeros(3), np.ones(3)], A, row_upper=np.r_[targets, -targets], offset=0,
        G=-np.r_[np.zeros((1, 6)), np.eye(3, 6)], h=[0.1, 0, 0, 0], cones=[SecondOrder(4)],
    )  # fmt: skip
    result = solve(problem, start="first-order", tol=1e-9)
    assert result.success
    assert np.all(result.x[3:] >= np.abs(result.x[:3] - targets) - 1e-16)
