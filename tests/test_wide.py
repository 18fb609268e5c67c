"""A WideLP has the answer of the LP that its blocks make up, however they are given."""

import itertools
import pickle
import signal
import weakref

import numpy as np
import pytest
import scipy.sparse as sp
from support import seeded, transport
from wide_support import (
    Enumeration,
    block_of,
    blocks_of,
    check_against_highs,
    covering,
    nonnegative,
    spread,
    widened,
)

from rip2alm import LP, Columns, Solver, WideLP, solve

KINDS = ["given", "made", "priced"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("crossover", ["auto", False])
@seeded(100)
def test_every_status_agrees_with_highs(kind, crossover, seed):
    lp = nonnegative(seed)
    check_against_highs(lp, solve(widened(lp, blocks_of(lp, kind)), crossover=crossover))


@pytest.mark.parametrize("kind", KINDS)
def test_more_columns_than_the_pool_holds(kind):
    lp = covering()
    result = solve(widened(lp, blocks_of(lp, kind, 7)))
    check_against_highs(lp, result)
    assert len(result.x) == len(result.z) == len(result.support) < 200


def test_the_relative_error_test_holds_and_passes_are_fewer_than_steps():
    lp = transport(300, 300)
    result = solve(widened(lp, blocks_of(lp, "made", 10)))
    check_against_highs(lp, result)
    assert all(s.test_left <= s.test_right or s.at_rounding for s in result.history)
    assert result.stats.callbacks["blocks"] / 10 < len(result.history)
    assert result.stats.columns == 90_000


def test_one_far_column_is_found_when_nothing_else_is_feasible():
    """It is the dearest of all, so no shortlist at a small y holds it."""
    lp = covering()
    A = sp.vstack([lp.A, sp.csc_array(([1.0], ([0], [59_999])), shape=(1, 60_000))])
    lp = LP(np.r_[lp.c[:-1], 1e6], A, row_lower=np.r_[lp.row_lower, 1], lower=0)
    check_against_highs(lp, solve(widened(lp, blocks_of(lp, "made"))))


@pytest.mark.parametrize("kind", KINDS)
def test_infeasible_is_proved_on_all_columns(kind):
    lp = transport(160, 160)
    lp.b = lp.b * np.repeat([1, 1.01], 160)
    blocks = blocks_of(lp, kind)
    if kind == "priced":
        blocks[1].per_call = 500
    result = solve(widened(lp, blocks))
    assert result.status == "infeasible"
    check_against_highs(lp, result)
    assert kind != "priced" or blocks[1].weights[-1] == 0


def test_columns_that_all_tie_take_few_passes():
    lp = transport(250, 250)
    lp.c = np.ones(62_500)
    result = solve(widened(lp, blocks_of(lp, "made", 5)))
    check_against_highs(lp, result)
    assert result.stats.callbacks["blocks"] <= 5 * 5


def test_a_made_block_is_dropped_before_the_next_is_made():
    lp, alive, most = covering(), weakref.WeakSet(), []

    def make(part):
        most.append(len(alive))
        alive.add(block := block_of(lp, part))
        return block

    parts = np.array_split(np.arange(60_000), 5)
    assert solve(widened(lp, [lambda part=part: make(part) for part in parts])).success
    assert max(most) == 0


def test_memory_mapped_blocks_are_not_copied(tmp_path):
    lp = covering()
    arrays = {"c": lp.c, "data": lp.A.data, "indices": lp.A.indices, "indptr": lp.A.indptr}
    for name, array in arrays.items():
        np.save(tmp_path / name, array)
    c, *parts = (np.load(tmp_path / f"{name}.npy", mmap_mode="r") for name in arrays)
    block = Columns(c, sp.csc_array(tuple(parts), shape=lp.A.shape))
    assert np.shares_memory(block.c, c)
    assert np.shares_memory(block.A.data, parts[0])
    check_against_highs(lp, solve(widened(lp, [block])))


@pytest.mark.parametrize(
    ("keys", "expected"),
    [(None, 1), (["a", "b"], "b"), (np.array([[1, 2], [3, 4]]), (3, 4)), (range(5, 7), 6)],
)
def test_support_names_block_and_key(keys, expected):
    result = solve(WideLP([Columns([5], [[1]]), Columns([3, 2], [[1, 1]], keys=keys)], b=4))
    assert (result.support, result.x.tolist(), result.y.tolist()) == ([(1, expected)], [4], [-2])
    assert pickle.loads(pickle.dumps(result)).support == result.support


def test_a_pricing_function_gets_minus_one_when_maximising():
    lp = LP([1, 3], [[1, 2]], row_upper=4, lower=0, maximize=True)
    pricer = Enumeration(lp, np.arange(2))
    result = solve(widened(lp, [pricer]))
    assert result.objective == pytest.approx(6)
    assert set(pricer.weights) == {-1}
    assert result.stats.callbacks["price"] == len(pricer.weights)


def test_a_solver_follows_its_rows():
    lp = covering()
    solver = Solver(widened(lp, blocks_of(lp, "made")))
    solver.solve()
    lp.row_lower = lp.row_lower[::-1]
    solver.update(row_lower=lp.row_lower)
    check_against_highs(lp, solver.solve())


def test_the_callback_sees_the_columns_in_use_and_can_stop():
    lp, seen = covering(), []

    def watch(step):
        seen.append((step.objective, lp.c @ spread(lp, step.support, step.x)))
        return step.k == 2

    assert solve(widened(lp, blocks_of(lp, "made")), callback=watch).status == "stopped"
    assert len(seen) == 3
    np.testing.assert_allclose(*np.transpose(seen))


def test_progress_is_printed(capsys):
    lp = covering()
    solve(widened(lp, blocks_of(lp, "made")), verbose=True)
    assert "<WideLP: 40 rows, 3 blocks>" in (printed := capsys.readouterr().out)
    assert "\nalm " in printed


def test_the_time_limit_ends_a_pass_between_blocks(monkeypatch):
    lp, made = covering(), []
    monkeypatch.setattr("rip2alm._wide.share.perf_counter", lambda: 100.0 * len(made))
    blocks = [lambda: made.append(1) or block_of(lp, np.arange(9))] * 50
    result = solve(widened(lp, blocks), time_limit=250)
    assert (result.status, len(made)) == ("time_limit", 3)


def test_a_pricing_function_that_never_ends_meets_the_iteration_limit():
    class Endless:
        calls = itertools.count(1)

        def price(self, y, weight):
            k = next(self.calls)
            return Columns([-k], [[1]], keys=[k])

    assert solve(WideLP([Endless()], b=[1]), max_iter=20).status == "iteration_limit"


@pytest.mark.usefixtures("ctrl_c")
def test_ctrl_c_in_a_block_keeps_the_best_point():
    lp, calls = covering(), itertools.count()

    def make():
        if next(calls) == 1:
            signal.raise_signal(signal.SIGINT)
        return block_of(lp, np.arange(60_000))

    with pytest.raises(KeyboardInterrupt) as caught:
        solve(widened(lp, [make]))
    result = caught.value.result
    assert result.status == "stopped"
    assert result.objective == pytest.approx(lp.c @ spread(lp, result.support, result.x))
