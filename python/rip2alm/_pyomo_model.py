"""A Pyomo model as an LP, a QP or a Conic."""

from __future__ import annotations

from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as components
import scipy.sparse as sp
from pyomo.contrib.solver.common.util import IncompatibleModelError, get_objective
from pyomo.network import Port
from pyomo.repn.quadratic import QuadraticRepnVisitor
from pyomo.repn.util import InvalidNumber, categorize_valid_components

from ._input import Vector
from ._io.quadratic_rows import Conversion, rows_to_cones
from ._modelling import Lazy, hessian_of, lp_or_qp, marginals, matrix_of, refuse
from ._problems import LP, QP, Conic
from ._result import Result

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
    problem: LP | QP | Conic
    variables: list[Any]
    constraints: list[Any]
    has_objective: bool
    conversion: Conversion | None

    def marginals(self, result: Result) -> tuple[Vector, Vector]:
        """Of the constraints and of the variables."""
        if self.conversion is not None and isinstance(self.problem, Conic):
            slack = self.problem.h - self.problem.G @ result.x
            result = replace(result, y=self.conversion.multipliers(result.y, result.u, slack))
        return marginals(result, self.problem.maximize)


def _names(members: list[Any]) -> Lazy:
    return Lazy(len(members), lambda place: members[place].name)


class _UsedVariables:
    """Pyomo's own recorders also take a variable's unused siblings."""

    def __init__(self) -> None:
        self.var_map: dict[int, Any] = {}
        self.var_order: dict[int, int] = {}

    def add(self, variable: Any) -> None:
        self.var_map[id(variable)] = variable
        self.var_order.setdefault(id(variable), len(self.var_order))


def translate(model: Any) -> Translation:
    _, strange = categorize_valid_components(model, active=True, valid=_UNDERSTOOD)
    for kind, members in strange.items():
        refuse(f"a model with {kind.__name__}", [each.name for each in members], _Unsupported)
    used = _UsedVariables()
    visitor = QuadraticRepnVisitor({}, var_recorder=used)

    def terms_of(owner: Any, expression: Any, what: str) -> Any:
        terms = visitor.walk_expression(expression)
        if terms.nonlinear is not None:
            refuse(f"{what} beyond quadratic from Pyomo", [owner.name], _Unsupported)
        numbers = terms.constant, *terms.linear.values(), *(terms.quadratic or {}).values()
        if InvalidNumber in map(type, numbers):
            raise ValueError(f"{owner.name} holds NaN, or a fixed variable or Param with no value")
        return terms

    objective = get_objective(model)
    goal = terms_of(objective, 0 if objective is None else objective.expr, "an objective")
    constraints = list(model.component_data_objects(components.Constraint, active=True))
    rows: list[Any] = []
    row_lower, row_upper = [], []
    products: list[tuple[int, int, int, float]] = []
    places = used.var_order
    for constraint in constraints:
        low, body, high = constraint.to_bounded_expression(True)
        terms = terms_of(constraint, body, "a nonlinear constraint")
        for (first, second), value in (terms.quadratic or {}).items():
            products.append((len(rows), places[first], places[second], value))
        rows.append(terms.linear)
        row_lower.append(-np.inf if low is None else low - terms.constant)
        row_upper.append(np.inf if high is None else high - terms.constant)

    variables = list(used.var_map.values())
    refuse("integer variables", [v.name for v in variables if not v.is_continuous()], _Unsupported)
    bounds = [v.bounds for v in variables]
    data = {
        "c": matrix_of([goal.linear], places).toarray().ravel(),
        "A": matrix_of(rows, places),
        "row_lower": np.array(row_lower, float),
        "row_upper": np.array(row_upper, float),
        "lower": np.array([-np.inf if low is None else low for low, _ in bounds], float),
        "upper": np.array([np.inf if high is None else high for _, high in bounds], float),
        "offset": goal.constant,
        "maximize": objective is not None and objective.sense == components.maximize,
    }
    P = hessian_of(goal.quadratic or {}, places)
    problem, conversion = _problem(P, data, np.array(products), constraints)
    vars(problem)["column_names"] = _names(variables)
    return Translation(problem, variables, constraints, objective is not None, conversion)


def _problem(
    P: sp.csr_array, data: dict[str, Any], products: Vector, constraints: list[Any]
) -> tuple[LP | QP | Conic, Conversion | None]:
    if not products.size:
        linear = lp_or_qp(P, **data)
        vars(linear)["row_names"] = _names(constraints)
        return linear, None
    no_cones = {"G": sp.csc_array((0, P.shape[0])), "h": np.zeros(0), "cones": []}
    try:
        data, conversion = rows_to_cones(data | no_cones, products, _names(constraints))
    except ValueError as error:
        raise _Unsupported(str(error)) from None
    problem = Conic(P=P if P.nnz else None, **data)
    vars(problem)["row_names"] = _names(list(compress(constraints, conversion.kept)))
    vars(problem)["_cone_names"] = _names([constraints[row] for row in conversion.rows])
    return problem, conversion
