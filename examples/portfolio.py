"""The long-only portfolio with the best return, within a limit on the risk of a factor model.

max returnsᵀx   subject to   Σ x = 1,   0 ≤ x ≤ 0.1,   ‖(exposures · x, own risks ∘ x)‖ ≤ limit
"""

import numpy as np
import scipy.sparse as sp

import rip2alm

rng = np.random.default_rng(0)
assets, factors, limit = 300, 10, 0.03
exposures = 0.05 * rng.standard_normal((factors, assets))
own_risks, returns = rng.uniform(0.1, 0.3, assets), rng.normal(0.05, 0.03, assets)

risks = sp.vstack([exposures, sp.diags_array(own_risks)])
problem = rip2alm.Conic(
    returns,
    np.ones((1, assets)),
    b=1,
    lower=0,
    upper=0.1,
    G=sp.vstack([np.zeros((1, assets)), -risks]),
    h=np.r_[limit, np.zeros(factors + assets)],
    cones=[rip2alm.cones.SecondOrder(1 + factors + assets)],
    maximize=True,
)
result = rip2alm.solve(problem)

print(result)
print(f"{np.count_nonzero(result.x > 1e-4)} assets; a unit of risk is worth {result.u[0]:.2f}")
