"""Goemans and Williamson's bound on the largest cut of a graph, and a cut that comes near it.

min Σ x   subject to   Diag(x) ⪰ Laplacian / 4
"""

import numpy as np

import rip2alm

rng = np.random.default_rng(0)
n = 30
edges = np.triu(rng.random((n, n)) < 0.2, 1) * 1.0
laplacian = np.diag((edges + edges.T).sum(axis=1)) - edges - edges.T

cone = rip2alm.cones.PSD(n)
G = -np.column_stack([cone.pack(np.diag(unit)) for unit in np.eye(n)])
problem = rip2alm.Conic(np.ones(n), G=G, h=-cone.pack(laplacian) / 4, cones=[cone])
result = rip2alm.solve(problem)

# The multiplier is the Gram matrix of one unit vector for each node. Random planes cut them in two.
sides = np.sign(rng.multivariate_normal(np.zeros(n), cone.unpack(result.u), size=100))
best = max(side @ laplacian @ side / 4 for side in sides)
print(result)
print(f"a cut has {best:.0f} of {edges.sum():.0f} edges, and none has over {result.objective:.2f}")
