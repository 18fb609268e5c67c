"""The correlation matrix nearest to estimates that contradict each other.

min ½ ‖X − estimates‖²   over the semidefinite X with a unit diagonal
"""

import numpy as np
import scipy.sparse as sp

import rip2alm

rng = np.random.default_rng(0)
n = 25
noise = np.triu(rng.uniform(-0.5, 0.5, (n, n)), 1)
estimates = np.corrcoef(rng.standard_normal((n, 8))) + noise + noise.T

cone = rip2alm.cones.PSD(n)  # x is the packed matrix, so G = −I and h = 0 put it in the cone
eye, target = sp.eye_array(cone.size, format="csr"), cone.pack(estimates)
diagonal = eye[cone.pack(np.eye(n)) == 1]
problem = rip2alm.Conic(
    -target, diagonal, b=1, P=eye, offset=target @ target / 2, G=-eye, h=0, cones=[cone]
)
result = rip2alm.solve(problem)

print(result)
before, after = (np.linalg.eigvalsh(X)[0] for X in (estimates, cone.unpack(result.x)))
print(f"the least eigenvalue rose from {before:.2f} to {after:.0e}")
