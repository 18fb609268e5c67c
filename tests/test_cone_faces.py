"""Conic problems whose proofs lie on a face, or that have no interior, or far and exact bounds."""

import numpy as np
import pytest
from conic_support import (
    CONIC_PROOFS,
    assert_conic_infeasible,
    assert_conic_unbounded,
    planted_conic,
)
from support import seeded

from rip2alm import Conic, solve
from rip2alm.cones import PSD, Exponential, Power, SecondOrder


def lyapunov(A, sampled=False):
    """P ⪰ I, and it falls by at least I along the flow of A, or in a step."""
    cone = PSD(len(A))
    basis = [cone.unpack(x) for x in np.eye(cone.size)]
    change = [cone.pack(A.T @ P @ A - P if sampled else A.T @ P + P @ A) for P in basis]
    G, h = np.vstack([np.transpose(change), -np.eye(cone.size)]), -cone.pack(np.eye(len(A)))
    return Conic(np.zeros(cone.size), G=G, h=np.tile(h, 2), cones=[cone, cone])


@pytest.mark.parametrize("sampled", [False, True])
@seeded(25)
def test_one_unstable_pole_rules_out_a_lyapunov_matrix(sampled, seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(2, 9)
    basis = np.linalg.qr(rng.standard_normal((n, n)))[0] + 0.2 * np.triu(rng.random((n, n)))
    poles = rng.uniform(-0.9, 0.9, n) if sampled else -rng.uniform(0.1, 3, n)

    def system(first):
        return basis * np.r_[first, poles[1:]] @ np.linalg.inv(basis)

    unstable = lyapunov(system(1.2), sampled)
    assert_conic_infeasible(unstable, solve(unstable))
    A, result = system(poles[0]), solve(lyapunov(system(poles[0]), sampled))
    P = PSD(n).unpack(result.x)
    assert result.status == "optimal"
    assert np.linalg.eigvalsh(P)[0] > 0.99
    assert np.linalg.eigvalsh(A.T @ P @ A - P if sampled else A.T @ P + P @ A)[-1] < -0.99


@pytest.mark.parametrize("n", [3, 5, 12])
@pytest.mark.parametrize("start", ["auto", "first-order"])
def test_a_ray_of_rank_one(n, start):
    """A Gram matrix keeps its distances when all points move together."""
    cone, edges = PSD(n), np.diff(np.eye(n), axis=0)
    A = [cone.pack(np.outer(edge, edge)) for edge in edges]
    problem = Conic(-cone.pack(np.eye(n)), A, b=1, G=-np.eye(cone.size), h=0, cones=[cone])
    result = solve(problem, start=start)
    assert_conic_unbounded(problem, result)
    assert cone.unpack(result.certificate) / result.certificate[0] == pytest.approx(np.ones((n, n)))


def test_a_solution_beyond_the_digits_of_the_data_is_found():
    far = Conic([1], G=[[0], [0], [-1]], h=[40, 1, 0], cones=[Exponential()])
    result = solve(far)
    assert (result.status, result.objective) == ("optimal", pytest.approx(np.exp(40), rel=1e-5))
    far = Conic([1], G=[[0], [-1], [0]], h=[1, 0, 3e8], cones=[Power(0.5)])
    result = solve(far)
    assert (result.status, result.objective) == ("optimal", pytest.approx(9e16, rel=1e-5))


def test_what_has_no_proof_gets_no_claim():
    # x ≥ (3e8)² can be met, but in ‖(x − 1, 6e8)‖ ≤ x + 1 no multiplier has the digits to show it.
    far = Conic([1], G=[[-1], [-1], [0]], h=[1, -1, 6e8], cones=[SecondOrder(3)])
    assert solve(far).status == "inaccurate"
    # x₁ falls without end along a parabola, but along no ray.
    parabola = Conic([0, 1, 0], [[1, 0, 0]], b=1, G=-np.eye(3), h=0, cones=[PSD(2)])
    for result in (solve(parabola), solve(parabola, presolve=False)):
        assert result.status == "inaccurate"
        assert "seems unbounded" in result.message


@pytest.mark.parametrize("cost", [0, -1])
def test_a_constraint_that_can_only_be_approached_is_not_met(cost):
    directly = Conic([cost], G=[[-1], [0], [0]], h=[0, 1, 0], cones=[Exponential()])
    by_a_bound = Conic(
        [cost, 0], G=-np.eye(3)[:, ::2], h=[0, 1, 0], cones=[Exponential()], upper=[None, 0]
    )
    assert [solve(p).status for p in (directly, by_a_bound)] == ["inaccurate"] * 2


@pytest.mark.parametrize("cone", [PSD(2), Power(0.5), Power(0.75), SecondOrder(3)], ids=repr)
def test_a_zero_on_the_diagonal_gets_its_digits(cone):
    h, g = {PSD: ([0, 0, 1], [0, 1, 0]), Power: ([0, 1, 0], [0, 0, 1])}.get(
        type(cone), ([1, -1, 0], [0, 0, 1])
    )
    result = solve(Conic([-1], G=-np.c_[g], h=h, cones=[cone]))
    assert result.status == "optimal"
    assert abs(result.x[0]) < 3e-6


@seeded(20)
def test_a_singular_corner_gets_its_digits_or_no_claim(seed):
    """The fidelity of a pure state a with a mixed one, by Uhlmann's formula."""
    rng, cone = np.random.default_rng(seed), PSD(6)
    a, b = rng.integers(1, 5, (3, 1)) / 8, np.eye(3) + rng.integers(-2, 3, (3, 3)) / 8
    zero = np.zeros((3, 3))
    G = [-cone.pack(np.block([[zero, X], [X.T, zero]])) for X in np.eye(9).reshape(9, 3, 3)]
    h = cone.pack(np.block([[a @ a.T, zero], [zero, b @ b.T]]))
    result = solve(Conic(np.eye(3).ravel(), G=np.transpose(G), h=h, cones=[cone], maximize=True))
    assert result.status in ("optimal", "inaccurate")
    error = abs(result.objective - np.linalg.norm(a.T @ b))
    assert error < (5e-6 if result.success else 1e-3)


@pytest.mark.parametrize("outcome", ["optimal", "infeasible"])
@pytest.mark.parametrize("start", ["auto", "first-order"])
@seeded(10)
def test_far_bounds_change_no_answer_and_add_no_step(outcome, start, seed):
    data = planted_conic(seed, outcome=outcome)[0]
    boxed = data | {"lower": np.maximum(data["lower"], -1e11)}
    boxed |= {"upper": np.minimum(data["upper"], 1e11)}
    plain, far = (solve(Conic(**each), start=start) for each in (data, boxed))
    if outcome == "optimal":
        CONIC_PROOFS[outcome](Conic(**boxed), far)
    assert (far.status, far.objective) == (plain.status, pytest.approx(plain.objective))
    steps = [sum(phase.iterations for phase in r.stats.phases) for r in (plain, far)]
    assert steps[0] == steps[1]


def test_a_far_bound_that_binds_is_kept():
    problem = Conic([-1, 0], G=-np.eye(2), h=[1, 0], cones=[SecondOrder(2)], upper=1e10)
    result = solve(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-1e10))


@pytest.mark.parametrize("start", ["interior", "first-order", "cold"])
@seeded(10)
def test_rows_of_one_entry_hold_exactly(start, seed):
    rng = np.random.default_rng(seed)
    a, limit = rng.uniform(0.1, 3, 4) * [1, -1, 1, -1], rng.uniform(0, 0.1, 4)
    G, c = -np.eye(5)[:, 1:], -np.sign(a) * rng.uniform(1, 2, 4)
    problem = Conic(c, np.diag(a), row_upper=limit, G=G, h=np.eye(5)[0] * 9, cones=[SecondOrder(5)])
    result = solve(problem, start=start)
    assert result.status == "optimal"
    assert np.all(a * result.x <= limit)
    assert a * result.x == pytest.approx(limit, abs=1e-4)
