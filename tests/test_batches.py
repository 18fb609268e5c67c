"""`solve_batch`."""

import os
import pickle
import signal
import threading

import numpy as np
import pytest
import scipy.sparse as sp
from conic_support import CONIC_PROOFS, planted_conic
from support import PROOFS, build, hard_lp, planted, seeded

from rip2alm import LP, NLP, QP, Conic, differentiate, solve, solve_batch


def simplex(n=4):
    return QP(np.eye(n), np.zeros(n), np.ones((1, n)), b=1, lower=0)


def dense(value):
    return value.toarray() if sp.issparse(value) else value


def varied(data, rng, size):
    names = [name for name in ("c", "upper", "h", "A", "G", "P") if data.get(name) is not None]
    members = {}
    for name in rng.choice(names, 2, replace=False):
        shape = (size, 1, 1) if name == "P" else (size, *np.shape(data[name]))
        members[str(name)] = data[name] * rng.uniform(0.9, 1.1, shape)
    return members


@pytest.mark.parametrize("kind", ["lp", "qp", "conic"])
@seeded(12)
def test_each_member_is_as_if_solved_alone(kind, seed):
    rng, proofs = np.random.default_rng(seed), CONIC_PROOFS if kind == "conic" else PROOFS
    data = planted_conic(seed)[0] if kind == "conic" else planted(seed, kind == "qp")[0]
    make = (lambda d: Conic(**d)) if kind == "conic" else build
    members = varied(data, rng, 5)
    batch = solve_batch(make(data), **members)
    for k, result in enumerate(batch):
        problem = make(data | {name: values[k] for name, values in members.items()})
        alone = solve(problem)
        if alone.status in proofs and (result.certificate is not None or result.success):
            proofs[alone.status](problem, result)
        assert (batch.success[k], batch.objective[k]) == (alone.success, result.objective)
        assert np.array_equal(batch.x[k], result.x)


@pytest.mark.parametrize("form", [np.array, lambda stack: [sp.csr_array(each) for each in stack]])
@pytest.mark.parametrize("maximize", [False, True])
def test_gradients_are_those_of_each_member(form, maximize):
    rng, sign = np.random.default_rng(0), (-1) ** maximize
    A = rng.random((3, 2, 4)) * (rng.random((3, 2, 4)) < 0.8)
    P, c, dx = sign * np.eye(4) * rng.uniform(1, 2, (3, 1, 4)), *rng.normal(size=(2, 3, 4))
    rest = {"row_upper": 0.1, "lower": -0.5, "maximize": maximize}
    batch = solve_batch(QP(P[0], c[0], A[0], **rest), A=form(A), P=form(P), c=c)
    gradients = batch.backward(dx)
    assert list(gradients) == ["c", "P", "A", "b", "row_lower", "row_upper", "lower", "upper"]
    for k in range(3):
        problem = QP(P[k], c[k], A[k], **rest)
        for name, alone in differentiate(problem, batch[k]).backward(dx[k]).items():
            where = dense(getattr(problem, name)) != 0 if name in "PA" else slice(None)
            assert dense(gradients[name][k])[where] == pytest.approx(dense(alone)[where], abs=1e-9)


def test_a_bad_member_spoils_no_other():
    P, b = np.array([np.eye(4)] * 5), np.array([1.0, -1, 2, 3, 4])
    P[2, 0, 0], upper = -1, np.full((5, 4), 9.0)
    upper[3, 1] = -1
    batch = solve_batch(simplex(), P=P, b=b, upper=upper)
    statuses = ["optimal", "infeasible", "nonconvex", "infeasible", "optimal"]
    assert [result.status for result in batch] == statuses
    assert "x[1] cross" in batch[3].message
    assert "P is indefinite" in batch[2].message
    assert batch.x[-1] == pytest.approx(1)
    assert batch.backward(np.ones((5, 4)))["b"].ravel() == pytest.approx([1, 0, 0, 0, 1])
    assert repr(batch) == "<Batch: 2 optimal, 2 infeasible, 1 nonconvex>"


def test_threads_share_one_analysis_and_agree():
    c = np.random.default_rng(0).normal(size=(400, 30))
    one, many = (solve_batch(simplex(30), c=c, threads=threads) for threads in (1, 3))
    assert many.x == pytest.approx(one.x, abs=1e-12)
    assert many.backward(c)["c"] == pytest.approx(one.backward(c)["c"], abs=1e-10)
    for batch in (one, many):
        assert sum(phase.analyses for result in batch for phase in result.stats.phases) <= 1


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({}, "needs data"),
        ({"c": np.ones(4)}, r"c has shape \(4,\); in a batch it must be \(members, 4\)"),
        ({"c": np.ones((2, 4)), "b": [1, 2, 3]}, "b has 3 members, but c has 2"),
        ({"c": [[0] * 4, [0, np.nan, 0, 0]]}, r"c\[1\]\[1\] is NaN"),
        ({"A": [[[1] * 4], [[1, 1, np.inf, 1]]]}, r"A\[1\]\[0, 2\] is inf"),
        ({"A": [sp.eye_array(4)]}, r"A\[0\] has 4 rows"),
        ({"P": [np.triu(np.ones((4, 4)))]}, r"P\[0\] holds one triangle"),
        ({"h": np.ones((2, 4))}, "this QP has no h"),
        ({"b": [1], "row_upper": [1]}, "either b or"),
        ({"b": [1], "verbose": True}, "without verbose"),
        ({"b": [1], "cost": 1}, "unknown setting 'cost'"),
    ],
)
def test_bad_data_is_named(given, complaint):
    with pytest.raises((ValueError, TypeError), match=complaint):
        solve_batch(simplex(), **given)


def test_odd_batches():
    assert solve_batch(simplex(), c=np.zeros((0, 4))).backward(np.zeros((0, 4)))["c"].shape == (
        0,
        4,
    )
    free = solve_batch(LP([1, -1], maximize=True), lower=[[None, 0], [0, 2]], upper=[[3, 1e30]] * 2)
    assert list(free.objective) == [3, 1]
    with pytest.raises(TypeError, match="not NLP"):
        solve_batch(NLP(lambda x: x @ x, [0]), lower=[[1]])
    with pytest.raises(IndexError, match="2 members"):
        free[2]


def test_a_batch_keeps_no_array_of_the_users_and_can_be_pickled():
    problem, c = simplex(), np.array([[0.0, 0, 0, 9]])
    batch = solve_batch(problem, c=c)
    c[:], problem.A.data[:], batch.x[:] = 5, 7, 1
    again = pickle.loads(pickle.dumps(batch))
    assert again[0].x == pytest.approx([1 / 3] * 3 + [0])
    assert again.backward([[1, 0, 0, 0]])["c"][0] == pytest.approx([-2 / 3, 1 / 3, 1 / 3, 0])


def test_the_time_limit_is_for_all_members():
    problem = hard_lp()
    batch = solve_batch(problem, c=[problem.c] * 20, time_limit=0.2, threads=2)
    assert {result.status for result in batch} == {"time_limit"}


@pytest.mark.usefixtures("ctrl_c")
def test_ctrl_c_stops_all_threads():
    problem = hard_lp()
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        solve_batch(problem, c=[problem.c] * 100, threads=2)
