"""What matters when an LP is large: the cost of its factor, a cheaper one, and going on."""

import numpy as np
import pytest
import scipy.sparse as sp
from support import assert_infeasible, assert_optimal, expansion, freight, highs

from rip2alm import LP, solve


def phase(result, name):
    return next(p for p in result.stats.phases if p.name == name)


@pytest.mark.parametrize("seed", range(3))
def test_the_reweighted_metric_takes_few_steps_and_few_factors(seed):
    lp = freight(side=8, goods=12, seed=seed)
    result = solve(lp, start="first-order", crossover=False)
    assert_optimal(lp, result)
    assert result.objective == pytest.approx(highs(lp)[1], rel=1e-5)
    run = phase(result, "first-order")
    assert 1 < run.factorizations < run.iterations / 20 < 200


def test_a_factor_of_the_heavy_columns_is_smaller_than_the_whole():
    lp = freight(side=10, goods=20)
    thin, whole = (solve(lp, start=s, crossover=False).stats for s in ("first-order", "interior"))
    assert 0 < thin.factor_flops < whole.factor_flops / 4


def test_the_log_gives_the_factor_before_the_first_step(capsys):
    X = np.random.default_rng(0).random((50, 100))
    stats = solve(LP(np.ones(100), X, b=X.sum(axis=1), lower=0), verbose=True).stats
    assert stats.factor_entries == 50 * 51 // 2
    assert stats.factor_flops == sum(k * k for k in range(51))
    assert stats.factor_bytes >= 8 * stats.factor_entries
    lines = capsys.readouterr().out.splitlines()
    assert lines[2].split()[:5] == ["factor", "1.3e+03", "entries,", "4.3e+04", "flops,"]
    assert lines[3].split()[:2] == ["interior", "0"]


@pytest.mark.parametrize("share", [0.4, 0.7])
def test_a_stopped_interior_run_goes_on_from_its_point(share):
    lp, settings = expansion(zones=4, hours=400), {"crossover": False}
    whole = phase(solve(lp, **settings), "interior").iterations
    taken = int(share * whole)
    stopped = solve(lp, monitor=lambda at: at.iteration >= taken, **settings)
    assert not stopped.success
    resumed = solve(lp, warm_start=stopped, **settings)
    assert_optimal(lp, resumed)
    assert phase(resumed, "interior").iterations <= whole - taken + 5


def test_a_stopped_first_order_run_goes_on_from_its_point():
    lp, settings = freight(side=8, goods=12), {"start": "first-order", "crossover": False}
    near = solve(lp, tol=1e-4, **settings)
    fresh, resumed = (solve(lp, warm_start=start, **settings) for start in (None, near))
    assert_optimal(lp, resumed)
    steps = [sum(p.iterations for p in result.stats.phases) for result in (fresh, resumed)]
    assert steps[1] < steps[0] / 2


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("most", [100, 1500])
def test_too_little_capacity_is_proved_without_a_slow_rescue(seed, most):
    feasible = solve(expansion(zones=4, hours=400, seed=seed))
    lp = expansion(zones=4, hours=400, seed=seed, most=most)
    result = solve(lp)
    assert_infeasible(lp, result)
    assert result.stats.factorizations <= 2 * feasible.stats.factorizations


def test_multipliers_that_grow_along_forcing_rows_keep_their_signs():
    """x[k+2] ≤ 1.7 x[k+1] + 0.9 x[k] from 0, with a gain on the last: y grows to 1e30."""
    n = 100
    chain = sp.diags_array([-0.9, -1.7, 1.0], offsets=[-2, -1, 0], shape=(n, n))
    lp = LP(np.r_[np.zeros(n - 1), -1], chain, row_upper=0, lower=0, upper=1)
    result = solve(lp, crossover=False)
    assert_optimal(lp, result)
    assert result.objective == 0
    assert result.y.max() > 1e25


def test_the_serial_share_is_all_on_one_thread_and_a_part_on_two():
    lp = expansion(zones=4, hours=400)
    one, two = (solve(lp, threads=threads).stats.serial_share for threads in (1, 2))
    assert 0 < two < 0.8 < one == 1
