"""Data that defeat a tolerance, against exact arithmetic."""

import numpy as np
import pytest
import scipy.sparse as sp
from rational import certificate_error, lp_answer, qp_objective
from support import BACKENDS, data_of, seeded, transport

from rip2alm import LP, NLP, QP, Solver, solve

# The first time, the step between readings, and the degree.
CLOCKS = [(1990, 1, 3), (2_460_000, 1, 1), (738_000, 7, 2), (1.8e12, 1e4, 1), (273.15, 0.25, 3)]


def whole_numbers(rng, m=4, n=6):
    A = rng.integers(-4, 5, (m, n)) * (rng.random((m, n)) < 0.6)
    middle, gaps = A @ rng.integers(0, 4, n), rng.choice([0, 0, 2, np.inf], (2, m))
    return {
        "c": rng.integers(-4, 5, n).astype(float),
        "A": A.astype(float),
        "row_lower": middle - gaps[0],
        "row_upper": middle + gaps[1],
        "lower": np.zeros(n),
        "upper": rng.choice([4, 7, np.inf], n),
    }


def readings(rng, m=9):
    first, step, degree = CLOCKS[rng.integers(len(CLOCKS))]
    return np.vander(first + step * np.arange(m), degree + 1), rng.normal(20, 3, m).round(1)


def quantile_fit(rng, m=9):
    V, values = readings(rng, m)
    k, q = V.shape[1], rng.choice([0.25, 0.5, 0.9])
    c = np.r_[np.zeros(k), np.repeat([q, 1 - q], m)]
    A = sp.hstack([V, sp.eye_array(m), -sp.eye_array(m)])
    return LP(c, A, b=values, lower=np.r_[np.full(k, -np.inf), np.zeros(2 * m)]), 1


def fit_from_above(rng):
    V, values = readings(rng)
    A = np.c_[np.r_[V, V], np.repeat([0, -1], len(V))]
    ends = np.full(len(V), np.inf)
    return LP(
        np.eye(A.shape[1])[-1], A, row_lower=np.r_[values, -ends], row_upper=np.r_[ends, values]
    ), 1


def moment_bound(rng):
    """The dual of a fit: its rows, not its columns, are nearly dependent."""
    V, values = readings(rng)
    return LP(values, V.T, b=0, lower=-1, upper=1), 1


def mixed_units(rng):
    data = whole_numbers(rng)
    data["row_lower"][0] += rng.choice([0, 40])
    data["row_upper"][0] += 40
    rows, columns = (2.0 ** rng.integers(-25, 26, size) for size in data["A"].shape)
    data["A"] = rows[:, None] * data["A"] * columns
    scales = {"c": columns, "row_lower": rows, "row_upper": rows, "upper": 1 / columns}
    return LP(**data | {name: data[name] * scale for name, scale in scales.items()}), 1


def one_unit(rng):
    data, amount, price = whole_numbers(rng), *2.0 ** rng.choice([-40, -23, 0, 40], 2)
    data["row_lower"][0] = data["row_upper"][0] = rng.integers(-20, 20)
    ends = {name: amount * data[name] for name in ("row_lower", "row_upper", "upper")}
    return LP(**data | ends | {"c": price * data["c"]}), amount * price


def soft_rows(rng):
    """Breaking a row has a huge price, which sometimes has to be paid."""
    data = whole_numbers(rng)
    data["row_lower"][0] = data["row_upper"][0] = rng.integers(-20, 20)
    data["A"] = np.c_[data["A"], np.eye(4), -np.eye(4)]
    for name, more in (("c", 10.0 ** rng.integers(7, 17, 8)), ("lower", 0), ("upper", np.inf)):
        data[name] = np.r_[data[name], np.zeros(8) + more]
    return LP(**data), 1


def stand_ins_for_infinity(rng):
    data, far = whole_numbers(rng), 10.0 ** rng.integers(7, 15)
    data["lower"] = rng.choice([0, -np.inf], 6)
    ends = ("row_lower", "row_upper", "lower", "upper")
    return LP(**data | {name: np.clip(data[name], -far, far) for name in ends}), 1


def big_m_switches(rng):
    """x_j ≤ M z_j, where most switches are set."""
    data, big = whole_numbers(rng), 10.0 ** rng.integers(6, 13)
    on, chosen = rng.integers(0, 2, 6), rng.random(6) < 0.7
    A = np.block([[data["A"], np.zeros((4, 6))], [np.eye(6), -big * np.eye(6)]])
    more = {"c": 1, "lower": on * chosen, "upper": np.where(chosen, on, 1)}
    more |= {"row_lower": -np.inf, "row_upper": 0}
    return LP(A=A, **{name: np.r_[data[name], np.zeros(6) + v] for name, v in more.items()}), 1


def trace_ingredient(rng):
    """A product needs a trace of what a chain of steps passes on, in bulk, from a small source."""
    steps, need = rng.integers(2, 6), 2.0 ** -rng.integers(15, 32)
    chain = np.eye(steps) - np.roll(np.eye(steps), 1, axis=0)
    A = np.c_[chain, np.eye(steps)[0], -need * np.eye(steps)[-1]]
    upper = np.r_[np.full(steps, 900), need * rng.integers(0, 3), 50]
    return LP(
        np.r_[np.zeros(steps + 1), -1], A, b=0, lower=np.r_[np.full(steps, 100), 0, 0], upper=upper
    ), 1


FAMILIES = [quantile_fit, fit_from_above, moment_bound, mixed_units, one_unit, soft_rows]
FAMILIES += [stand_ins_for_infinity, big_m_switches, trace_ingredient]


@pytest.mark.parametrize("family", FAMILIES)
@seeded(30)
def test_an_awkward_lp_gets_the_true_answer(family, seed):
    problem, unit = family(np.random.default_rng(seed))
    status, objective = lp_answer(problem)
    for settings in ({}, {"start": "cold", "presolve": False}):
        result = solve(problem, **settings)
        assert result.status == status
        if status == "optimal":
            assert abs(result.objective - objective) <= 1e-6 * (unit + abs(objective))
        else:
            assert certificate_error(problem, result) <= 1e-14


@pytest.mark.parametrize("family", [quantile_fit, fit_from_above, one_unit, trace_ingredient])
@pytest.mark.parametrize(
    "settings", [{"crossover": False}, {"backend": "numpy", "max_iter": 60}], ids=str
)
@seeded(10)
def test_without_the_finish_nothing_false_is_claimed(family, settings, seed):
    problem, unit = family(np.random.default_rng(seed))
    status, objective = lp_answer(problem)
    result = solve(problem, **settings)
    assert result.status in (status, "inaccurate", "iteration_limit")
    assert not result.success or abs(result.objective - objective) <= 1e-3 * (unit + abs(objective))


def least_squares(rng, m=9):
    V, values = readings(rng, m)
    k = V.shape[1]
    lower = np.r_[np.full(k + m - 2, -np.inf), -0.5, -0.5]
    P = sp.diags_array(np.r_[np.zeros(k), np.ones(m)])
    return QP(P, np.zeros(k + m), sp.hstack([V, sp.eye_array(m)]), b=values, lower=lower)


def penalised_qp(rng):
    root, A = rng.integers(-3, 4, (3, 3)), np.c_[rng.integers(1, 5, (1, 3)), 1, -1]
    P = sp.block_diag([root.T @ root + np.eye(3), np.zeros((2, 2))])
    c = np.r_[rng.integers(-9, 9, 3), 10.0 ** rng.integers(8, 16, 2)]
    return QP(
        P, c, A, b=7, lower=0, upper=np.r_[1, 10.0 ** rng.integers(8, 16), np.full(3, np.inf)]
    )


@pytest.mark.parametrize("family", [least_squares, penalised_qp])
@seeded(20)
def test_an_awkward_qp_gets_the_true_answer(family, seed):
    problem = family(np.random.default_rng(seed))
    result = solve(problem)
    assert result.success
    assert result.objective == pytest.approx(qp_objective(problem), rel=1e-6, abs=1e-9)


def beside_a_large_lp(small):
    """The sum of two separate problems, too large to be finished without a doubt."""
    large = transport(140, 150)
    both = {
        name: np.r_[getattr(small, name), v] for name, v in data_of(large).items() if name != "A"
    }
    return LP(A=sp.block_diag([small.A, large.A]), **both), solve(large, crossover=True).objective


@pytest.mark.parametrize(
    "family", [quantile_fit, moment_bound, soft_rows, big_m_switches, trace_ingredient]
)
@seeded(4)
def test_a_large_lp_is_finished_when_in_doubt(family, seed):
    small = family(np.random.default_rng(seed))[0]
    status, objective = lp_answer(small)
    problem, rest = beside_a_large_lp(small)
    result = solve(problem)
    assert result.status == status
    assert not result.success or result.objective == pytest.approx(
        objective + rest, rel=1e-5, abs=1e-5
    )


def test_a_large_lp_that_is_not_in_doubt_is_not_finished():
    assert solve(transport(140, 150)).basis is None


def test_a_doubt_that_remains_is_named():
    problem = LP([0, 0, -1], [[1, -1, -1e-8], [-1, 1, 0]], b=0, lower=[5, 5, 0], upper=9)
    start = {"x": [7, 7, 9]}  # its errors are below 1e-8
    result = solve(problem, crossover=False, warm_start=start)
    assert result.status == "inaccurate"
    assert "one of its terms" in result.message
    assert solve(problem, warm_start=start).objective == 0


@pytest.mark.parametrize("settings", [{}, {"crossover": False}, {"backend": "numpy"}], ids=str)
def test_a_tiny_right_hand_side_is_heeded_after_an_update(settings):
    solver = Solver(LP([3, 1], [[1, 2]], b=2e-8, lower=0), **settings)
    for b in (2e-8, 6e-8, 0, 4e-8):
        solver.update(b=b)
        assert solver.solve().x == pytest.approx([0, b / 2], abs=1e-12 if b else 1e-6)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("faint", [1e-7, 1e-9])
@pytest.mark.parametrize("curved", [False, True])
def test_a_faint_coefficient_makes_no_nlp_infeasible(backend, faint, curved):
    rows = {"A": [[1, -faint]], "row_upper": -1}
    g = {"g": lambda x: [x[0] ** 2 + 1 - faint * x[1]], "jac": lambda x: [[2 * x[0], -faint]]}
    problem = NLP(lambda x: x[1], [0, 0], grad=lambda x: [0, 1], lower=0, **g if curved else rows)
    result = solve(problem, backend=backend, max_iter=300)
    assert result.status != "infeasible"
    assert not result.success or result.objective == pytest.approx(1 / faint, rel=1e-5)


@pytest.mark.parametrize("decimals", [7, 9, 11])
@seeded(5)
def test_a_rounded_covariance_is_solved_with_a_warning(decimals, seed):
    covariance = np.cov(0.02 * np.random.default_rng(seed).standard_normal((12, 8)))
    budget = {"c": -1e-4 * np.linspace(0, 1, 12), "A": np.ones((1, 12)), "b": 1, "lower": 0}
    with pytest.warns(UserWarning, match="rounding of its decimals"):
        result = solve(QP(covariance.round(decimals), **budget))
    assert result.success
    assert result.objective == pytest.approx(
        solve(QP(covariance, **budget)).objective, abs=10.0**-decimals
    )


@pytest.mark.parametrize("off", [2, 1.1, 1.05, 1.001234])
def test_an_indefinite_p_that_no_rounding_explains_is_refused(off):
    with pytest.raises(ValueError, match="not positive semidefinite"):
        QP([[1, off], [off, 1]], [0, 0])


def test_a_run_that_is_stopped_without_its_far_bounds_keeps_its_point():
    problem = LP(**data_of(transport(140, 150)) | {"upper": 1e12})
    result = solve(problem, callback=lambda step: step.k == 3)
    assert (result.status, result.stats.path) == ("stopped", ("relaxed",))
    assert result.x.sum() == pytest.approx(1, abs=0.1)


def test_unused_penalties_do_not_stall_the_interior_start():
    """Most costs are penalties, so the multipliers are tiny in the unit that scaling picks."""
    rng, hours = np.random.default_rng(0), 300
    eye, capacity = sp.eye_array(hours), -np.ones((hours, 1))
    A = sp.block_array(
        [[eye, sp.eye_array(hours, k=-1) - eye, eye, -eye, None], [eye, None, None, None, capacity]]
    )
    demand = rng.uniform(1, 3, hours)
    c = np.r_[rng.uniform(1, 2, hours), np.full(hours, 0.01), np.full(2 * hours, 3e5), 50]
    rows = {
        "row_lower": np.r_[demand, np.full(hours, -np.inf)],
        "row_upper": np.r_[demand, 0 * demand],
    }
    problem = LP(c, A, **rows, lower=0)
    result = solve(problem, start="interior", crossover=False)
    assert result.success
    assert result.objective == pytest.approx(solve(problem).objective, rel=1e-5)
    assert next(p.iterations for p in result.stats.phases if p.name == "interior") < 25
