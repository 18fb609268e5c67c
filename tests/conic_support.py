"""Conic problems with known answers, and checks that share no code with the product."""

import numpy as np
import scipy.sparse as sp
from support import _worth, assert_feasible

from rip2alm import Conic
from rip2alm.cones import PSD, Exponential, Power, SecondOrder

KINDS = {
    "psd": [PSD],
    "second-order": [SecondOrder],
    "exponential": [Exponential],
    "power": [Power],
}
KINDS["mixed"] = [PSD, SecondOrder, Exponential, Power]


def random_cone(kind, rng):
    if kind is Power:
        return Power(rng.uniform(0.1, 0.9))
    return kind() if kind is Exponential else kind(rng.integers(1, 6 if kind is PSD else 9))


def complementary(cone, rng, inside=None):
    """s in the cone and u in its dual with sᵀu = 0. `inside` names one that is to be interior."""
    a, b = 0.5 + rng.random(2)
    if isinstance(cone, PSD):
        Q, rank = np.linalg.qr(rng.standard_normal((cone.n, cone.n)))[0], rng.integers(cone.n + 1)
        sizes = (0.5 + rng.random(cone.n)) * [np.arange(cone.n) < rank, np.arange(cone.n) >= rank]
        s, u = (cone.pack(Q * size @ Q.T) for size in sizes)
        centre = cone.pack(np.eye(cone.n))
    elif isinstance(cone, SecondOrder):
        v, centre = rng.standard_normal(cone.n - 1), np.eye(cone.n)[0]
        s, u = a * np.r_[np.linalg.norm(v), v], b * np.r_[np.linalg.norm(v), -v]
    elif isinstance(cone, Exponential):
        r, centre = rng.standard_normal(), np.array([-1.0, 1, 1])
        s, u = a * np.array([r, 1, np.exp(r)]), b * np.array([-1, r - 1, np.exp(-r)])
    else:
        (x, y), sign, w = 0.5 + rng.random(2), rng.choice([-1, 1]), cone.alpha
        z, centre = x**w * y ** (1 - w), np.array([1.0, 1, 0])
        s, u = a * np.array([x, y, sign * z]), b * np.array([w * z / x, (1 - w) * z / y, -sign])
    inside = inside or rng.choice(["s", "u", "", ""])
    return (
        (s + centre, 0 * u) if inside == "s" else (0 * s, u + centre) if inside == "u" else (s, u)
    )


def planted_conic(seed, kinds="mixed", outcome="optimal"):
    """The keywords of a Conic, and its optimal value. Odd seeds put variables straight in cones."""
    rng = np.random.default_rng(seed)
    cones = [random_cone(rng.choice(KINDS[kinds]), rng) for _ in range(rng.integers(1, 5))]
    inside = {"optimal": None, "infeasible": "u", "unbounded": "s"}[outcome]
    s, u = map(np.concatenate, zip(*(complementary(k, rng, inside) for k in cones), strict=True))
    direct = seed % 2 == 1
    n = len(s) + rng.integers(3) if direct else rng.integers(2, 12)
    m = rng.integers(1 if direct else 0, n + 1)
    A, x = rng.standard_normal((m, n)), rng.standard_normal(n)
    G = -np.eye(len(s), n) * rng.uniform(0.5, 2) if direct else rng.standard_normal((len(s), n))
    multiplier = rng.choice([-1, 0, 0, 1], m + n) * (0.5 + rng.random(m + n))
    multiplier[m:] *= rng.random() < 0.5
    root = rng.standard_normal((n // 2, n)) * (rng.random() < 0.4)
    y, z = multiplier[:m], multiplier[m:]
    ray = np.zeros(n)
    if outcome == "infeasible":  # one more row, so that Aᵀy + z + Gᵀu = 0
        A, m = np.vstack([-(A.T @ y + z + G.T @ u), A]), m + 1
        multiplier = np.r_[1, multiplier]
    elif outcome == "unbounded":
        ray = np.r_[s, np.ones(n - len(s))] if direct else rng.standard_normal(n)
        G = G if direct else G - np.outer(G @ ray + s, ray) / (ray @ ray)
        root = root - np.outer(root @ ray, ray) / (ray @ ray)
    value, drift = np.r_[A @ x, x], np.r_[A @ ray, ray]
    room = np.where(rng.random((2, m + n)) < 0.6, np.inf, 0.5 + rng.random((2, m + n)))
    equal = (multiplier != 0) & (rng.random(m + n) < np.r_[np.full(m, 0.6), np.full(n, 0.1)])
    low = np.where(drift < 0, -np.inf, np.where(equal | (multiplier < 0), value, value - room[0]))
    high = np.where(drift > 0, np.inf, np.where(equal | (multiplier > 0), value, value + room[1]))
    P = root.T @ root
    c = -(P @ x + A.T @ multiplier[:m] + multiplier[m:] + G.T @ u)
    if outcome == "infeasible":
        low[0], high[0], c = -np.inf, value[0] - 1, rng.standard_normal(n)
    elif outcome == "unbounded":
        c = c - (c @ ray + 1) * ray / (ray @ ray)
    data = {"c": c, "A": A, "row_lower": low[:m], "row_upper": high[:m], "lower": low[m:]}
    data |= {"upper": high[m:], "G": G, "h": G @ x + s, "cones": cones, "P": P if P.any() else None}
    return data, x @ P @ x / 2 + c @ x


def symmetry(cone, rng):
    """A random map of the cone onto itself, which sets its entries' units up to 1e8 apart."""
    s, t = 10 ** rng.uniform(-4, 4, 2)
    if isinstance(cone, PSD):
        units, (i, j) = 10 ** rng.uniform(-2, 2, cone.n), np.triu_indices(cone.n)
        return np.diag(units[i] * units[j])
    if isinstance(cone, Power):
        return np.diag([s, t, s**cone.alpha * t ** (1 - cone.alpha)])
    if isinstance(cone, Exponential):
        return s * np.array([[1, np.log(t), 0], [0, 1, 0], [0, 0, t]])
    T, angle = np.eye(cone.n), np.log(t) * 0.7
    if cone.n > 1:
        pair = np.ix_(*[[0, rng.integers(1, cone.n)]] * 2)
        T[pair] = [[np.cosh(angle), np.sinh(angle)], [np.sinh(angle), np.cosh(angle)]]
    return s * T


def square_below(kind, a, b, **bounds):
    """max x with x² ≤ ab."""
    cone, h, g = {
        "psd": (PSD(2), [a, 0, b], [0, np.sqrt(2), 0]),
        "power": (Power(0.5), [a, b, 0], [0, 0, 1]),
        "second-order": (SecondOrder(3), [a + b, a - b, 0], [0, 0, 2]),
    }[kind]
    return Conic([1], G=-np.c_[g], h=h, cones=[cone], maximize=True, **bounds)


def theta(nodes, density, seed=0):
    """Lovász's number of a random graph, with a matrix variable."""
    cone, (i, j) = PSD(nodes), np.triu_indices(nodes)
    edges = np.flatnonzero((i != j) & (np.random.default_rng(seed).random(cone.size) < density))
    identity = sp.eye_array(cone.size, format="csr")
    A = sp.vstack([sp.csr_array(cone.pack(np.eye(nodes))[None]), identity[edges]])
    return Conic(
        cone.pack(np.ones((nodes, nodes))), A, b=np.r_[1, 0 * edges],
        G=-identity, h=0, cones=[cone], maximize=True,
    )  # fmt: skip


def in_cone(cone, v, room, dual=False):
    """Whether v is within about `room` of the cone, or of its dual."""
    if isinstance(cone, PSD):
        return np.linalg.eigvalsh(cone.unpack(v))[0] >= -room
    if isinstance(cone, SecondOrder):
        return np.linalg.norm(v[1:]) <= v[0] + room
    if isinstance(cone, Exponential):
        x, y, z = v + (room + 1e-300) * np.array([-1, 1, 1])
        x, y = (x - y, -x) if dual else (x, y)
        return y > 0 and z > 0 and x <= y * (np.log(z) - np.log(y))
    weights = np.array([cone.alpha, 1 - cone.alpha])
    base = (v[:2] + room) / (weights if dual else 1)
    return (base >= 0).all() and np.prod(base**weights) + room >= abs(v[2])


def assert_in_cones(problem, v, terms, tol, dual=False):
    ends = np.cumsum([cone.size for cone in problem.cones])[:-1]
    for cone, part, size in zip(
        problem.cones, np.split(v, ends), np.split(terms, ends), strict=True
    ):
        assert in_cone(cone, part, tol * np.linalg.norm(size), dual)


def assert_conic_feasible(problem, x, tol=1e-5):
    assert_feasible(problem, x, tol)
    terms = 1 + np.abs(problem.h) + abs(problem.G) @ np.abs(x)
    assert_in_cones(problem, problem.h - problem.G @ x, terms, tol)


def _support(problem, y, z, u):
    rows, box = (problem.row_lower, problem.row_upper), (problem.lower, problem.upper)
    return _worth(y, *rows) + _worth(z, *box) + problem.h @ u


def assert_conic_optimal(problem, result, tol=1e-5):
    assert result.status == "optimal"
    x, y, z, u = result.x, result.y, result.z, result.u
    assert_conic_feasible(problem, x, tol)
    assert_in_cones(problem, u, 1 + np.abs(u), 1e-12, dual=True)
    curved = 0 * x if problem.P is None else problem.P @ x
    gradient = (problem.c + curved) * (-1) ** problem.maximize
    terms = 1 + np.abs(problem.c) + np.abs(curved) + abs(problem.A.T) @ np.abs(y)
    residual = gradient + problem.A.T @ y + z + problem.G.T @ u
    assert np.all(np.abs(residual) <= tol * (terms + abs(problem.G.T) @ np.abs(u)))
    assert abs(gradient @ x + _support(problem, y, z, u)) <= tol * (1 + abs(result.objective))


def assert_conic_infeasible(problem, result):
    assert result.status == "infeasible"
    y, u = np.split(result.certificate, [problem.A.shape[0]])
    assert_in_cones(problem, u, u, 1e-11, dual=True)
    z = -(problem.A.T @ y + problem.G.T @ u)
    z[np.abs(z) <= 1e-12 * (abs(problem.A.T) @ np.abs(y) + abs(problem.G.T) @ np.abs(u))] = 0
    assert _support(problem, y, z, u) < 0


def assert_conic_unbounded(problem, result):
    assert result.status == "unbounded"
    d = result.certificate
    assert problem.c @ d < 0
    assert_in_cones(problem, -(problem.G @ d), abs(problem.G) @ np.abs(d), 1e-11)
    for far in (0, 1e3):
        assert_conic_feasible(problem, result.x + far * d)
    if problem.P is not None:
        assert np.abs(problem.P @ d).max() <= 1e-11 * abs(problem.P).max()


CONIC_PROOFS = {
    "optimal": assert_conic_optimal,
    "infeasible": assert_conic_infeasible,
    "unbounded": assert_conic_unbounded,
}
