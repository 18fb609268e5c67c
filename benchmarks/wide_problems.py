"""LPs whose columns are made on demand, and the plain column generation that they race."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import highspy
import numpy as np
import scipy.sparse as sp
from scipy.spatial.distance import cdist

import rip2alm

BLOCK_COLUMNS = 2**18  # about 10 MB, which stays in the cache from its making to its pricing
ENTERING = 1e-9  # the reduced cost below which a pattern counts, in rolls


def clouds(points: int) -> tuple[Any, Any]:
    rng = np.random.default_rng(0)
    return rng.random((points, 3)), rng.random((points, 3))


def routes(sources: Any, targets: Any, chosen: range) -> rip2alm.Columns:
    """From the chosen sources to every target."""
    cost = cdist(sources[chosen], targets, "sqeuclidean")
    rows = np.empty((*cost.shape, 2), np.int32)
    rows[..., 0] = np.array(chosen)[:, None]
    rows[..., 1] = len(sources) + np.arange(len(targets))
    starts = np.arange(0, rows.size + 1, 2, dtype=np.int32)
    shape = len(sources) + len(targets), cost.size
    A = sp.csc_array((np.ones(rows.size), rows.ravel(), starts), shape=shape)
    return rip2alm.Columns(cost.ravel(), A)


def route_makers(sources: Any, targets: Any) -> list[Callable[[], rip2alm.Columns]]:
    every, step = range(len(sources)), max(BLOCK_COLUMNS // len(targets), 1)
    return [partial(routes, sources, targets, every[k : k + step]) for k in every[::step]]


class CuttingStock:
    """200 widths, cut from rolls. Pricing returns the best pattern with each of a few widths."""

    def __init__(
        self, roll: int, shares: tuple[float, float], per_call: int, seed: int = 0
    ) -> None:
        rng = np.random.default_rng(seed)
        choices = np.arange(int(shares[0] * roll), int(shares[1] * roll) + 1)
        self.widths = rng.choice(choices, 200, replace=False)
        self.demand = rng.integers(1, 101, 200).astype(float)
        self.roll, self.per_call, self.calls = roll, per_call, 0
        self.first = rip2alm.Columns(np.ones(200), np.diag(roll // self.widths))

    def price(self, y: Any, weight: float) -> rip2alm.Columns | None:
        self.calls += 1
        best = np.zeros(self.roll + 1)  # the most value that fits in each length
        for width, value in zip(self.widths[y < 0], -y[y < 0], strict=True):
            for copies in 2 ** np.arange(int(np.log2(self.roll / width)) + 1):
                shift = copies * width
                np.maximum(best[shift:], best[:-shift] + copies * value, out=best[shift:])
        gains = best[self.roll - self.widths] - y - weight
        leaders = [i for i in np.argsort(-gains)[: self.per_call] if gains[i] > ENTERING]
        keys = list(dict.fromkeys(self._pattern(i, -y, best) for i in leaders))
        return rip2alm.Columns(np.ones(len(keys)), np.transpose(keys), keys=keys) if keys else None

    def _pattern(self, item: int, values: Any, best: Any) -> tuple[int, ...]:
        counts, left = np.zeros(len(values), int), self.roll
        while True:
            counts[item] += 1
            left -= self.widths[item]
            if best[left] == 0:
                return tuple(counts.tolist())
            fits = np.flatnonzero(self.widths <= left)
            item = fits[np.argmax(best[left - self.widths[fits]] + values[fits])]

    def problem(self) -> rip2alm.WideLP:
        return rip2alm.WideLP([self.first, self], row_lower=self.demand)

    def plain_loop(self) -> float:
        """Solves the restricted LP by HiGHS from its last basis, prices, and repeats."""
        highs = highspy.Highs()
        highs.silent()
        highs.addRows(200, self.demand, np.full(200, np.inf), 0, [], [], [])
        columns: rip2alm.Columns | None = self.first
        while columns is not None:
            A, count = columns.A, len(columns.c)
            bounds = np.zeros(count), np.full(count, np.inf)
            highs.addCols(count, columns.c, *bounds, A.nnz, A.indptr[:-1], A.indices, A.data)
            highs.run()
            y = -np.array(highs.getSolution().row_dual)
            columns = self.price(y, 1.0)
            if columns is not None and min(columns.c + columns.A.T @ y) > -1e-6:
                break  # at rip2alm's tolerance
        return float(highs.getObjectiveValue())
