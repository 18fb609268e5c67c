"""Model predictive control: brings a chain of masses on springs to rest, with bounded forces.

At each tick:  min Σ ½‖state‖² + ½ effort ‖force‖²  subject to the dynamics and |force| ≤ limit.
Only the present state changes, and it is all of b, so the solver keeps its factor.
"""

import numpy as np
import scipy.sparse as sp
from scipy.linalg import expm

import rip2alm

masses, horizon, tick, effort, limit = 4, 20, 0.25, 0.1, 0.5
states = 2 * masses
springs = np.eye(masses, k=1) + np.eye(masses, k=-1) - 2 * np.eye(masses)
rates = np.zeros((states + masses, states + masses))  # of positions, speeds and held forces
rates[:states, masses:] = np.eye(states)
rates[masses:states, :masses] = springs
dynamics, steering = np.hsplit(expm(tick * rates)[:states], [states])

advance = sp.eye_array(horizon * states) - sp.kron(sp.eye_array(horizon, k=-1), dynamics)
A = sp.hstack([advance, -sp.kron(sp.eye_array(horizon), steering)])
sizes = [horizon * states, horizon * masses]
bound, weights = np.repeat([np.inf, limit], sizes), np.repeat([1, effort], sizes)
plan = rip2alm.QP(sp.diags_array(weights), 0 * weights, A, b=0, lower=-bound, upper=bound)

solver = rip2alm.Solver(plan)
rng = np.random.default_rng(0)
state, b, seconds = np.r_[2.0, np.zeros(states - 1)], np.zeros(sizes[0]), []
for _ in range(60):
    b[:states] = dynamics @ state
    solver.update(b=b)
    result = solver.solve()
    force = result.x[sizes[0] :][:masses]
    state = dynamics @ state + steering @ force + 0.01 * rng.standard_normal(states)
    seconds.append(result.stats.seconds)

problem = solver.problem
print(f"the state's norm went from 2 to {np.linalg.norm(state):.2f}")
print(
    f"the first solve took {1e6 * seconds[0]:.0f} µs, and the median {1e6 * np.median(seconds):.0f}"
)
