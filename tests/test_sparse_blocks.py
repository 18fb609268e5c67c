"""Sparse semidefinite blocks, split into cliques or kept whole, against the same as full ones."""

import numpy as np
import pytest
import scipy.sparse as sp
from conic_support import CONIC_PROOFS, assert_conic_optimal
from hypothesis import given, settings
from hypothesis import strategies as st

from rip2alm import Conic, Solver, solve
from rip2alm.cones import PSD, SecondOrder

GRAPHS = ["band", "tree", "islands", "arrow", "none"]


def edges(kind, order, rng):
    later = np.arange(1, order)
    if kind == "band":
        i, j = np.r_[later, later[1:]], np.r_[later - 1, later[1:] - 2]
    elif kind == "tree":
        i, j = later, rng.integers(later)
    elif kind == "islands":
        i = later[rng.random(order - 1) < 0.6]
        j = i - 1
    elif kind == "arrow":
        i, j = np.r_[later, later[1:]], np.r_[0 * later, 0 * later[1:] + 1]
    else:
        i = j = later[:0]
    shuffled = rng.permutation(order)
    return shuffled[i], shuffled[j]


def on_graph(cone, i, j, values):
    matrix = np.zeros((cone.n, cone.n))
    matrix[i, j] = values
    return cone.pack(matrix + matrix.T)


def cut_bound(kind, order, seed, as_variable, outcome="optimal"):
    """max ⟨C, X⟩ with a given diagonal, or its dual. With a negative one, it has no solution."""
    rng, cone = np.random.default_rng(seed), PSD(order)
    i, j = edges(kind, order, rng)
    C = on_graph(cone, i, j, rng.standard_normal(len(i))) + cone.pack(np.diag(rng.random(order)))
    units = sp.eye_array(cone.size, format="csr")[np.flatnonzero(cone.pack(np.eye(order)))]
    diagonal = rng.uniform(0.5, 2, order)
    impossible = outcome == ("infeasible" if as_variable else "unbounded")
    diagonal[0] *= -1 if impossible else 1
    if as_variable:
        rows = slice(None) if outcome != "unbounded" else slice(1, None)
        return Conic(
            -C, units[rows], b=diagonal[rows], G=-sp.eye_array(cone.size), h=0, cones=[cone]
        )
    upper = -1 if outcome == "infeasible" else np.inf
    total = {"A": np.ones((1, order)), "row_upper": upper}
    return Conic(diagonal, G=-units.T, h=-C, cones=[cone], **total)


def as_full(problem):
    """An idle column touches every entry, so that nothing is sparse."""
    touch = np.full((len(problem.h), 1), 1e-3)
    A = sp.hstack([problem.A, sp.csr_array((problem.A.shape[0], 1))])
    return Conic(
        np.r_[problem.c, 0], A, row_lower=problem.row_lower, row_upper=problem.row_upper,
        lower=np.r_[problem.lower, 0], upper=np.r_[problem.upper, 0],
        G=sp.hstack([problem.G, touch]), h=problem.h, cones=problem.cones,
    )  # fmt: skip


@settings(max_examples=60)
@given(
    st.sampled_from(GRAPHS),
    st.integers(3, 90),
    st.integers(0, 10**6),
    st.booleans(),
    st.sampled_from(list(CONIC_PROOFS)),
    st.booleans(),
)
def test_a_sparse_block_gets_its_proof(kind, order, seed, as_variable, outcome, presolve):
    problem = cut_bound(kind, order, seed, as_variable, outcome)
    CONIC_PROOFS[outcome](problem, solve(problem, presolve=presolve))


@pytest.mark.parametrize("kind", GRAPHS)
@pytest.mark.parametrize("order", [33, 70, 210])
def test_split_whole_and_full_agree(kind, order):
    problem = cut_bound(kind, order, 0, as_variable=False)
    full = solve(as_full(problem), presolve=False, start="interior")
    for presolve in (True, False):
        result = solve(problem, presolve=presolve, start="interior")
        assert_conic_optimal(problem, result)
        assert result.objective == pytest.approx(full.objective, rel=3e-6)
    steps = [sum(phase.iterations for phase in each.stats.phases) for each in (result, full)]
    assert steps[0] <= steps[1] + 4


def test_a_block_that_only_cliques_make_affordable():
    """Whole, its Schur complement would have an order of 5,000."""
    order, rng = 1000, np.random.default_rng(0)
    cone = PSD(order)
    i, j = np.tile(np.arange(order - 5), 5), np.repeat(np.arange(5), order - 5)
    entries = i * (2 * order - i - 1) // 2 + i + j
    picked = sp.csr_array((np.ones(len(i)), (np.arange(len(i)), entries)), (len(i), cone.size))
    values = np.where(j == 0, 1, rng.uniform(-0.1, 0.1, len(i)))
    problem = Conic(
        cone.pack(np.eye(order)), picked, b=values, G=-sp.eye_array(cone.size), h=0, cones=[cone]
    )
    result = solve(problem)
    assert_conic_optimal(problem, result)
    assert result.stats.phases[-1].name == "interior"


def test_cliques_beside_other_cones_and_a_curved_objective():
    rng, order = np.random.default_rng(3), 150
    band = cut_bound("band", order, 1, as_variable=False)
    ball = sp.vstack([sp.csr_array((1, order)), -sp.eye_array(order)])
    problem = Conic(
        band.c, P=sp.diags_array(rng.random(order)), G=sp.vstack([ball, band.G, 2 * band.G]),
        h=np.r_[60, np.zeros(order), band.h, band.h],
        cones=[SecondOrder(order + 1), *band.cones * 2],
    )  # fmt: skip
    result = solve(problem)
    assert_conic_optimal(problem, result)
    assert result.objective == pytest.approx(solve(problem, presolve=False).objective, rel=3e-6)


@pytest.mark.parametrize("presolve", [True, False])
def test_a_sparse_block_is_solved_again(presolve):
    problem = cut_bound("band", 120, 2, as_variable=True)
    solver = Solver(problem, presolve=presolve)
    first = solver.solve()
    solver.update(b=2 * problem.row_upper)
    assert solver.solve().objective == pytest.approx(2 * first.objective, rel=3e-6)


def test_threads_share_a_sparse_block():
    problem = cut_bound("tree", 330, 4, as_variable=False)
    for presolve in (True, False):
        assert_conic_optimal(problem, solve(problem, threads=3, presolve=presolve))


@pytest.mark.parametrize("start", ["first-order", "cold"])
def test_the_real_form_of_a_hermitian_matrix(start):
    rng, order = np.random.default_rng(0), 7
    H = rng.standard_normal((order, order)) + 1j * rng.standard_normal((order, order))
    H += H.conj().T
    cone, real = PSD(2 * order), np.block([[H.real, -H.imag], [H.imag, H.real]])
    G = -cone.pack(np.eye(2 * order))[:, None]
    problem = Conic([1], G=G, h=-cone.pack(real), cones=[cone])
    result = solve(problem, start=start, tol=1e-8)
    assert_conic_optimal(problem, result)
    assert result.objective == pytest.approx(np.linalg.eigvalsh(H)[-1], rel=1e-7)


@pytest.mark.parametrize("kind", ["symmetric", "plain", "plain and equal", "hermitian"])
def test_each_way_to_write_a_matrix_variable_in_cvxpy_is_seen_as_sparse(kind):
    """On a path, each entry beside a unit diagonal can point straight against its weight."""
    cp = pytest.importorskip("cvxpy")
    from rip2alm.cvxpy import RIP2ALM

    order, rng = 60, np.random.default_rng(0)
    i, weights = np.arange(order - 1), rng.standard_normal(order - 1)
    X = cp.Variable((order, order), **({kind: True} if "plain" not in kind else {}))
    if kind == "hermitian":
        weights = weights + 1j * rng.standard_normal(order - 1)
        cost, diagonal = cp.real(weights @ X[i, i + 1]), cp.real(cp.diag(X))
    else:
        cost, diagonal = weights @ (X[i, i + 1] + X[i + 1, i]) / 2, cp.diag(X)
    rules = [X >> 0, diagonal == 1] + ([X == X.T] if kind == "plain and equal" else [])
    problem = cp.Problem(cp.Minimize(cost), rules)
    assert problem.solve(solver=RIP2ALM()) == pytest.approx(-np.abs(weights).sum(), rel=2e-6)
    np.testing.assert_allclose(X.value, X.value.conj().T, atol=1e-12)
    assert np.linalg.eigvalsh(X.value)[0] >= -1e-6
    stats = problem.solver_stats.extra_stats.stats
    assert (stats.side, stats.phases[-1].name) == ("dual", "interior")
