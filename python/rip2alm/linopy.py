"""Solves linopy models and PyPSA networks: `solve(model)` and `optimize(network)`."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

try:
    from linopy import constants
    from linopy.common import values_to_lookup_array
    from linopy.constants import SolverReport
except ImportError as error:
    raise ImportError('rip2alm.linopy needs linopy: pip install "rip2alm[linopy]"') from error

from . import _settings, _solver
from ._modelling import lp_or_qp, marginals, refuse, roughly_optimal

__all__ = ["optimize", "solve"]

_CONDITIONS = {
    "optimal": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "time_limit": "time_limit",
    "iteration_limit": "iteration_limit",
    "stopped": "user_interrupt",
}


def solve(model: Any, **settings: Any) -> tuple[str, str]:
    """Stands in for `model.solve`, and takes the keywords of `rip2alm.solve`.

    Fills in the solution and the duals, and returns linopy's status and termination condition.
    """
    refuse("integer variables", [*model.binaries, *model.integers])
    refuse("semi-continuous variables", list(model.variables.semi_continuous))
    refuse("SOS constraints", list(model.variables.sos))
    refuse("indicator constraints", list(model.indicator_constraints))
    if model.objective.expression.empty:
        raise ValueError("the model has no objective; add_objective(0 * x) asks for any solution")
    matrices = model.matrices
    problem = lp_or_qp(
        matrices.Q,
        matrices.c,
        sp.csr_array((0, len(matrices.c))) if matrices.A is None else matrices.A,
        row_lower=np.where(matrices.sense == "<", -np.inf, matrices.b),
        row_upper=np.where(matrices.sense == ">", np.inf, matrices.b),
        lower=matrices.lb,
        upper=matrices.ub,
        maximize=model.sense == "max",
    )
    result = _solver.solve(problem, **settings)

    condition = "imprecise" if roughly_optimal(result) else _CONDITIONS.get(result.status, "other")
    status = constants.Status.from_termination_condition(condition)
    status.legacy_status = result.message
    solution = constants.Solution()
    if status.is_ok:
        solution = constants.Solution(
            _by_label(result.x, matrices.vlabels, model.variables),
            _by_label(marginals(result, problem.maximize)[0], matrices.clabels, model.constraints),
            result.objective,
        )
    model.reset_solution()
    model.solver = None  # another solver's model would not match this solution
    report = SolverReport(runtime=result.stats.seconds)
    pair: tuple[str, str] = model.assign_result(
        constants.Result(status, solution, result, "rip2alm", report)
    )
    return pair


def _by_label(values: Any, labels: Any, groups: Any) -> Any:
    """NaN wherever a mask has left a label out."""
    size = max((group.range[1] for _, group in groups.items()), default=0)
    return values_to_lookup_array(values, labels, size=size)


def optimize(
    network: Any,
    snapshots: Any = None,
    *,
    extra_functionality: Callable[[Any, Any], object] | None = None,
    assign_all_duals: bool = False,
    model_kwargs: Mapping[str, Any] | None = None,
    **settings: Any,
) -> tuple[str, str]:
    """Stands in for PyPSA's `network.optimize`, and returns the same pair.

    The keywords of `network.optimize.create_model`, such as `multi_investment_periods`, go there.
    All others are those of `rip2alm.solve`.
    """
    steps = network.optimize
    known = inspect.signature(steps.create_model).parameters
    options = {name: settings.pop(name) for name in known if name in settings}
    for name in settings.keys() - {"callback", "warm_start"}:  # before the slow part
        _settings.require_known(name)
    network.consistency_check(strict=["unknown_buses"])
    options = {"consistency_check": False, **options, **(model_kwargs or {})}
    model = steps.create_model(snapshots, **options)
    if extra_functionality is not None:
        extra_functionality(network, model.parameters.snapshots.to_index())
    status, condition = solve(model, **settings)
    if status == "ok":
        steps.assign_solution()
        steps.assign_duals(assign_all_duals)
        steps.post_processing()
    return status, condition
