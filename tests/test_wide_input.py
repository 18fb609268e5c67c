"""A block that is wrong gets an error that names it."""

import itertools

import numpy as np
import pytest

import rip2alm
from rip2alm import LP, Columns, WideLP, solve

GOOD = Columns([3, 4], [[1, 0], [0, 1]])


def solve_with(block):
    return solve(WideLP([GOOD, block], b=[1, 1]))


def in_turn(*blocks):
    turns = itertools.chain(blocks, itertools.repeat(blocks[-1]))
    return lambda *_: next(turns)


def pricer(function):
    return type("Pricer", (), {"price": staticmethod(function)})()


def column(cost=1, entries=(1, 1), **more):
    return Columns([cost], np.transpose([entries]), **more)


@pytest.mark.parametrize(
    ("block", "error", "words"),
    [
        (column(entries=[1, 1, 1]), ValueError, "has 3 rows, not 2"),
        (lambda: column(entries=[1]), ValueError, "has 1 rows, not 2"),
        (lambda: column(np.nan), ValueError, r"c\[0\]"),
        (lambda: column(entries=[1, np.inf]), ValueError, "A"),
        (lambda: column(upper=-1), ValueError, "below the lower bound 0"),
        (lambda: Columns([1, 2], [[1], [1]]), ValueError, "columns"),
        (lambda: column(keys=["a", "b"]), ValueError, "keys has 2 entries, not 1"),
        (lambda: column(keys=[[1]]), TypeError, "hashable"),
        (lambda: None, TypeError, "returned NoneType"),
        ([[1], [1]], TypeError, "must be a Columns"),
        (in_turn(column(1), column(2)), ValueError, "has changed"),
        (in_turn(column(), column(entries=[1, 2])), ValueError, "has changed"),
        (in_turn(column(), column(upper=5)), ValueError, "has changed"),
        (in_turn(column(keys=["a"]), column(keys=["b"])), ValueError, "has changed"),
        (pricer(lambda y, weight: column()), ValueError, "without keys"),
        (pricer(lambda y, weight: column(keys=[0], upper=1)), ValueError, "upper bound"),
        (pricer(lambda y, weight: column(entries=[1], keys=[0])), ValueError, "has 1 rows"),
        (pricer(lambda y, weight: [column()]), TypeError, "returned list"),
        (pricer(in_turn(column(2, keys=[0]), column(1, keys=[0]))), ValueError, "two columns"),
        (pricer(in_turn(column(2, keys=[0]), column(50, keys=[1]))), ValueError, "sign of y"),
    ],
)
def test_a_bad_block_is_named(block, error, words):
    with pytest.raises(error, match=f"^block 1.*{words}"):
        solve_with(block)


def test_nan_written_into_a_block_later_is_caught():
    costs = np.ones(1)
    block = Columns(costs, [[1], [1]])
    costs[0] = np.nan
    with pytest.raises(ValueError, match=r"^block 1: c"):
        solve_with(block)


@pytest.mark.parametrize("block", [lambda: 1 / 0, pricer(lambda y, weight: 1 / 0)])
def test_the_users_own_exception_arrives_with_the_blocks_name(block):
    with pytest.raises(ZeroDivisionError) as caught:
        solve_with(block)
    assert caught.value.__notes__ == ["raised by block 1"]


def test_a_pricing_function_may_overwrite_its_y():
    result = solve_with(pricer(lambda y, weight: y.fill(np.nan)))
    assert result.y.tolist() == pytest.approx([-3, -4])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: WideLP([pricer(print)], b=1), "number of rows is unknown"),
        (lambda: WideLP([GOOD], b=1, row_lower=0), "not both"),
        (lambda: WideLP(GOOD, b=1), "list of blocks"),
        (lambda: WideLP([GOOD], b=[1, 1], comm=2), "communicator"),
        (lambda: solve(WideLP([GOOD], b=1), backend="numpy"), "backend can only be"),
        (lambda: solve(WideLP([GOOD], b=1), start="interior"), "start can only be"),
        (lambda: solve(WideLP([GOOD], b=1), warm_start={"x": [1]}), "unknown key"),
        (lambda: rip2alm.Solver(WideLP([GOOD], b=1)).update(c=[1]), "has no c"),
        (lambda: rip2alm.write(WideLP([GOOD], b=1), "never.mps"), "WideLP"),
        (lambda: rip2alm.ranging(WideLP([GOOD], b=1), None), "WideLP"),
    ],
)
def test_what_a_wide_lp_cannot_do_is_refused(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call()


@pytest.mark.parametrize("backend", ["native", "numpy"])
def test_other_problems_have_no_support(backend):
    seen = []
    lp = LP([1, 2], [[1, 1], [1, -1]], row_lower=[1, -3], lower=0)
    settings = {"backend": backend, "start": "cold", "presolve": False}
    result = solve(lp, callback=lambda step: seen.append(step.support), **settings)
    assert result.support is None
    assert set(seen) == {None}
