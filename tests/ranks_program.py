"""Runs on each rank, under mpiexec: the scene that its argument names."""

import itertools
import signal
import sys

import numpy as np
import pytest
from mpi4py import MPI
from support import transport
from wide_support import block_of, blocks_of, check_against_highs, covering, nonnegative, widened

from rip2alm import Columns, solve

comm = MPI.COMM_WORLD
last = comm.rank == comm.size - 1


def shared(lp, kind="made", count=6):
    return widened(lp, blocks_of(lp, kind, count)[comm.rank :: comm.size], comm=comm)


def same_everywhere(*values):
    assert comm.allgather(values) == [values] * comm.size


def check(lp, result):
    same_everywhere(result.status, result.objective, result.y.tolist())
    support = [pair for own in comm.allgather(result.support) for pair in own]
    check_against_highs(lp, result, support, np.concatenate(comm.allgather(result.x)))


def statuses():
    for seed, kind in itertools.product(range(25), ["made", "priced"]):
        lp = nonnegative(seed)
        check(lp, solve(shared(lp, kind)))


def same_objective():
    """From five ranks on, offers can be so many that they are thinned on the way."""
    for lp in (covering(), transport(200, 200)):
        check(lp, result := solve(shared(lp)))
        alone = solve(widened(lp, blocks_of(lp, "made", 6)))
        assert result.objective == pytest.approx(alone.objective, rel=1e-6)
        own = np.concatenate(np.array_split(np.arange(len(lp.c)), 6)[comm.rank :: comm.size])
        assert np.isin([key for _, key in result.support], own).all()


def failing_block(act, culprit, call):
    """On that rank, the block does `act` at that call."""
    lp, calls = covering(), itertools.count()

    def make():
        done = act() if comm.rank == culprit and next(calls) == call else None
        return done or block_of(lp, np.arange(comm.rank, 60_000, comm.size))

    return widened(lp, [make], comm=comm)


def errors():
    class Unpicklable(Exception):
        pass

    def raise_unpicklable():
        raise Unpicklable("no way")

    for culprit, call in itertools.product(range(comm.size), (0, 1)):
        name = f"block 0 of rank {culprit}"
        with pytest.raises(ZeroDivisionError, match=name):
            solve(failing_block(lambda: 1 / 0, culprit, call))
        with pytest.raises(ValueError, match=f"{name} has 1 rows"):
            solve(failing_block(lambda: Columns([1], [[1]]), culprit, call))
        with pytest.raises(Unpicklable if comm.rank == culprit else RuntimeError, match="no way"):
            solve(failing_block(raise_unpicklable, culprit, call))

    lp = covering()
    with pytest.raises(ZeroDivisionError):
        solve(shared(lp), callback=lambda step: last and 1 / 0)
    with pytest.raises(ValueError, match="tol must be"):
        solve(shared(lp), tol=-1 if last else 1e-6)
    with pytest.raises(ValueError, match="warm_start y"):
        solve(shared(lp), warm_start={"y": [1]} if last else None)
    with pytest.raises(TypeError, match=f"block 0 of rank {comm.size - 1} must be"):
        solve(widened(lp, ["text"] if last else [], comm=comm))
    check(lp, solve(shared(lp)))  # nothing is left over in the communicator
    lp.row_lower = lp.row_lower + last
    with pytest.raises(ValueError, match="differ from rank 0's"):
        solve(shared(lp))


def stops():
    lp = covering()
    assert solve(shared(lp), callback=(lambda step: True) if last else None).status == "stopped"
    assert solve(shared(lp), time_limit=0).status == "time_limit"
    for culprit in range(comm.size):
        with pytest.raises(KeyboardInterrupt) as caught:
            solve(failing_block(lambda: signal.raise_signal(signal.SIGINT), culprit, 1))
        assert caught.value.result.status == "stopped"
        same_everywhere(caught.value.result.objective)


globals()[sys.argv[1]]()
print("done")
