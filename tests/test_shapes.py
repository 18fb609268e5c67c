"""One model in many shapes and forms: dense blocks, free variables, linking columns."""

import numpy as np
import pytest
import scipy.sparse as sp
from support import assert_optimal, dual_of, expansion, highs

from rip2alm import LP, QP, solve

# On both sides of the size from which an ordering postpones the rows of X as dense.
SHAPES = [(12, 400), (60, 240), (90, 600), (180, 720), (200, 800), (260, 90)]


def sparse_signal(samples, features):
    rng = np.random.default_rng([samples, features])
    X = rng.standard_normal((samples, features))
    w = rng.standard_normal(features) * (rng.random(features) < 0.05)
    return X, X @ w + rng.standard_normal(samples)


def with_free_variables(X, y, price):
    """Over w, t ≥ |w| and the residual r, all free; and for an LP, s ≥ |r|."""
    m, n = X.shape
    eye, rest = sp.eye_array(n), sp.eye_array(m)
    blocks = [[X, None, -rest, None]]
    blocks += [[sign * eye, -eye, None, None] for sign in (1, -1)]
    blocks += [[None, None, sign * rest, -rest] for sign in (1, -1)]
    return LP(
        np.r_[np.zeros(n), np.full(n, price), np.zeros(m), np.ones(m)],
        sp.block_array(blocks),
        row_lower=np.r_[y, np.full(2 * (m + n), -np.inf)],
        row_upper=np.r_[y, np.zeros(2 * (m + n))],
    )


def with_split_variables(X, y, price):
    m, n = X.shape
    A = sp.hstack([X, -X, sp.eye_array(m), -sp.eye_array(m)])
    return LP(np.r_[np.full(2 * n, price), np.ones(2 * m)], A, b=y, lower=0)


def with_rows_for_bounds(X, y, price):
    lp = with_split_variables(X, y, price)
    size = len(lp.c)
    return LP(
        lp.c,
        sp.vstack([lp.A, sp.eye_array(size)]),
        row_lower=np.r_[y, np.zeros(size)],
        row_upper=np.r_[y, np.full(size, np.inf)],
    )


def as_its_dual(X, y, price):
    return LP(y, X.T, row_lower=-price, row_upper=price, lower=-1, upper=1, maximize=True)


def assert_solved_by_one_start(problem, **settings):
    result = solve(problem, start="interior", **settings)
    assert_optimal(problem, result)
    assert isinstance(problem, QP) or result.stats.path.count("interior") == 1
    assert result.stats.factorizations < 80
    return result


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("presolve", [True, False])
def test_a_robust_fit_has_one_value_however_it_is_written(shape, presolve):
    data = (*sparse_signal(*shape), 0.5 * shape[0] ** 0.5)
    forms = (with_free_variables, with_split_variables, with_rows_for_bounds, as_its_dual)
    values = [assert_solved_by_one_start(f(*data), presolve=presolve).objective for f in forms]
    assert values == pytest.approx([values[-1]] * len(forms), rel=1e-5)


@pytest.mark.parametrize("shape", SHAPES[:-1], ids=str)
@pytest.mark.parametrize("side", ["dual", "primal"])
def test_basis_pursuit_has_equations_of_long_free_columns_alone(shape, side):
    X, y = sparse_signal(*shape)
    n, eye = shape[1], sp.eye_array(shape[1])
    free = LP(
        np.repeat([0.0, 1], n),
        sp.block_array([[X, None], [eye, -eye], [-eye, -eye]]),
        row_lower=np.r_[y, np.full(2 * n, -np.inf)],
        row_upper=np.r_[y, np.zeros(2 * n)],
    )
    split = solve(LP(np.ones(2 * n), np.hstack([X, -X]), b=y, lower=0))
    found = assert_solved_by_one_start(free, side=side)
    assert found.objective == pytest.approx(split.objective, rel=1e-5)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_a_lasso_meets_its_optimality_conditions(shape):
    X, y = sparse_signal(*shape)
    (m, n), price = shape, shape[0] ** 0.5
    lp = with_free_variables(X, y, price)
    rows, columns = slice(m + 2 * n), slice(2 * n + m)
    lasso = QP(
        sp.diags_array(np.repeat([0.0, 1], [2 * n, m])),
        lp.c[columns],
        lp.A[rows, columns],
        row_lower=lp.row_lower[rows],
        row_upper=lp.row_upper[rows],
    )
    w = assert_solved_by_one_start(lasso).x[:n]
    correlation = X.T @ (y - X @ w) / price
    assert np.abs(correlation).max() < 1 + 1e-4
    assert correlation @ w == pytest.approx(np.abs(w).sum(), rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("money", [1e-3, 1, 1e4])
def test_linking_columns_and_free_flows_in_any_units(seed, money):
    lp = expansion(zones=3, hours=96, seed=seed, money=money)
    expected = highs(expansion(zones=3, hours=96, seed=seed))[1] * money
    assert assert_solved_by_one_start(lp).objective == pytest.approx(expected, rel=1e-5)


def test_linking_rows_of_the_dual():
    lp = expansion(zones=3, hours=96)
    found = assert_solved_by_one_start(dual_of(lp))
    assert found.objective == pytest.approx(highs(lp)[1], rel=1e-5)
