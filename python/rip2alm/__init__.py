"""Convex LP, QP, conic and nonlinear programs, solved by rip²ALM."""

__version__ = "0.2.0"

from . import cones as cones  # not in __all__, where it would hide a list of that name
from . import prox
from ._basis import Basis
from ._columns import Columns, WideLP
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

__all__ = [
    "LP",
    "NLP",
    "QP",
    "Basis",
    "Batch",
    "Change",
    "Columns",
    "Conic",
    "Derivative",
    "Errors",
    "Phase",
    "Progress",
    "Ranges",
    "Result",
    "Settings",
    "Solver",
    "Stats",
    "Status",
    "Step",
    "WideLP",
    "check_derivatives",
    "differentiate",
    "linprog",
    "minimize",
    "prox",
    "ranging",
    "read",
    "solve",
    "solve_batch",
    "write",
]
