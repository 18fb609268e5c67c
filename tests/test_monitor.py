"""The setting `monitor` sees every phase, can stop any, and changes no result."""

import numpy as np
import pytest
import scipy.sparse as sp

import rip2alm
from rip2alm import cones


def lp(rows=30, columns=70):
    rng = np.random.default_rng(3)
    A = sp.random(rows, columns, 0.2, random_state=rng) + sp.eye(rows, columns)
    return rip2alm.LP(rng.random(columns), A, b=A @ rng.random(columns), lower=0)


def sdp(order=8, blocks=1):
    rng = np.random.default_rng(0)
    size = order * (order + 1) // 2
    identity = np.concatenate([np.eye(1, order - j)[0] for j in range(order)])
    G = -np.tile(identity, blocks)[:, None]
    h = rng.standard_normal(size * blocks)
    return rip2alm.Conic([1.0], G=G, h=h, cones=[cones.PSD(order)] * blocks)


def nlp():
    return rip2alm.NLP(f=lambda x: np.sum(np.cosh(x - 1)), x0=np.zeros(3), upper=0.5)


def wide():
    listed = lp()
    return rip2alm.WideLP([rip2alm.Columns(c=listed.c, A=listed.A)], b=listed.row_lower)


CASES = [
    (lp, {}),
    (lp, {"start": "cold"}),
    (lp, {"start": "first-order"}),
    (lp, {"backend": "numpy"}),
    (sdp, {}),
    (sdp, {"start": "first-order"}),
    (nlp, {}),
    (nlp, {"start": "cold"}),
    (wide, {}),
]


@pytest.mark.parametrize(("make", "settings"), CASES)
def test_it_sees_every_phase_and_changes_nothing(make, settings):
    seen = []
    plain = rip2alm.solve(make(), **settings)
    watched = rip2alm.solve(make(), monitor=seen.append, verbose=True, **settings)
    assert plain.status == "optimal"
    assert np.array_equal(watched.x, plain.x)
    assert np.array_equal(watched.y, plain.y)
    assert {each.phase for each in seen} == {phase.name for phase in plain.stats.phases}
    assert [each.seconds for each in seen] == sorted(each.seconds for each in seen)
    assert seen[0].objective is seen[0].errors is None
    last = [each for each in seen if each.errors is not None][-1]
    assert last.objective == pytest.approx(plain.objective, rel=0.05)


@pytest.mark.parametrize(("make", "settings"), CASES)
def test_it_stops_each_phase(make, settings):
    for phase in rip2alm.solve(make(), **settings).stats.phases:
        result = rip2alm.solve(make(), monitor=lambda p, at=phase.name: p.phase == at, **settings)
        assert (result.status, result.stats.phases[-1].name) == ("stopped", phase.name)


def test_its_objective_has_the_users_sign():
    seen, problem = [], lp()
    problem.c, problem.maximize = -problem.c, True
    result = rip2alm.solve(problem, monitor=seen.append, start="cold")
    assert [p.objective for p in seen if p.errors] == [step.objective for step in result.history]


def test_what_it_raises_comes_out():
    with pytest.raises(ZeroDivisionError):
        rip2alm.solve(lp(), monitor=lambda _: 1 / 0)
    with pytest.raises(TypeError, match="monitor must be a function"):
        rip2alm.solve(lp(), monitor=True)


def test_no_time_ends_a_solve_between_its_cones():
    result = rip2alm.solve(sdp(40, 6), time_limit=0)
    assert result.status == "time_limit"
    assert sum(phase.iterations for phase in result.stats.phases) == 0


def test_a_metric_is_checked_on_the_clock():
    indefinite = sp.eye(70) - 2 * sp.eye(70, k=1) - 2 * sp.eye(70, k=-1)
    with pytest.raises(ValueError, match="positive definite"):
        rip2alm.solve(lp(), metric=indefinite)
    assert rip2alm.solve(lp(), metric=indefinite, time_limit=0).status == "time_limit"
