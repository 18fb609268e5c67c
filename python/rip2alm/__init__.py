"""Convex LP, QP, conic and nonlinear programs, solved by rip²ALM."""

from . import cones as cones  # not in __all__, where it would hide a list of that name
from . import prox
from ._basis import Basis
from ._columns import Columns, WideLP
from ._config import show_config
from ._explain.conflict import Conflict, find_conflict
from ._explain.ray import Ray, find_ray
from ._explain.repair import Repair, repair
from ._io.read import read
from ._io.write import write
from ._nlp.derivative_check import check_derivatives
from ._problems import LP, NLP, QP, Conic
from ._ranging import Ranges, ranging
from ._repeat.batch import Batch, solve_batch
from ._repeat.derivative import Change, Derivative, differentiate
from ._result import Errors, Phase, Progress, Result, Stats, Status, Step
from ._scipy.linprog import linprog
from ._scipy.minimize import minimize
from ._settings import Settings
from ._solver import Solver, solve
from ._version import __version__ as __version__

__all__ = [
    "LP",
    "NLP",
    "QP",
    "Basis",
    "Batch",
    "Change",
    "Columns",
    "Conflict",
    "Conic",
    "Derivative",
    "Errors",
    "Phase",
    "Progress",
    "Ranges",
    "Ray",
    "Repair",
    "Result",
    "Settings",
    "Solver",
    "Stats",
    "Status",
    "Step",
    "WideLP",
    "check_derivatives",
    "differentiate",
    "find_conflict",
    "find_ray",
    "linprog",
    "minimize",
    "prox",
    "ranging",
    "read",
    "repair",
    "show_config",
    "solve",
    "solve_batch",
    "write",
]
