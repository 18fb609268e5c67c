"""Generated LPs and QPs: five shapes that suit the method, and five that do not favour it."""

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


def energy_system(hours: int = 2190, zones: int = 3) -> LP:
    """Capacities of wind, sun, gas and storage in a ring of zones, and their use in every hour.

    It is written as a modelling tool would: capacity limits are rows, and flows have names of
    their own, so that there is much for presolve to remove.
    """
    rng = np.random.default_rng(0)
    size, clock = zones * hours, np.tile(np.arange(hours), zones)
    eye, each_hour = sp.eye_array(size), sp.kron(sp.eye_array(zones), np.ones((hours, 1)))
    weather = scipy.ndimage.gaussian_filter1d(rng.standard_normal((2, size)), 12)
    wind = np.clip(0.35 + 2 * weather[0], 0, 1)
    sun = np.clip(np.sin(np.pi * (clock % 24 - 6) / 12) * (0.7 + weather[1]), 0, 1)
    demand = 10 + 3 * np.sin(np.pi * (clock % 24 - 8) / 12) + rng.standard_normal(size)
    earlier = sp.kron(sp.eye_array(zones), sp.eye_array(hours, k=-1))
    ring = eye - sp.kron(np.roll(np.eye(zones), 1, axis=0), sp.eye_array(hours))
    limit = {
        name: -sp.diags_array(share * np.ones(size)) @ each_hour
        for name, share in {"wind": wind, "sun": sun, "gas": 1, "store": 1, "rate": 0.25}.items()
    }
    equations = [
        {"wind": eye, "sun": eye, "gas": eye, "out": eye, "in": -eye, "flow": ring, "load": -eye},
        {"load": eye},
        {"level": eye - earlier, "in": -0.9 * eye, "out": eye / 0.9},
        {"fuel": eye, "gas": -2.5 * eye},
    ]
    limits = [{name: eye, f"built {name}": limit[name]} for name in ("wind", "sun", "gas")]
    limits += [{"level": eye, "built store": limit["store"]}]
    limits += [{name: eye, "built store": limit["rate"]} for name in ("in", "out")]
    names = list(dict.fromkeys(name for row in equations + limits for name in row))
    costs = {"built wind": 14, "built sun": 6, "built gas": 5, "built store": 1.5}
    prices = {name: hours * cost for name, cost in costs.items()} | {"fuel": 40}
    widths = [zones if name in costs else size for name in names]
    rhs = np.r_[np.zeros(size), demand, np.zeros(size * (len(equations) + len(limits) - 2))]
    return LP(
        np.repeat([prices.get(name, 0) for name in names], widths),
        sp.block_array([[row.get(name) for name in names] for row in equations + limits]),
        row_lower=np.where(np.arange(len(rhs)) < size * len(equations), rhs, -np.inf),
        row_upper=rhs,
        lower=np.repeat([-3 if name == "flow" else 0 for name in names], widths),
        upper=np.repeat([3 if name == "flow" else np.inf for name in names], widths),
    )


def scenario_tree(stages: int = 7, branches: int = 4, assets: int = 5) -> LP:
    """What to hold, buy and sell at each node of a tree of returns, to meet a target at the end."""
    rng = np.random.default_rng(0)
    nodes, leaves = (branches**stages - 1) // (branches - 1), branches ** (stages - 1)
    child = np.arange(1, nodes)
    parent = sp.coo_array((np.ones(nodes - 1), (child, (child - 1) // branches)), (nodes, nodes))
    growth = sp.diags_array(
        rng.lognormal(0.02, np.linspace(0.01, 0.2, assets), (nodes, assets)).ravel()
    )
    eye, total = sp.eye_array(nodes * assets), sp.kron(sp.eye_array(nodes), np.ones((1, assets)))
    final, deviation = sp.csr_array(total)[-leaves:], sp.eye_array(leaves)
    blocks = [
        [eye - growth @ sp.kron(parent, sp.eye_array(assets)), -eye, eye, None, None],
        [None, 1.005 * total, -0.995 * total, None, None],
        [final, None, None, deviation, -deviation],
    ]
    return LP(
        np.r_[np.zeros(3 * nodes * assets), np.repeat([4.0, -1], leaves)],
        sp.block_array(blocks),
        b=np.r_[np.zeros(nodes * assets), 100, np.zeros(nodes - 1), np.full(leaves, 130)],
        lower=0,
    )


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
        energy_system,
        scenario_tree,
    )
}
