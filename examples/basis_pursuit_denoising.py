"""Recovers a sparse signal from few noisy measurements.

min ‖x‖₁   subject to   ‖Ax − b‖² ≤ radius²
"""

import numpy as np
from scipy.sparse.linalg import aslinearoperator

import rip2alm

rng = np.random.default_rng(0)
rows, columns = 100, 500
A = rng.standard_normal((rows, columns)) / np.sqrt(rows)
signal = rng.standard_normal(columns) * (rng.random(columns) < 0.02)
noise = 0.01 * rng.standard_normal(rows)
b, radius = A @ signal + noise, np.linalg.norm(noise)

gram = aslinearoperator(A.T) @ aslinearoperator(A)  # AᵀA is never formed
problem = rip2alm.NLP(
    None,
    np.zeros(columns),
    h=rip2alm.prox.L1(1.0),
    g=lambda x: [np.sum((A @ x - b) ** 2) - radius**2],
    jac=lambda x: [2 * A.T @ (A @ x - b)],
    g_hess=lambda x, mu: 2 * mu[0] * gram,
)
result = rip2alm.solve(problem)

print(result)
print(f"distance from the signal {np.linalg.norm(result.x - signal) / np.linalg.norm(signal):.1%}")
