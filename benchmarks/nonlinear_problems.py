"""Five large convex programs, each as users of rip2alm, CVXPY and CasADi would state it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import casadi as ca
import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from scipy.optimize import nnls
from scipy.sparse.linalg import LinearOperator
from scipy.special import expit, xlogy

from rip2alm import NLP
from rip2alm.prox import L1


@dataclass
class Case:
    """A peer's model returns (model, map from its solution to the NLP's x).

    Where no peer finishes, `floor` turns any x into a lower bound on the optimum, by duality.
    """

    nlp: NLP
    cvxpy: Callable[[], tuple[cp.Problem, Callable[[], Any]]]
    casadi: Callable[[], tuple[dict[str, Any], dict[str, Any], Callable[[Any], Any]]]
    floor: Callable[[Any], float] | None = None


def _dm(matrix: Any) -> ca.DM:
    return ca.DM(sp.csc_matrix(matrix))


def logistic(samples: int = 32_561, features: int = 123) -> Case:
    """l1-regularised logistic regression with a norm and a fairness constraint, on one-hot data."""
    rng = np.random.default_rng(0)
    groups = np.array_split(np.arange(features), 14)
    picks = [rng.choice(g, samples, p=rng.dirichlet(np.ones(len(g)))) for g in groups]
    rows = np.tile(np.arange(samples), len(groups))
    X = sp.csr_array((np.ones(len(rows)), (rows, np.concatenate(picks))), (samples, features))
    score = X @ rng.standard_normal(features)
    labels = np.where(rng.random(samples) < expit(score - np.quantile(score, 0.75)), 1.0, -1.0)
    sensitive = (score + 3 * rng.standard_normal(samples) > score.mean()).astype(float)
    covariance = X.T @ (sensitive - sensitive.mean()) / samples
    Z = sp.csr_array(sp.diags_array(labels) @ X)
    weight, radius, slack = 1e-3, 3.0, 0.05

    def hess(w: Any) -> Any:
        p = expit(Z @ w)
        return Z.T @ (sp.diags_array(p * (1 - p) / samples) @ Z)

    nlp = NLP(
        lambda w: np.logaddexp(0, -(Z @ w)).mean(),
        np.zeros(features),
        grad=lambda w: -(Z.T @ expit(-(Z @ w))) / samples,
        hess=hess,
        h=L1(weight),
        g=lambda w: [w @ w - radius**2],
        jac=lambda w: 2 * w[None],
        g_hess=lambda w, mu: 2 * mu[0] * sp.eye_array(features),
        A=covariance[None],
        row_lower=-slack,
        row_upper=slack,
    )

    def with_cvxpy() -> Any:
        w = cp.Variable(features)
        loss = cp.sum(cp.logistic(-Z @ w)) / samples + weight * cp.norm1(w)
        limits = [cp.norm2(w) <= radius, cp.abs(covariance @ w) <= slack]
        return cp.Problem(cp.Minimize(loss), limits), lambda: w.value

    def with_casadi() -> Any:
        parts = ca.MX.sym("parts", 2 * features)
        w = parts[:features] - parts[features:]
        loss = ca.sum1(ca.log(1 + ca.exp(-_dm(Z) @ w))) / samples + weight * ca.sum1(parts)
        model = {"x": parts, "f": loss, "g": ca.vertcat(ca.sumsqr(w), ca.dot(covariance, w))}
        call = {"lbx": 0, "lbg": [-np.inf, -slack], "ubg": [radius**2, slack]}
        return model, call, lambda v: v[:features] - v[features:]

    return Case(nlp, with_cvxpy, with_casadi)


def denoising(rows: int = 1000, columns: int = 10_000) -> Case:
    """Basis pursuit denoising with a dense Gaussian matrix."""
    rng = np.random.default_rng(0)
    A = rng.standard_normal((rows, columns)) / np.sqrt(rows)
    signal = np.zeros(columns)
    signal[rng.choice(columns, rows // 20, replace=False)] = rng.standard_normal(rows // 20)
    noise = 0.01 * rng.standard_normal(rows)
    b, radius = A @ signal + noise, float(np.linalg.norm(noise))
    gram = LinearOperator((columns, columns), lambda v: A.T @ (A @ v), dtype=float)
    nlp = NLP(
        None,
        np.zeros(columns),
        h=L1(1.0),
        g=lambda x: [np.sum((A @ x - b) ** 2) - radius**2],
        jac=lambda x: 2 * (A.T @ (A @ x - b))[None],
        g_hess=lambda x, mu: 2 * mu[0] * gram,
    )

    def with_cvxpy() -> Any:
        x = cp.Variable(columns)
        return cp.Problem(
            cp.Minimize(cp.norm1(x)), [cp.norm2(A @ x - b) <= radius]
        ), lambda: x.value

    def with_casadi() -> Any:
        """The residual is a variable, which keeps the Hessian sparse.

        The derivatives are given, since CasADi takes over ten minutes to derive them.
        """
        v = ca.MX.sym("v", 2 * columns + rows)
        x, residual = v[:columns] - v[columns : 2 * columns], v[2 * columns :]
        g = ca.vertcat(ca.DM(A) @ x - residual - b, ca.sumsqr(residual))
        call = {
            "lbx": np.r_[np.zeros(2 * columns), np.full(rows, -np.inf)],
            "lbg": np.r_[np.zeros(rows), -np.inf],
            "ubg": np.r_[np.zeros(rows), radius**2],
        }
        unused, scale, mu = ca.MX.sym("p", 0), ca.MX.sym("scale"), ca.MX.sym("mu", rows + 1)
        linear = _dm(sp.hstack([sp.csc_array(A), sp.csc_array(-A), -sp.eye_array(rows)]))
        jacobian = ca.vertcat(linear, ca.horzcat(ca.MX(1, 2 * columns), 2 * residual.T))
        hessian = mu[-1] * ca.diagcat(ca.DM(2 * columns, 2 * columns), 2 * ca.DM.eye(rows))
        model = {
            "x": v,
            "f": ca.sum1(v[: 2 * columns]),
            "g": g,
            "jac_g": ca.Function("jac_g", [v, unused], [g, jacobian]),
            "hess_lag": ca.Function("hess_lag", [v, unused, scale, mu], [hessian]),
        }
        return model, call, lambda v: v[:columns] - v[columns : 2 * columns]

    def floor(x: Any) -> float:
        y = b - A @ x
        return (b @ y - radius * np.linalg.norm(y)) / np.abs(A.T @ y).max()

    return Case(nlp, with_cvxpy, with_casadi, floor)


def ball(count: int = 50_000, dimension: int = 50) -> Case:
    """The smallest ball around points; x is the centre and then the squared radius."""
    points = np.random.default_rng(0).standard_normal((count, dimension))
    squares = np.sum(points**2, axis=1)
    last = np.eye(dimension + 1)[-1]
    nlp = NLP(
        lambda x: x[-1],
        np.zeros(dimension + 1),
        grad=lambda x: last,
        hess=lambda x: np.zeros((dimension + 1,) * 2),
        g=lambda x: squares - 2 * (points @ x[:-1]) + x[:-1] @ x[:-1] - x[-1],
        jac=lambda x: np.column_stack([2 * (x[:-1] - points), -np.ones(count)]),
        g_hess=lambda x, mu: np.diag(2 * mu.sum() * (1 - last)),
    )

    def with_cvxpy() -> Any:
        centre, radius = cp.Variable((1, dimension)), cp.Variable()
        inside = cp.norm(points - np.ones((count, 1)) @ centre, axis=1) <= radius
        return cp.Problem(cp.Minimize(radius), [inside]), lambda: np.r_[
            centre.value[0], radius.value**2
        ]

    def with_casadi() -> Any:
        x = ca.MX.sym("x", dimension + 1)
        g = squares - 2 * (ca.DM(points) @ x[:-1]) + ca.sumsqr(x[:-1]) - x[-1]
        return {"x": x, "f": x[-1], "g": g}, {"ubg": 0}, lambda v: v

    def floor(x: Any) -> float:
        """No ball's squared radius is below the variance of a distribution on the points."""
        rim = points[nlp.g(x) > -1e-4 * x[-1]]
        weights = nnls(np.vstack([rim.T, np.ones(len(rim))]), np.r_[x[:-1], 1])[0]
        return np.trace(np.cov(rim.T, aweights=weights, ddof=0))

    return Case(nlp, with_cvxpy, with_casadi, floor)


def entropy(size: int = 100_000, moments: int = 200) -> Case:
    """The distribution of greatest entropy under sparse equalities, the first of them Σ x = 1."""
    rng = np.random.default_rng(0)
    A = sp.random_array((moments - 1, size), density=0.01, rng=rng)
    A = sp.csr_array(sp.vstack([np.ones((1, size)), A]))
    hidden = np.exp(A.T @ rng.standard_normal(moments)) * rng.random(size)
    b, start = A @ (hidden / hidden.sum()), np.full(size, 1 / size)
    nlp = NLP(
        lambda x: xlogy(x, x).sum(),
        start,
        grad=lambda x: 1 + np.log(x),
        hess=lambda x: sp.diags_array(1 / x),
        A=A,
        b=b,
        lower=0,
    )

    def with_cvxpy() -> Any:
        x = cp.Variable(size)
        return cp.Problem(cp.Maximize(cp.sum(cp.entr(x))), [A @ x == b]), lambda: x.value

    def with_casadi() -> Any:
        x = ca.MX.sym("x", size)
        model = {"x": x, "f": ca.dot(x, ca.log(x)), "g": _dm(A) @ x}
        return model, {"x0": start, "lbx": 0, "lbg": b, "ubg": b}, lambda v: v

    return Case(nlp, with_cvxpy, with_casadi)


def qcqp(size: int = 10_000, count: int = 20) -> Case:
    """min ½‖F₀x‖² + q₀ᵀx subject to ½‖F_i x‖² + q_iᵀx ≤ 1, with sparse, banded F_i."""
    rng = np.random.default_rng(0)

    def factor(rows: int) -> sp.csr_array:
        columns = rng.integers(size - 50, size=(rows, 1)) + rng.integers(50, size=(rows, 3))
        entries = (rng.standard_normal(3 * rows), (np.repeat(np.arange(rows), 3), columns.ravel()))
        return sp.csr_array(entries, (rows, size))

    F = [sp.vstack([factor(size), 0.3 * sp.eye_array(size)], format="csr")]
    F += [factor(size // 10) for _ in range(count)]
    q = rng.standard_normal((count + 1, size)) * (rng.random((count + 1, size)) < 0.1)
    P = [sp.csr_array(f.T @ f) for f in F]

    def value(i: int, x: Any) -> Any:
        return x @ (P[i] @ x) / 2 + q[i] @ x

    nlp = NLP(
        lambda x: value(0, x),
        np.zeros(size),
        grad=lambda x: P[0] @ x + q[0],
        hess=lambda x: P[0],
        g=lambda x: [value(i, x) - 1 for i in range(1, count + 1)],
        jac=lambda x: np.array([p @ x for p in P[1:]]) + q[1:],
        g_hess=lambda x, mu: sum(m * p for m, p in zip(mu, P[1:], strict=True)),
    )

    def with_cvxpy() -> Any:
        x = cp.Variable(size)
        values = [cp.sum_squares(f @ x) / 2 + c @ x for f, c in zip(F, q, strict=True)]
        return cp.Problem(cp.Minimize(values[0]), [v <= 1 for v in values[1:]]), lambda: x.value

    def with_casadi() -> Any:
        x = ca.MX.sym("x", size)
        values = [ca.sumsqr(_dm(f) @ x) / 2 + _dm(c[None]) @ x for f, c in zip(F, q, strict=True)]
        return {"x": x, "f": values[0], "g": ca.vertcat(*values[1:])}, {"ubg": 1}, lambda v: v

    return Case(nlp, with_cvxpy, with_casadi)


CASES = {case.__name__: case for case in (logistic, denoising, ball, entropy, qcqp)}
