"""What is true of a conic problem stays true in any units within its cones, and at any origin."""

import numpy as np
import pytest
from conic_support import CONIC_PROOFS, KINDS, planted_conic, square_below, symmetry
from scipy.linalg import block_diag
from support import seeded

from rip2alm import Conic, Solver, solve
from rip2alm.cones import PSD, Exponential, SecondOrder

SQUARES = ["psd", "power", "second-order"]


def assert_answer(result, outcome, value):
    assert result.status == outcome
    if outcome == "optimal":
        assert result.objective == pytest.approx(value, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("outcome", CONIC_PROOFS)
@pytest.mark.parametrize("kinds", KINDS)
@seeded(20)
def test_a_symmetry_of_each_cone_changes_no_answer(kinds, outcome, seed):
    (data, value), rng = planted_conic(seed, kinds, outcome), np.random.default_rng(seed)
    T = block_diag(*(symmetry(cone, rng) for cone in data["cones"]))
    problem = Conic(**data | {"G": T @ data["G"], "h": T @ data["h"]})
    assert_answer(solve(problem), outcome, value)


@pytest.mark.parametrize("outcome", ["optimal", "infeasible"])
@seeded(30)
def test_a_far_origin_changes_no_answer(outcome, seed):
    data, value = planted_conic(seed, outcome=outcome)
    move = 1e4 * np.random.default_rng(seed).standard_normal(len(data["c"]))
    bent = 0 * move if data["P"] is None else data["P"] @ move
    data |= {"offset": move @ (bent / 2 - data["c"]), "c": data["c"] - bent}
    data |= {side: data[side] + move for side in ("lower", "upper")}
    data |= {side: data[side] + data["A"] @ move for side in ("row_lower", "row_upper")}
    assert_answer(solve(Conic(**data | {"h": data["h"] + data["G"] @ move})), outcome, value)


@pytest.mark.parametrize("cone", SQUARES)
@pytest.mark.parametrize("large", [1e2, 1e4, 1e6])
def test_a_large_entry_hides_no_violation(cone, large):
    small = 1 / large if cone != "second-order" else 2.0**-10
    root = np.sqrt(large * small)
    assert solve(square_below(cone, large, small, upper=1.5 * root)).x == pytest.approx(root)
    assert solve(square_below(cone, large, small, lower=1.2 * root)).status == "infeasible"


def test_the_numpy_version_is_held_to_the_same_errors():
    problem = square_below("psd", 1e6, 1e-6, upper=1.5)
    result = solve(problem, backend="numpy", warm_start={"x": [1.5]}, max_iter=1)
    assert result.status == "iteration_limit"
    assert max(result.errors) > 0.01


@pytest.mark.parametrize("cone", SQUARES)
def test_a_warm_point_meets_the_same_test(cone):
    solver = Solver(square_below(cone, 1e7, 1, upper=3000))
    assert solver.solve().objective == pytest.approx(3000)
    solver.update(h=square_below(cone, 1e7, 0.4).h)
    assert_answer(solver.solve(), "optimal", 2000)


def test_a_warm_point_meets_a_smaller_exponential_budget():
    solver = Solver(Conic([-1], G=[[-1], [0], [0]], h=[0, 1, 1e9], cones=[Exponential()], upper=20))
    assert solver.solve().objective == pytest.approx(-20)
    solver.update(h=[0, 1, 1e7])
    assert_answer(solver.solve(), "optimal", -np.log(1e7))


@pytest.mark.parametrize(("apart", "outcome"), [(3, "infeasible"), (1.5, "optimal")])
def test_two_discs_on_a_map(apart, outcome):
    centres = np.array([[5e5, 5e6], [5e5 + apart, 5e6]])
    G, h = np.tile(-np.eye(3)[:, 1:], (2, 1)), np.c_[np.ones(2), -centres].ravel()
    result = solve(Conic([1, 0], G=G, h=h, cones=[SecondOrder(3)] * 2, offset=-5e5))
    assert_answer(result, outcome, apart - 1)


@pytest.mark.parametrize("start", ["auto", "first-order"])
def test_variances_in_mixed_units(start):
    """Angles add, so two correlations of 0.9 leave the third at least 2 · 0.9² − 1."""
    cone, deviations = PSD(3), np.array([1e-3, 1, 1e4])
    units = cone.pack(np.outer(deviations, deviations))
    known = [0, 3, 5, 1, 4]
    problem = Conic(
        np.eye(6)[2] / units[2], np.eye(6)[known], b=units[known] * [1, 1, 1, 0.9, 0.9],
        G=-np.eye(6), h=0, cones=[cone],
    )  # fmt: skip
    assert_answer(solve(problem, start=start), "optimal", 0.62)


@pytest.mark.parametrize("hertz", [1e-3, 1, 500, 2e4])
def test_the_peak_gain_of_a_resonance(hertz):
    """The bounded real lemma, over the entries of P and the gain."""
    omega, damping = 2 * np.pi * hertz, 0.05
    A, B = np.array([[0, 1], [-(omega**2), -2 * damping * omega]]), np.array([[0], [omega**2]])
    big, small = PSD(4), PSD(2)

    def matrices(x, C):
        P, gain, zero = small.unpack(x[:3]), x[3:, None], np.zeros((1, 1))
        M = np.block([[A.T @ P + P @ A, P @ B, C.T], [B.T @ P, -gain, zero], [C, zero, -gain]])
        return np.r_[-big.pack(M), x[:3]]

    G = -np.transpose([matrices(x, np.zeros((1, 2))) for x in np.eye(4)])
    problem = Conic(np.eye(4)[3], G=G, h=matrices(np.zeros(4), np.eye(1, 2)), cones=[big, small])
    assert_answer(solve(problem), "optimal", 1 / (2 * damping * np.sqrt(1 - damping**2)))


@pytest.mark.parametrize("size", [1, 1e3, 1e5])
def test_a_sum_of_large_squares(size):
    """‖r‖² ≤ t, written as ‖(1 − t, 2r)‖ ≤ 1 + t."""
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal((30, 5)), size * rng.standard_normal(30)
    G = np.block([[np.zeros((2, 5)), np.c_[[-1, 1]]], [2 * X, np.zeros((30, 1))]])
    result = solve(Conic(np.eye(6)[5], G=G, h=np.r_[1, 1, 2 * y], cones=[SecondOrder(32)]))
    assert_answer(result, "optimal", np.linalg.lstsq(X, y, rcond=None)[1][0])
