"""A pricing function gets the answer that its columns get when they are listed."""

import numpy as np
import pytest
from support import seeded
from wide_support import Enumeration, widened

from rip2alm import LP, Columns, WideLP, solve


def priced(lp, *listed, **settings):
    return solve(widened(lp, [*listed, Enumeration(lp, np.arange(len(lp.c)))]), **settings)


@pytest.mark.parametrize("digits", [3, 6, 9])
@pytest.mark.parametrize("sense", [1, -1])
@seeded(5)
def test_the_units_of_a_column_do_not_matter(digits, sense, seed):
    rng = np.random.default_rng(seed)
    A, c = rng.random((5, 300)), rng.uniform(1, 2, 300)
    units = 10.0 ** rng.integers(-digits, digits + 1, 300)
    best = solve(LP(c, A, b=1, lower=0, maximize=sense < 0)).objective
    result = priced(LP(c * units, A * units, b=1, lower=0, maximize=sense < 0))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("crossover", ["auto", True])
@pytest.mark.parametrize("unit", [1e-5, 1e-7, 1e-10])
def test_small_costs_count_beside_artificial_columns(unit, crossover):
    rng = np.random.default_rng(0)
    lp = LP(rng.uniform(1, 2, 500), rng.random((5, 500)), b=1, lower=0)
    best = solve(lp).objective
    lp.c = unit * lp.c
    result = priced(lp, Columns(np.ones(5), np.eye(5)), crossover=crossover)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(unit * best, rel=1e-6, abs=0)


@pytest.mark.parametrize(("first", "degree"), [(2000, 2), (2000, 3), (45_000, 2), (1.7e9, 1)])
@seeded(4)
def test_a_fit_in_dates_is_that_in_days_from_the_first(first, degree, seed):
    readings = np.random.default_rng(seed).integers(0, 10, 9)

    def fit(origin):
        V, ones = np.vander(origin + np.arange(9.0), degree + 1), np.ones(9)
        A = np.r_[np.c_[V, -V, -ones], np.c_[-V, V, -ones]]
        return LP(np.eye(A.shape[1])[-1], A, row_upper=np.r_[readings, -readings], lower=0)

    result = priced(fit(first))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(solve(fit(0)).objective, abs=1e-5)


@pytest.mark.parametrize("rows", [2, 8])
def test_a_continuum_of_columns_comes_to_an_end(rows):
    class Sphere:
        def price(self, y, weight):
            point = -y / (np.linalg.norm(y) or 1)
            return (
                Columns([1], point[:, None], keys=[tuple(point)])
                if weight + point @ y < 0
                else None
            )

    b = np.arange(1.0, rows + 1)
    result = solve(WideLP([Sphere()], b=b))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(np.linalg.norm(b), rel=2e-6)
