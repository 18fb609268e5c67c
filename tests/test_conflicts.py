"""`find_conflict` and `find_ray`, on planted conflicts whose members are dropped one by one."""

import pickle
import signal
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp
from conic_support import KINDS, assert_conic_feasible, assert_conic_infeasible, planted_conic
from support import (
    assert_infeasible,
    assert_unbounded,
    awkward,
    expansion,
    hard_lp,
    highs,
    planted,
    seeded,
)

from rip2alm import LP, NLP, QP, Conic, find_conflict, find_ray, read, solve, write
from rip2alm._explain.deletion import drop_by_halves
from rip2alm.cones import Exponential, Power, SecondOrder

KINDS_OF_MEMBER = ("rows", "lower", "upper", "cones")


def members_of(conflict):
    return [(kind, int(k)) for kind in KINDS_OF_MEMBER for k in getattr(conflict, kind)]


def only(p, members):
    def kept(kind, values, absent):
        chosen = [k for name, k in members if name == kind]
        return np.where(np.isin(np.arange(len(values)), chosen), values, absent)

    bounds = {
        "row_lower": kept("rows", p.row_lower, -np.inf),
        "lower": kept("lower", p.lower, -np.inf),
    }
    bounds |= {
        "row_upper": kept("rows", p.row_upper, np.inf),
        "upper": kept("upper", p.upper, np.inf),
    }
    if not isinstance(p, Conic):
        return LP(0 * p.c, p.A, **bounds)
    held = np.repeat(kept("cones", np.ones(len(p.cones)), 0), [cone.size for cone in p.cones])
    G = sp.diags_array(held) @ p.G  # 0 is in every cone
    return Conic(0 * p.c, p.A, G=G, h=held * p.h, cones=p.cones, **bounds)


def assert_irreducible(problem, conflict):
    members = members_of(conflict)
    proof = SimpleNamespace(status="infeasible", certificate=conflict.certificate)
    conic = isinstance(problem, Conic)
    (assert_conic_infeasible if conic else assert_infeasible)(only(problem, members), proof)
    rests = [only(problem, members[:k] + members[k + 1 :]) for k in range(len(members))]
    if not conic:
        assert conflict.minimal
        assert {highs(rest)[0] for rest in rests} == {"optimal"}
    elif conflict.minimal:
        for rest in rests:
            assert_conic_feasible(rest, solve(rest).x)
    else:  # only an exponential or power cone leaves a rest whose points are out of reach
        assert {type(cone) for cone in conflict.problem.cones} & {Exponential, Power}


def with_conflict(seed, m=12, n=15, units=0):
    """One more row contradicts a sum of some sides."""
    rng, data = np.random.default_rng(seed), planted(seed, m=m, n=n)[0]
    normals = np.vstack([data["A"], np.eye(n)])
    limits = np.r_[data["row_upper"], data["upper"]]
    y = rng.random(m + n) * (rng.random(m + n) < 0.3) * np.isfinite(limits)
    A = np.vstack([data["A"], y @ normals])
    low = np.r_[data["row_lower"], y @ np.nan_to_num(limits, posinf=0) + 0.1]
    down, across = (10.0 ** rng.uniform(-units, units, size) for size in A.shape)
    return LP(
        data["c"] * across, down[:, None] * A * across, row_lower=down * low,
        row_upper=down * np.r_[data["row_upper"], np.inf],
        lower=data["lower"] / across, upper=data["upper"] / across,
    )  # fmt: skip


def chain(length):
    """Each variable is above the last, and the last is below the first."""
    A = sp.eye_array(length) - sp.eye_array(length, k=-1) - sp.eye_array(length, k=length - 1)
    names = [f"ramp[{k}]" for k in range(length - 1)]
    return LP(np.zeros(length), A, row_lower=1, row_names=["cycle", *names])


@pytest.mark.parametrize("units", [0, 3])
@seeded(15)
def test_a_planted_conflict_in_an_lp(units, seed):
    problem = with_conflict(seed, units=units)
    before = pickle.dumps(problem)
    assert_irreducible(problem, find_conflict(problem))
    assert pickle.dumps(problem) == before


@seeded(60)
def test_an_awkward_lp_has_a_conflict_or_a_ray_just_when_highs_says(seed):
    problem = LP(**awkward(seed))
    status, conflict, ray = highs(problem)[0], find_conflict(problem), find_ray(problem)
    assert (conflict is not None, ray is not None) == (
        status == "infeasible",
        status == "unbounded",
    )
    if conflict is not None and conflict.certificate is not None:
        assert_irreducible(problem, conflict)
    if ray is not None:
        point = solve(problem).x
        assert_unbounded(
            problem, SimpleNamespace(status=status, x=point, certificate=ray.direction)
        )
        assert list(ray.columns) == list(np.flatnonzero(ray.direction))


@pytest.mark.parametrize("kinds", KINDS)
@seeded(8)
def test_a_planted_conflict_among_cones(kinds, seed):
    problem = Conic(**planted_conic(seed, kinds, "infeasible")[0])
    before = pickle.dumps(problem)
    assert_irreducible(problem, find_conflict(problem))
    assert pickle.dumps(problem) == before


def test_of_many_discs_only_the_few_that_miss_each_other():
    centres = np.random.default_rng(0).uniform(-1, 1, (300, 2))
    G, h = np.tile([[0, 0], [-1, 0], [0, -1]], (300, 1)), np.c_[np.full(300, 1.2), -centres].ravel()
    problem = Conic([0, 0], G=G, h=h, cones=[SecondOrder(3)] * 300)
    conflict = find_conflict(problem)
    assert len(conflict.cones) <= 3  # by Helly's theorem
    assert_irreducible(problem, conflict)


def test_an_impossible_demand_in_a_large_plan():
    problem = expansion(6, 400, most=3e4)
    low, high = problem.row_lower.copy(), problem.row_upper.copy()
    low[1000] = high[1000] = 1e9
    problem.row_lower, problem.row_upper = low, high
    conflict = find_conflict(problem)
    assert 1000 in conflict.rows
    assert conflict.minimal
    assert solve(conflict.problem).status == "infeasible"


def test_crossed_bounds_and_an_empty_row():
    crossed = find_conflict(QP(np.eye(2), [1, 1], lower=[0, 3], upper=2))
    assert (members_of(crossed), crossed.certificate) == ([("lower", 1), ("upper", 1)], None)
    assert members_of(find_conflict(LP([1], [[1], [1]], row_lower=[0, 2], row_upper=1))) == [
        ("rows", 1)
    ]
    empty = find_conflict(LP([1], [[1], [0]], row_lower=1))
    assert members_of(empty) == [("rows", 1)]
    assert "0 >= 1" in str(empty)


def test_it_is_written_out_with_shares_and_shifts():
    names = {"row_names": ["demand", "line\x1b"], "column_names": ["coal", "wind"]}
    problem = LP(
        [1, 1],
        [[1, 1], [2, 0]],
        row_lower=[10, None],
        row_upper=[None, 4],
        upper=[None, 4],
        **names,
    )
    assert [line.split() for line in str(find_conflict(problem)).splitlines()[2:]] == [
        ["62%", "-4", "demand", "coal", "+", "wind", ">=", "10"],
        ["25%", "+4", "upper", "bound", "of", "wind", "wind", "<=", "4"],
        [r"12%", r"+8", r"line\x1b", r"2", r"coal", r"<=", r"4"],
    ]


def test_a_long_conflict_is_grouped_and_can_be_kept(tmp_path):
    conflict = pickle.loads(pickle.dumps(find_conflict(chain(200))))
    lines = str(conflict).splitlines()
    assert len(lines) < 20
    assert lines[2].split()[1:] == [
        "199",
        "ramp",
        "ramp[0]",
        "...",
        "ramp[198]",
    ]
    write(conflict.problem, tmp_path / "conflict.mps")
    assert solve(read(tmp_path / "conflict.mps")).status == "infeasible"


def press_ctrl_c():
    signal.raise_signal(signal.SIGINT)


def stop_at_solve(count, how):
    begun = []

    def monitor(progress):
        begun.extend([progress] * (progress.phase == "setup" and progress.iteration == 0))
        return len(begun) >= count and how()

    return monitor


@pytest.mark.usefixtures("ctrl_c")
def test_cut_short_it_gives_the_conflict_so_far():
    problem = with_conflict(1)
    conflict = find_conflict(problem, monitor=stop_at_solve(2, lambda: True))
    assert not conflict.minimal
    assert "may not be minimal" in str(conflict)
    assert highs(only(problem, members_of(conflict)))[0] == "infeasible"

    with pytest.raises(KeyboardInterrupt) as caught:
        find_conflict(problem, monitor=stop_at_solve(2, press_ctrl_c))
    assert members_of(caught.value.conflict) == members_of(conflict)


@pytest.mark.usefixtures("ctrl_c")
def test_cut_short_before_any_conflict():
    problem = hard_lp()
    with pytest.raises(TimeoutError, match="time_limit"):
        find_conflict(problem, time_limit=1e-4)
    with pytest.raises(KeyboardInterrupt) as caught:
        find_conflict(problem, monitor=stop_at_solve(1, press_ctrl_c))
    assert caught.value.conflict is None


@seeded(30)
def test_the_deletion_filter_ends_at_one_of_the_planted_sets(seed):
    rng = np.random.default_rng(seed)
    sets = [set(rng.choice(60, 5, replace=False).tolist()) for _ in range(3)]
    found = [set(range(60))]

    def try_alone(some):
        if not any(each <= set(some) for each in sets):
            return True
        found.append(set(some))
        return found[-1]

    assert drop_by_halves(list(range(60)), try_alone)
    assert found[-1] in sets
    assert not drop_by_halves([1, 2], lambda _: False)


def test_a_ray_names_the_bound_that_would_stop_it():
    problem = LP(
        [1, 0, 0], [[1, 2, 0]], b=0, upper=[0, None, None], column_names=["debt", "cash", "idle"]
    )
    ray = find_ray(problem)
    assert ray.direction == pytest.approx([-1, 0.5, 0])
    assert "debt  falls; a lower bound" in str(ray)
    assert "cash  rises; an upper" in str(ray)
    assert "find_ray" in solve(problem).message
    assert "find_conflict" in solve(chain(3)).message


@pytest.mark.parametrize("explain", [find_conflict, find_ray])
def test_what_cannot_be_explained_is_refused(explain):
    with pytest.raises(TypeError, match="not NLP"):
        explain(NLP(lambda x: x @ x, [1.0]))
    with pytest.raises(TypeError, match="did you mean 'time_limit'"):
        explain(chain(3), timelimit=1)
