"""Sparse logistic regression whose scores may covary only a little with a sensitive attribute.

min mean log(1 + exp(−label_i x_iᵀw)) + weight ‖w‖₁
subject to   ‖w‖² ≤ radius²,   |covarianceᵀw| ≤ slack
"""

import numpy as np
from scipy.special import expit

import rip2alm

rng = np.random.default_rng(0)
samples, features, weight, radius, slack = 1000, 30, 0.01, 1.5, 0.05
X = rng.standard_normal((samples, features))
labels = np.sign(X[:, :5].sum(axis=1) + rng.standard_normal(samples))
sensitive = X[:, 0] + rng.standard_normal(samples) > 0
covariance = X.T @ (sensitive - sensitive.mean()) / samples
Z = labels[:, None] * X

problem = rip2alm.NLP(
    lambda w: np.logaddexp(0, -Z @ w).mean(),
    np.zeros(features),
    grad=lambda w: -Z.T @ expit(-Z @ w) / samples,
    hess=lambda w: Z.T * (expit(Z @ w) * expit(-Z @ w)) @ Z / samples,
    h=rip2alm.prox.L1(weight),
    g=lambda w: [w @ w - radius**2],
    jac=lambda w: [2 * w],
    g_hess=lambda w, mu: 2 * mu[0] * np.eye(features),
    A=[covariance],
    row_lower=-slack,
    row_upper=slack,
)
rip2alm.check_derivatives(problem)
result = rip2alm.solve(problem)

print(result)
print(f"{np.count_nonzero(result.x)} of {features} features are used")
print(f"a unit more of slack would lower the loss by {result.y[0]:.3f}")
