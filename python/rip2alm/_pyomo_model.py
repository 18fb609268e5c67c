"""A Pyomo model as an LP or QP."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pyomo.core as components
from pyomo.contrib.solver.common.util import IncompatibleModelError, get_objective
from pyomo.network import Port
from pyomo.repn.quadratic import QuadraticRepnVisitor
from pyomo.repn.util import InvalidNumber, categorize_valid_components

from ._modelling import hessian_of, lp_or_qp, matrix_of, refuse
from ._problems import LP, QP

_UNDERSTOOD = {Port} | {
    getattr(components, name)
    for name in (
        *("Block", "Constraint", "Objective", "Var", "Param", "Expression", "Suffix"),
        *("Set", "RangeSet", "ExternalFunction"),
    )
}


class _Unsupported(IncompatibleModelError, ValueError):  # type: ignore[misc]
    """Callers of Pyomo and of rip2alm can each catch what they are used to."""


class Translation(NamedTuple):
    problem: LP | QP
    variables: list[Any]
    constraints: list[Any]
    has_objective: bool


class _UsedVariables:
    """Pyomo's own recorders also take a variable's unused siblings."""

    def __init__(self) -> None:
        self.var_map: dict[int, Any] = {}
        self.var_order: dict[int, int] = {}

    def add(self, variable: Any) -> None:
        self.var_map[id(variable)] = variable
        self.var_order.setdefault(id(variable), len(self.var_order))


def translate(model: Any, with_names: bool) -> Translation:
    _, strange = categorize_valid_components(model, active=True, valid=_UNDERSTOOD)
    for kind, members in strange.items():
        refuse(f"a model with {kind.__name__}", [each.name for each in members], _Unsupported)
    used = _UsedVariables()
    visitor = QuadraticRepnVisitor({}, var_recorder=used)

    def terms_of(owner: Any, expression: Any, quadratic: bool) -> Any:
        terms = visitor.walk_expression(expression)
        if terms.nonlinear is not None or (terms.quadratic and not quadratic):
            what = "an objective beyond quadratic" if quadratic else "a nonlinear constraint"
            refuse(f"{what} from Pyomo", [owner.name], _Unsupported)
        if InvalidNumber in {type(terms.constant), *map(type, terms.linear.values())}:
            raise ValueError(f"{owner.name} holds NaN, or a fixed variable or Param with no value")
        return terms

    objective = get_objective(model)
    goal = terms_of(objective, 0 if objective is None else objective.expr, True)
    constraints = list(model.component_data_objects(components.Constraint, active=True))
    rows, row_lower, row_upper = [], [], []
    for constraint in constraints:
        low, body, high = constraint.to_bounded_expression(True)
        terms = terms_of(constraint, body, False)
        rows.append(terms.linear)
        row_lower.append(-np.inf if low is None else low - terms.constant)
        row_upper.append(np.inf if high is None else high - terms.constant)

    variables = list(used.var_map.values())
    refuse("integer variables", [v.name for v in variables if not v.is_continuous()], _Unsupported)
    places = used.var_order
    bounds = [v.bounds for v in variables]
    problem = lp_or_qp(
        hessian_of(goal.quadratic or {}, places),
        matrix_of([goal.linear], places).toarray().ravel(),
        matrix_of(rows, places),
        row_lower=row_lower,
        row_upper=row_upper,
        lower=[-np.inf if low is None else low for low, _ in bounds],
        upper=[np.inf if high is None else high for _, high in bounds],
        offset=goal.constant,
        maximize=objective is not None and objective.sense == components.maximize,
        row_names=[each.name for each in constraints] if with_names else None,
        column_names=[each.name for each in variables] if with_names else None,
    )
    return Translation(problem, variables, constraints, objective is not None)
