"""A soft-margin support vector machine, as a QP over the weights, the bias and the slacks.

min ½‖w‖² + C Σ ξ_i   subject to   label_i (x_iᵀw + bias) + ξ_i ≥ 1,   ξ ≥ 0
"""

import numpy as np
import scipy.sparse as sp

import rip2alm

rng = np.random.default_rng(0)
samples, features, C = 2000, 20, 1.0
X = rng.standard_normal((samples, features))
labels = np.sign(X @ rng.standard_normal(features) + 1 + rng.standard_normal(samples))

problem = rip2alm.QP(
    P=sp.diags_array(np.r_[np.ones(features), np.zeros(1 + samples)]),
    c=np.r_[np.zeros(features + 1), np.full(samples, C)],
    A=sp.hstack([labels[:, None] * np.c_[X, np.ones(samples)], sp.eye_array(samples)]),
    row_lower=1,
    lower=np.r_[np.full(features + 1, -np.inf), np.zeros(samples)],
)
result = rip2alm.solve(problem)

w, bias = result.x[:features], result.x[features]
print(result)
print(f"{np.sum(result.y < -1e-6)} support vectors")
print(f"training accuracy {np.mean(np.sign(X @ w + bias) == labels):.3f}")
