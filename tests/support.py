"""Problems with known answers, and checks that share no code with the product."""

import os
from pathlib import Path

import numpy as np
import scipy.optimize
import scipy.sparse as sp
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from rip2alm import LP, QP

ROOT = Path(__file__).resolve().parent.parent
BACKENDS = ["native", "numpy"]
FIELDS = ("c", "A", "row_lower", "row_upper", "lower", "upper")


def seeded(examples):
    """Runs a test on the first seeds. RIP2ALM_EFFORT=10 takes ten times as many."""
    examples *= int(os.environ.get("RIP2ALM_EFFORT", "1"))
    rules = settings(
        max_examples=examples, derandomize=True, deadline=None, database=None,
        suppress_health_check=list(HealthCheck), phases=[Phase.generate],
    )  # fmt: skip
    # Not st.integers, whose draws change with the constants that Hypothesis finds in the source.
    return lambda test: rules(given(seed=st.sampled_from(range(examples)))(test))


def data_of(problem):
    extra = {"P": problem.P} if isinstance(problem, QP) else {}
    return {name: getattr(problem, name) for name in FIELDS} | extra


def build(data):
    return QP(**data) if "P" in data else LP(**data)


def standard_lp(seed, m=8, n=20):
    """min cᵀx, Ax = b, x ≥ 0 with its only saddle point (x, y)."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((m, n))
    x = np.r_[0.5 + rng.random(m), np.zeros(n - m)]
    y = rng.standard_normal(m)
    c = np.r_[np.zeros(m), 0.5 + rng.random(n - m)] - A.T @ y
    return LP(c, A, b=A @ x, lower=0), x, y


def planted(seed, quadratic=False, m=6, n=10):
    """Every kind of row and bound around a vertex x that is the only solution."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((m, n))
    x = rng.standard_normal(n)
    tight = rng.permutation(m + n) < n
    side = rng.choice([-1, 1], m + n)
    multiplier = tight * side * (0.5 + rng.random(m + n))
    value = np.r_[A @ x, x]
    room = np.where(rng.random((2, m + n)) < 0.5, np.inf, 0.5 + rng.random((2, m + n)))
    equal = tight & (rng.random(m + n) < 0.3)
    low = np.where(equal | (multiplier < 0), value, value - room[0])
    high = np.where(equal | (multiplier > 0), value, value + room[1])
    root = rng.standard_normal((n // 2, n)) * quadratic
    P = root.T @ root
    c = -(P @ x + A.T @ multiplier[:m] + multiplier[m:])
    data = {"c": c, "A": A, "row_lower": low[:m], "row_upper": high[:m]}
    data |= {"lower": low[m:], "upper": high[m:]}
    return data | ({"P": P} if quadratic else {}), x


def awkward(seed):
    """Small whole numbers: degenerate, with repeated and empty rows, free and fixed columns."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(0, 9), rng.integers(1, 9)
    A = rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < rng.uniform(0.2, 0.9))
    if m > 2:
        A[0] = A[1] + rng.integers(-1, 2) * A[2]
    x = rng.integers(-2, 3, n)

    def around(value):
        gaps = rng.choice([0, 0, 1, 3, np.inf, np.inf], (2, len(value)))
        return value - gaps[0], value + gaps[1]

    rows, box = around(A @ x + rng.integers(-2, 3, m) * (rng.random() < 0.3)), around(x)
    return dict(zip(FIELDS, (rng.integers(-3, 4, n), A, *rows, *box), strict=True))


def transport(sources, sinks, seed=0):
    rng = np.random.default_rng(seed)
    A = sp.vstack(
        [
            sp.kron(sp.eye_array(sources), np.ones((1, sinks))),
            sp.hstack([sp.eye_array(sinks)] * sources),
        ]
    )
    supply, demand = rng.random(sources), rng.random(sinks)
    b = np.r_[supply / supply.sum(), demand / demand.sum()]
    return LP(rng.random(sources * sinks), A, b=b, lower=0)


def hard_lp(m=4000, seed=0):
    """Its factors fill in completely, so that a solve takes many seconds."""
    rng = np.random.default_rng(seed)
    A = sp.random_array(
        (m, 3 * m), density=10 / m, random_state=rng, data_sampler=rng.standard_normal
    )
    return LP(rng.random(3 * m), A, b=A @ rng.random(3 * m), lower=0)


def highs(problem):
    """Status and objective by HiGHS. Feasibility is settled first: HiGHS may leave that open."""
    A = sp.csc_matrix(problem.A.tocoo())
    A.indices, A.indptr = A.indices.astype(np.int32), A.indptr.astype(np.int32)  # for SciPy 1.13
    rows = scipy.optimize.LinearConstraint(A, problem.row_lower, problem.row_upper)
    box = scipy.optimize.Bounds(problem.lower, problem.upper)
    given = {"constraints": [rows] if problem.A.shape[0] else [], "bounds": box}
    if scipy.optimize.milp(0 * problem.c, **given).status == 2:
        return "infeasible", None
    found = scipy.optimize.milp(problem.c, **given)
    return ("optimal", found.fun) if found.success else ("unbounded", None)


def _worth(multiplier, low, high):
    return np.sum(multiplier * np.where(multiplier > 0, high, np.where(multiplier < 0, low, 0)))


def assert_feasible(problem, x, tol=1e-5):
    assert np.all((problem.lower <= x) & (x <= problem.upper))
    slack = tol * (1 + abs(problem.A) @ np.abs(x))
    assert np.all(problem.row_lower - slack <= problem.A @ x)
    assert np.all(problem.A @ x <= problem.row_upper + slack)


def assert_optimal(problem, result, tol=1e-5):
    assert result.status == "optimal"
    x, y, z = result.x, result.y, result.z
    assert_feasible(problem, x, tol)
    gradient = (problem.c + (problem.P @ x if isinstance(problem, QP) else 0)) * (
        -1
    ) ** problem.maximize
    terms = 1 + np.abs(gradient) + np.abs(problem.c) + abs(problem.A.T) @ np.abs(y)
    assert np.all(np.abs(gradient + problem.A.T @ y + z) <= tol * terms)
    worth = _worth(y, problem.row_lower, problem.row_upper) + _worth(
        z, problem.lower, problem.upper
    )
    assert abs(gradient @ x + worth) <= tol * (1 + abs(result.objective))


def assert_infeasible(problem, result):
    assert result.status == "infeasible"
    y = result.certificate
    z = -(problem.A.T @ y)
    z[np.abs(z) <= 1e-7 * (abs(problem.A.T) @ np.abs(y))] = 0
    assert (
        _worth(y, problem.row_lower, problem.row_upper) + _worth(z, problem.lower, problem.upper)
        < 0
    )


def assert_unbounded(problem, result):
    assert result.status == "unbounded"
    assert_feasible(problem, result.x)
    d = result.certificate
    assert problem.c @ d < 0
    assert_feasible(problem, result.x + 1e3 * d)
    if isinstance(problem, QP):
        assert np.abs(problem.P @ d).max() <= 1e-7 * abs(problem.P).max()


PROOFS = {"optimal": assert_optimal, "infeasible": assert_infeasible, "unbounded": assert_unbounded}


def one_sided(seed, sign=1):
    """A planted LP for tools without ranges: each row keeps one finite bound, or is an equation.

    Its x, duals and reduced costs are unique. With sign −1 it is the same problem, maximised.
    """
    data, x = planted(seed)
    low, high, activity = data["row_lower"], data["row_upper"], data["A"] @ x
    keeps_low = activity - low <= high - activity
    free = np.isinf(low) & np.isinf(high)
    data["row_lower"] = np.where(
        free, activity - 1, np.where(keeps_low | (low == high), low, -np.inf)
    )
    data["row_upper"] = np.where(keeps_low & (low != high), np.inf, high)
    return LP(**data | {"c": sign * data["c"]}, maximize=sign < 0)


def relations(lp, bodies):
    """The rows of a one-sided LP, as comparisons of a tool's expressions."""
    for body, low, high in zip(bodies, lp.row_lower.tolist(), lp.row_upper.tolist(), strict=True):
        yield body == low if low == high else body >= low if low > -np.inf else body <= high


def box_of(lp):
    """Each column's bounds, with None where there is none."""
    pairs = zip(lp.lower.tolist(), lp.upper.tolist(), strict=True)
    return [tuple(end if np.isfinite(end) else None for end in pair) for pair in pairs]


def dot(coefficients, variables):
    return sum(a * v for a, v in zip(np.ravel(coefficients).tolist(), variables, strict=True))


def expansion(zones, hours, seed=0, money=1.0, most=np.inf):
    """Capacities of wind, gas, storage and lines in a ring, and their use in every hour.

    Capacities are at most `most`. Flows are free, and each limit is a row.
    """
    rng, size = np.random.default_rng(seed), zones * hours
    eye, built = sp.eye_array(size), sp.kron(sp.eye_array(zones), np.ones((hours, 1)))
    wind = sp.diags_array(np.abs(np.sin(np.cumsum(0.2 * rng.standard_normal(size)))))
    earlier = sp.kron(sp.eye_array(zones), np.roll(np.eye(hours), 1, axis=0))
    ring = eye - sp.kron(np.roll(np.eye(zones), 1, axis=0), sp.eye_array(hours))
    equations = [
        {0: eye, 1: eye, 3: -eye, 4: eye, 5: ring},
        {2: eye - earlier, 3: -0.9 * eye, 4: 1.1 * eye},
    ]
    limits = [{0: eye, 6: -wind @ built}, {1: eye, 7: -built}, {2: eye, 8: -built}]
    limits += [{5: sign * eye, 9: -built} for sign in (1, -1)]
    demand = np.repeat(rng.lognormal(8, 0.7, zones), hours) * rng.uniform(0.7, 1.3, size)
    rhs, widths = np.r_[demand, np.zeros(6 * size)], np.repeat([size, zones], [6, 4])
    costs = np.r_[0.01, 70, 0, 0, 0.1, 0, hours * np.array([12, 6, 1.5, 1])]
    return LP(
        money * np.repeat(costs, widths),
        sp.block_array([[row.get(k) for k in range(10)] for row in equations + limits]),
        row_lower=np.where(np.arange(7 * size) < 2 * size, rhs, -np.inf),
        row_upper=rhs,
        lower=np.repeat(np.where(np.arange(10) == 5, -np.inf, 0), widths),
        upper=np.repeat(np.where(np.arange(10) < 6, np.inf, most), widths),
    )


def dual_of(lp):
    """For an LP whose variables are free or at least 0, and whose rows are equations or limits."""
    return LP(
        lp.row_upper,
        lp.A.T,
        row_lower=np.where(np.isinf(lp.lower), lp.c, -np.inf),
        row_upper=lp.c,
        upper=np.where(np.isinf(lp.row_lower), 0, np.inf),
        maximize=True,
    )


def freight(side, goods, seed=0):
    """Goods that share the arcs of a grid, each from one place to a few others, or else bought."""
    rng, nodes = np.random.default_rng(seed), side * side
    step = sp.eye_array(side - 1, side, k=1) - sp.eye_array(side - 1, side)
    edges = sp.vstack([sp.kron(step, sp.eye_array(side)), sp.kron(sp.eye_array(side), step)]).T
    arcs, each = 2 * edges.shape[1], sp.eye_array(goods)
    demand = rng.uniform(1, 9, (goods, nodes)) * (rng.random((goods, nodes)) < 0.2)
    least = demand.copy()
    least[range(goods), rng.integers(nodes, size=goods)] = -np.inf
    blocks = [
        [sp.kron(each, sp.hstack([edges, -edges])), sp.eye_array(goods * nodes)],
        [sp.kron(np.ones((1, goods)), sp.eye_array(arcs)), None],
    ]
    return LP(
        np.r_[rng.uniform(1, 3, goods * arcs), np.full(goods * nodes, 200.0)],
        sp.block_array(blocks),
        row_lower=np.r_[least.ravel(), np.full(arcs, -np.inf)],
        row_upper=np.r_[demand.ravel(), rng.uniform(0.1, 0.5, arcs) * goods * side],
        lower=0,
    )
