"""rip²ALM in NumPy and SciPy, to read beside the paper: begin with outer_loop.py.

It starts cold, and has no presolve and no working set.
"""

from .conic import solve_conic
from .differences import Steps
from .nonlinear import solve_nonlinear
from .quadratic import solve_quadratic

__all__ = ["Steps", "solve_conic", "solve_nonlinear", "solve_quadratic"]
