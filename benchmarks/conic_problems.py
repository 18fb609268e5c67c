"""Seeded conic problems, as CVXPY's users write them. Each is a minimum."""

from __future__ import annotations

import cvxpy as cp
import numpy as np
import scipy.sparse as sp


def _edges(nodes: int, density: float) -> tuple[np.ndarray, ...]:
    return np.nonzero(np.triu(np.random.default_rng(0).random((nodes, nodes)) < density, 1))


def theta(n: int = 200) -> cp.Problem:
    X = cp.Variable((n, n), symmetric=True)
    return cp.Problem(cp.Minimize(-cp.sum(X)), [X >> 0, cp.trace(X) == 1, X[_edges(n, 0.25)] == 0])


def correlation(n: int = 300) -> cp.Problem:
    rng, X = np.random.default_rng(0), cp.Variable((n, n), symmetric=True)
    noise, trust = rng.uniform(-0.1, 0.1, (n, n)), rng.uniform(0.3, 3, (n, n))
    estimates = np.corrcoef(rng.standard_normal((n, 20))) + noise + noise.T
    loss = cp.sum_squares(cp.multiply(trust, X - estimates))
    return cp.Problem(cp.Minimize(loss), [X >> 0, cp.diag(X) == 1])


def completion(n: int = 120) -> cp.Problem:
    rng, X = np.random.default_rng(0), cp.Variable((n, n))
    hidden = rng.standard_normal((n, 4)) @ rng.standard_normal((4, n))
    seen = np.nonzero(rng.random((n, n)) < 0.3)
    return cp.Problem(cp.Minimize(cp.normNuc(X)), [X[seen] == hidden[seen]])


def max_cut(n: int = 400) -> cp.Problem:
    x, links = cp.Variable(n), np.zeros((n, n))
    links[_edges(n, 0.02)] = 1
    laplacian = np.diag((links + links.T).sum(axis=1)) - links - links.T
    return cp.Problem(cp.Minimize(cp.sum(x)), [cp.diag(x) >> laplacian / 4])


def power_flow(buses: int = 600) -> cp.Problem:
    """A resistive grid of a long tree and short loops, relaxed in the products of its voltages."""
    rng, W = np.random.default_rng(0), cp.Variable((buses, buses), PSD=True)
    ends = np.r_[np.arange(1, buses), rng.integers(12, buses, buses // 2)]
    starts = np.maximum(ends - rng.integers(1, 12, len(ends)), 0)
    lines = sp.coo_array((rng.uniform(10, 60, len(ends)), (starts, ends)), shape=(buses, buses))
    admittance = sp.diags_array((lines + lines.T).sum(axis=0)) - lines - lines.T
    made = cp.sum(cp.multiply(admittance, W), axis=1) + rng.uniform(0.05, 0.3, buses)
    capacity = 2.0 * (np.arange(buses) % 4 == 0)
    rules = [made <= capacity, cp.diag(W) >= 0.9**2, cp.diag(W) <= 1.1**2]
    return cp.Problem(cp.Minimize(rng.uniform(1, 2, buses) @ cp.pos(made)), rules)


def stability(n: int = 20, systems: int = 8) -> cp.Problem:
    """One Lyapunov function for several linear systems."""
    rng, X = np.random.default_rng(0), cp.Variable((n, n), symmetric=True)
    dynamics = rng.standard_normal((systems, n, n)) - 1.6 * np.sqrt(n) * np.eye(n)
    return cp.Problem(cp.Minimize(cp.trace(X)), [A.T @ X + X @ A << -np.eye(n) for A in dynamics])


def denoising(n: int = 150) -> cp.Problem:
    """Total variation, with a small cone for each pixel."""
    rng, X = np.random.default_rng(0), cp.Variable((n, n))
    image = np.kron(rng.random((5, 5)), np.ones((n // 5, n // 5))) + rng.normal(0, 0.2, (n, n))
    return cp.Problem(cp.Minimize(cp.tv(X)), [cp.norm(X - image, "fro") <= 0.2 * n])


def portfolio(assets: int = 10_000, factors: int = 100) -> cp.Problem:
    rng, x = np.random.default_rng(0), cp.Variable(assets)
    exposures = sp.random_array(
        (factors, assets), density=0.2, rng=rng, data_sampler=rng.standard_normal
    )
    risks = cp.hstack([exposures @ x / 10, cp.multiply(rng.uniform(1, 3, assets), x)])
    rules = [cp.sum(x) == assets, x >= 0, cp.norm(risks) <= 6 * np.sqrt(assets)]
    return cp.Problem(cp.Minimize(-rng.standard_normal(assets) @ x), rules)


def entropy(n: int = 20_000, moments: int = 100) -> cp.Problem:
    rng, x = np.random.default_rng(0), cp.Variable(n)
    A = sp.random_array((moments, n), density=0.05, rng=rng)
    return cp.Problem(cp.Minimize(-cp.sum(cp.entr(x))), [A @ x == A @ rng.random(n)])


PROBLEMS = {  # each with the kind of its cones
    "Lovász theta, order 200": (theta, "psd"),
    "weighted nearest correlation, order 300": (correlation, "psd"),
    "matrix completion, order 240": (completion, "psd"),
    "max-cut, order 400": (max_cut, "psd"),
    "sparse power flow, order 600": (power_flow, "psd"),
    "stability, 8 blocks of order 20": (stability, "psd"),
    "denoising, 22,000 small cones": (denoising, "second-order"),
    "portfolio, 10,000 assets": (portfolio, "second-order"),
    "entropy, 20,000 exponential cones": (entropy, "exponential"),
}
