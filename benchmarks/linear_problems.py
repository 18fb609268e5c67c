"""Generated LPs and QPs: five shapes that suit the method, and three that do not favour it."""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations
from typing import Any

import numpy as np
import scipy.ndimage
import scipy.sparse as sp
from scipy.spatial.distance import cdist

from rip2alm import LP, QP


def _bipartite(sources: int, sinks: int, gains: Any = 1.0) -> sp.csc_array:
    """A column for each route, with 1 at its source and its gain at its sink."""
    routes = sources * sinks
    rows = np.empty((sources, sinks, 2), dtype=np.int32)
    rows[..., 0], rows[..., 1] = np.arange(sources)[:, None], sources + np.arange(sinks)
    values = np.ones((routes, 2))
    values[:, 1] = gains
    starts = np.arange(0, 2 * routes + 1, 2, dtype=np.int32)
    return sp.csc_array((values.ravel(), rows.ravel(), starts), (sources + sinks, routes))


def image_transport(side: int = 24) -> LP:
    """Moves one smooth random image onto another, at the squared distance between pixels."""
    noise = np.random.default_rng(0).standard_normal((2, side, side))
    images = scipy.ndimage.gaussian_filter(noise, (0, side / 16, side / 16)).reshape(2, -1)
    mass = np.exp(0.5 * images / images.std())
    pixels = np.indices((side, side)).reshape(2, -1).T / side
    cost = cdist(pixels, pixels, "sqeuclidean").ravel()
    b = (mass / mass.mean(axis=1, keepdims=True)).ravel()
    return LP(cost, _bipartite(side**2, side**2), b=b, lower=0)


def quadratic_transport() -> QP:
    lp = image_transport()
    return QP(1e-3 * sp.eye_array(len(lp.c)), lp.c, lp.A, b=lp.b, lower=0)


def transport_with_gains(size: int = 600) -> LP:
    rng = np.random.default_rng(0)
    A = _bipartite(size, size, rng.uniform(0.6, 1.4, size**2))
    return LP(rng.uniform(1, 100, size**2), A, b=A @ rng.random(size**2), lower=0)


def set_cover(items: int = 600, sets: int = 100_000) -> LP:
    rng = np.random.default_rng(0)
    A = sp.random_array((items, sets), density=6 / items, rng=rng).astype(bool)
    return LP(rng.uniform(1, 2, sets), A, row_lower=1, lower=0)


def clustering(nodes: int = 70) -> LP:
    """Correlation clustering: a distance for each pair, under all triangle inequalities."""
    rng = np.random.default_rng(0)
    pairs = {pair: k for k, pair in enumerate(combinations(range(nodes), 2))}
    triangles = [[pairs[p] for p in combinations(t, 2)] for t in combinations(range(nodes), 3)]
    columns = np.repeat(triangles, 3, axis=0)
    signs = np.tile(2 * np.eye(3) - 1, (len(triangles), 1))
    A = sp.csr_array((signs.ravel(), columns.ravel(), np.arange(0, columns.size + 1, 3)))
    label = rng.integers(4, size=nodes)
    alike = np.array([label[i] == label[j] for i, j in pairs])
    return LP(rng.normal(2.0 * alike - 1, 1.5), A, row_upper=0, lower=0, upper=1)


def quantile_regression(samples: int = 15_000, features: int = 100) -> LP:
    """The weights are free, and each residual is the difference of two nonnegative parts."""
    rng = np.random.default_rng(0)
    X = sp.random_array((samples, features), density=0.1, rng=rng)
    eye = sp.eye_array(samples)
    return LP(
        np.r_[np.zeros(features), np.repeat([0.8, 0.2], samples)],
        sp.hstack([X, eye, -eye]),
        b=X @ rng.standard_normal(features) + rng.standard_t(3, samples),
        lower=np.r_[np.full(features, -np.inf), np.zeros(2 * samples)],
    )


def production_plan(products: int = 200, periods: int = 100, machines: int = 20) -> LP:
    """What to make, store and buy in each period, on machines of limited capacity."""
    rng = np.random.default_rng(0)
    size = products * periods
    eye = sp.eye_array(size)
    hours = sp.random_array((machines, products), density=0.15, rng=rng)
    demand = rng.gamma(2.0, 5.0, size)
    capacity = np.tile(hours @ np.full(products, 9.5), periods)
    balance = [eye, sp.eye_array(size, k=-products) - eye, eye]
    return LP(
        np.r_[rng.uniform(1, 3, size), rng.uniform(0.05, 0.3, size), rng.uniform(6, 9, size)],
        sp.block_array([balance, [sp.kron(sp.eye_array(periods), hours, "csr"), None, None]]),
        row_lower=np.r_[demand, np.full(len(capacity), -np.inf)],
        row_upper=np.r_[demand, capacity],
        lower=0,
    )


def network_flow(nodes: int = 8000, degree: int = 4) -> LP:
    """Minimum-cost flow on a random graph: its factors fill in, but its bases are trees."""
    rng = np.random.default_rng(0)
    arcs = degree * nodes
    tail = np.arange(arcs) % nodes
    head = (tail + rng.integers(1, nodes, arcs)) % nodes
    A = sp.coo_array((np.repeat([1.0, -1], arcs), (np.r_[tail, head], np.tile(range(arcs), 2))))
    upper = rng.integers(5, 50, arcs)
    flow = rng.integers(upper) * (rng.random(arcs) < 0.1)
    return LP(rng.integers(1, 100, arcs), A, b=A @ flow, lower=0, upper=upper)


PROBLEMS: dict[str, Callable[[], LP | QP]] = {
    make.__name__.replace("_", " "): make
    for make in (
        image_transport,
        quadratic_transport,
        transport_with_gains,
        set_cover,
        clustering,
        quantile_regression,
        production_plan,
        network_flow,
    )
}
