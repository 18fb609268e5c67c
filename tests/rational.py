"""The true answer to a small LP or QP, in exact arithmetic on its floating-point data."""

from fractions import Fraction
from itertools import product

import numpy as np

exact = np.vectorize(Fraction, otypes=[object])


def _inequalities(problem):
    """G x ≤ h for every finite bound of a row or column."""
    normals = np.vstack([problem.A.toarray(), np.eye(len(problem.c))])
    G = np.vstack([normals, -normals])
    h = np.r_[problem.row_upper, problem.upper, -problem.row_lower, -problem.lower]
    return exact(G[np.isfinite(h)]), exact(h[np.isfinite(h)])


def _eliminate(table, row, column):
    table[row] /= table[row, column]
    for i in np.flatnonzero(table[:, column]):
        if i != row:
            table[i] -= table[i, column] * table[row]


def _standard_minimum(M, b, cost):
    """min costᵀv, M v = b, v ≥ 0, by two phases of Bland's rule. None if infeasible."""
    m, n = M.shape
    sign = np.where(b < 0, -1, 1).astype(object)[:, None]
    body = np.hstack([sign * M, exact(np.eye(m)), sign * b[:, None]])
    phase_one = -body.sum(axis=0)
    phase_one[n:-1] = 0
    table = np.vstack([body, np.r_[cost, exact(np.zeros(m + 1))], phase_one])
    basis = list(range(n, n + m))
    for objective in (m + 1, m):
        while len(entering := np.flatnonzero(table[objective, :n] < 0)):
            column = table[:m, entering[0]]
            # An artificial variable that is still basic in phase two must stay at 0.
            rows = [
                i
                for i in range(m)
                if column[i] > 0 or (objective == m and column[i] and basis[i] >= n)
            ]
            if not rows:
                return -np.inf
            row = min(rows, key=lambda i, a=column: (table[i, -1] / a[i], basis[i] < n, basis[i]))
            _eliminate(table, row, entering[0])
            basis[row] = entering[0]
        if table[m + 1, -1] < 0:
            return None
    return -table[m, -1]


def lp_answer(problem):
    """Status and objective, from the dual: min hᵀv subject to Gᵀv = −c, v ≥ 0."""
    G, h = _inequalities(problem)
    c = exact(problem.c)
    if _standard_minimum(G.T, 0 * c, h) == -np.inf:
        return "infeasible", None
    dual = _standard_minimum(G.T, -c, h)
    return ("unbounded", None) if dual is None else ("optimal", float(-dual))


def _solve(K, rhs):
    table = np.hstack([K, rhs[:, None]])
    for k in range(len(K)):
        if not len(rows := k + np.flatnonzero(table[k:, k])):
            return None
        table[[k, rows[0]]] = table[[rows[0], k]]
        _eliminate(table, k, k)
    return table[:, -1]


def qp_objective(problem):
    """Of a QP with one solution, equations for rows and few bounds, by trying each active set."""
    P, c, A, b = map(
        exact, (problem.P.toarray(), problem.c, problem.A.toarray(), problem.row_upper)
    )
    n, ends = len(c), list(zip(problem.lower, problem.upper, strict=True))
    values = []
    for held in product(*([None, *filter(np.isfinite, pair)] for pair in ends)):
        fixed = [j for j in range(n) if held[j] is not None]
        E = np.vstack([A, exact(np.eye(n))[fixed]])
        K = np.block([[P, E.T], [E, exact(np.zeros((len(E), len(E))))]])
        found = _solve(K, np.array([*-c, *b, *(Fraction(held[j]) for j in fixed)]))
        if found is not None and all(
            low <= v <= high for v, (low, high) in zip(found, ends, strict=False)
        ):
            values.append(found[:n] @ (P @ found[:n] / 2 + c))
    return float(min(values))


def certificate_error(problem, result):
    """The relative change to the entries of A that makes the certificate an exact proof."""
    A, v = exact(problem.A.toarray()), exact(result.certificate)
    if result.status == "infeasible":
        M, low, high = -A.T, np.isinf(problem.lower), np.isinf(problem.upper)
    else:
        M, low, high = A, np.isfinite(problem.row_lower), np.isfinite(problem.row_upper)
    sums, terms = M @ v, np.abs(M) @ np.abs(v)
    wrong = ((sums < 0) & low) | ((sums > 0) & high)
    return float(max(np.abs(sums[wrong]) / terms[wrong], default=0))
