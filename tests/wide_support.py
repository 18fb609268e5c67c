"""Ordinary LPs cut into blocks, so that HiGHS can judge a WideLP."""

import numpy as np
import pytest
import scipy.sparse as sp
from support import highs

from rip2alm import LP, Columns, WideLP


def nonnegative(seed):
    """Small whole numbers: degenerate, and often infeasible or unbounded."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, 9), rng.integers(1, 25)
    A = rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < rng.uniform(0.2, 0.9))
    activity = A @ rng.integers(0, 3, n) + rng.integers(-9, 10, m) * (rng.random() < 0.4)
    gaps = rng.choice([0, 0, 1, 3, np.inf], (2, m))
    upper = np.where(rng.random(n) < rng.choice([0, 0.5]), rng.integers(0, 4, n), np.inf)
    sense = rng.choice([1, -1])
    return LP(
        sense * rng.integers(-1, 6, n), A, row_lower=activity - gaps[0],
        row_upper=activity + gaps[1], lower=0, upper=upper, offset=3, maximize=sense < 0,
    )  # fmt: skip


def covering(rows=40, columns=60_000, seed=0):
    """More columns than the pool holds."""
    rng = np.random.default_rng(seed)
    starts = np.arange(0, 4 * columns + 1, 4)
    entries = (rng.uniform(0.5, 2, 4 * columns), rng.integers(0, rows, 4 * columns), starts)
    A = sp.csc_array(entries, shape=(rows, columns))
    return LP(rng.uniform(1, 3, columns), A, row_lower=rng.uniform(1, 9, rows), lower=0)


def block_of(lp, places):
    return Columns(lp.c[places], lp.A[:, places], upper=lp.upper[places], keys=places)


class Enumeration:
    """A pricing function that looks through the given columns."""

    def __init__(self, lp, places, per_call=1):
        self.lp, self.places, self.per_call, self.weights = lp, places, per_call, []

    def price(self, y, weight):
        self.weights.append(weight)
        reduced = (weight * self.lp.c + self.lp.A.T @ y)[self.places]
        best = np.argsort(reduced, kind="stable")[: self.per_call]
        best = best[reduced[best] < 0]
        return block_of(self.lp, self.places[best]) if best.size else None


def blocks_of(lp, kind, count=3):
    """Each column's key is its place in the LP."""
    every = np.arange(len(lp.c))
    if kind == "priced":
        bounded = np.isfinite(lp.upper)
        return [block_of(lp, every[bounded]), Enumeration(lp, every[~bounded])]
    parts = np.array_split(every, count)
    if kind == "given":
        return [block_of(lp, part) for part in parts]
    return [lambda part=part: block_of(lp, part) for part in parts]


def widened(lp, blocks, **more):
    rows = {"row_lower": lp.row_lower, "row_upper": lp.row_upper}
    return WideLP(blocks, **rows, offset=lp.offset, maximize=lp.maximize, **more)


def spread(lp, support, values):
    whole = np.zeros(len(lp.c))
    whole[[key for _, key in support]] = values
    return whole


def check_against_highs(lp, result, support=None, x=None):
    """With ranks, `support` and `x` are those of all together."""
    sense = -1 if lp.maximize else 1
    rows = {"row_lower": lp.row_lower, "row_upper": lp.row_upper}
    status, optimum = highs(LP(sense * lp.c, lp.A, **rows, lower=0, upper=lp.upper))
    assert result.status == status
    if status == "infeasible":
        check_farkas(lp, result.certificate)
        return
    whole = spread(lp, support or result.support, result.x if x is None else x)
    assert np.all((whole >= 0) & (whole <= lp.upper))
    activity, room = lp.A @ whole, 1e-6 * (1 + abs(lp.A) @ whole)
    assert np.all((activity >= lp.row_lower - room) & (activity <= lp.row_upper + room))
    if status == "optimal":
        assert result.objective == pytest.approx(sense * optimum + lp.offset, rel=1e-6, abs=1e-6)
        assert result.objective == pytest.approx(lp.c @ whole + lp.offset, abs=1e-9)
        reduced = sense * lp.c + lp.A.T @ result.y
        terms = 1 + np.abs(lp.c) + abs(lp.A).T @ np.abs(result.y)
        assert np.all((reduced >= -1e-6 * terms) | np.isfinite(lp.upper))
    elif support is None:
        ray = spread(lp, result.support, result.certificate)
        assert sense * lp.c @ ray < 0
        assert np.all((ray >= 0) & ((ray == 0) | np.isinf(lp.upper)))
        change, room = lp.A @ ray, 1e-12 * np.abs(ray).max()
        assert np.all((change <= room) | np.isinf(lp.row_upper))
        assert np.all((change >= -room) | np.isinf(lp.row_lower))


def check_farkas(lp, y):
    slopes = lp.A.T @ y
    falls = slopes < -1e-12 * (abs(lp.A).T @ np.abs(y))
    allowed = y[y > 0] @ lp.row_upper[y > 0] + y[y < 0] @ lp.row_lower[y < 0]
    assert slopes[falls] @ lp.upper[falls] > allowed
