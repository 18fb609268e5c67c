"""Convex LP, QP and nonlinear programs, solved by rip²ALM."""

__version__ = "0.1.0"

from . import prox
from ._derivative_check import check_derivatives
from ._linprog import linprog
from ._minimize import minimize
from ._problems import LP, NLP, QP
from ._read import read
from ._result import Errors, Phase, Result, Stats, Status, Step
from ._settings import Settings
from ._solver import Solver, solve
from ._write import write

__all__ = [
    "LP",
    "NLP",
    "QP",
    "Errors",
    "Phase",
    "Result",
    "Settings",
    "Solver",
    "Stats",
    "Status",
    "Step",
    "check_derivatives",
    "linprog",
    "minimize",
    "prox",
    "read",
    "solve",
    "write",
]
