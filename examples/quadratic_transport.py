"""Optimal transport with a quadratic regulariser, which keeps the plan sparse and makes it unique.

min ⟨cost, plan⟩ + weight/2 ‖plan‖²   over the plans ≥ 0 with the given row and column sums
"""

import numpy as np
import scipy.sparse as sp
from scipy.spatial.distance import cdist

import rip2alm

rng = np.random.default_rng(0)
n, weight = 150, 0.01
cost = cdist(rng.random((n, 2)), rng.random((n, 2)), "sqeuclidean")

ones, eye = np.ones((1, n)), sp.eye_array(n)
sums = sp.vstack([sp.kron(eye, ones), sp.kron(ones, eye)])
problem = rip2alm.QP(weight * sp.eye_array(n * n), cost.ravel(), sums, b=1, lower=0)
result = rip2alm.solve(problem)

plan = result.x.reshape(n, n)
print(result)
print(f"{np.count_nonzero(plan)} of {plan.size} routes are used")
