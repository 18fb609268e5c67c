"""A wide lasso with strongly correlated columns: rip2alm against scikit-learn and skglm."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import skglm
import sklearn.linear_model
from harness import Answer, Attempt, isolated, race_table, timed
from scipy.signal import lfilter
from scipy.sparse.linalg import aslinearoperator

from rip2alm import NLP, solve
from rip2alm.prox import L1

ROWS, COLUMNS = 1000, 20_000
GAP = 1e-8  # of the objective
TOLERANCES = (1e-9, 1e-11)  # each solver has its own measure, so it may need a second try


class Lasso(NamedTuple):
    """min ½‖Xw − y‖² + weight ‖w‖₁"""

    X: Any
    y: Any
    weight: float

    def gap(self, w: Any) -> float:
        residual = self.y - self.X @ w
        primal = residual @ residual / 2 + self.weight * np.abs(w).sum()
        dual = residual / max(1, np.abs(self.X.T @ residual).max() / self.weight)
        return float(1 - dual @ (self.y - dual / 2) / primal)


def generate(neighbours: float, common: float, share: float) -> Lasso:
    """The columns' correlations, and the weight as a share of the least that makes w = 0."""
    rng = np.random.default_rng(0)
    X = lfilter([(1 - neighbours**2) ** 0.5], [1, -neighbours], rng.normal(size=(ROWS, COLUMNS)))
    X = np.asfortranarray((1 - common) ** 0.5 * X + common**0.5 * rng.normal(size=(ROWS, 1)))
    y = X[:, rng.choice(COLUMNS, 50, replace=False)] @ rng.normal(size=50) + rng.normal(size=ROWS)
    return Lasso(X, y, share * np.abs(X.T @ y).max())


def ours(p: Lasso, tol: float) -> Any:
    X = aslinearoperator(p.X)
    gram = aslinearoperator(p.X.T) @ X
    problem = NLP(
        lambda w: np.sum((p.X @ w - p.y) ** 2) / 2,
        np.zeros(p.X.shape[1]),
        grad=lambda w: p.X.T @ (p.X @ w - p.y),
        hess=lambda w: gram,
        h=L1(p.weight),
    )
    return solve(problem, tol=tol).x


def estimator(kind: Any, p: Lasso, tol: float) -> Any:
    model = kind(p.weight / len(p.y), fit_intercept=False, tol=tol, max_iter=10**6)
    return model.fit(p.X, p.y).coef_


PEERS = {
    "scikit-learn": partial(estimator, sklearn.linear_model.Lasso),
    "skglm": partial(estimator, skglm.Lasso),
}


def prepare(fit: Callable[[Lasso, float], Any], p: Lasso, tol: float) -> Attempt:
    fit(p._replace(X=p.X[:, :20]), 1e-3)  # skglm compiles itself on its first call
    return lambda: Answer(*timed(lambda: fit(p, tol)))


def seconds(fit: Callable[[Lasso, float], Any], p: Lasso, limit: float) -> float:
    """Of the first try that closes the gap."""
    for tol in TOLERANCES:
        answer = isolated(partial(prepare, fit, p, tol), limit)
        if answer.x is None or p.gap(answer.x) <= GAP:
            return answer.seconds
    return np.nan


def report(limit: float = 60) -> str:
    times = {}
    for name, shape in {
        "neighbours 0.9": (0.9, 0, 0.02),
        "neighbours 0.99": (0.99, 0, 0.05),
        "all pairs 0.7": (0, 0.7, 0.02),
    }.items():
        p = generate(*shape)
        times[name] = {s: seconds(fit, p, limit) for s, fit in ({"rip2alm": ours} | PEERS).items()}
        print(name, times[name], flush=True)
    return race_table(times, list(PEERS), limit)
