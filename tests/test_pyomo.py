"""The Pyomo solver."""

import inspect
import io

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common import util as errors
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.contrib.solver.tests.solvers import test_solvers as theirs
from support import box_of, build, dot, planted

from rip2alm.pyomo import RIP2ALM

QUIETLY = {"raise_exception_on_nonoptimal_result": False, "load_solutions": False}
WITH_INTEGERS = {"test_domain_with_integers", "test_node_limit", "test_with_gdp"}
FOR_HIGHS = [
    (suite, name)
    for suite in (theirs.TestDualSignConvention, theirs.TestSolvers)
    for name in vars(suite)
    if name.endswith("_highs") and name.rsplit("_", 2)[0] not in WITH_INTEGERS
]


@pytest.mark.parametrize(("suite", "name"), FOR_HIGHS)
def test_what_pyomos_own_suite_asks_of_highs(suite, name, monkeypatch):
    monkeypatch.setattr(theirs, "dual_solvers", [("rip2alm", RIP2ALM)])
    bare = inspect.getclosurevars(getattr(suite, name)).nonlocals["func"]  # without HiGHS filled in
    bare(suite(name), "rip2alm", RIP2ALM, *[None] * (bare.__code__.co_argcount - 3))


def model_of(problem, sign=1):
    model, box = pyo.ConcreteModel(), box_of(problem)
    model.x = pyo.Var(range(len(box)), bounds=lambda _, j: box[j])
    x = list(model.x.values())
    model.rows = pyo.ConstraintList()
    for low, row, high in zip(
        problem.row_lower, problem.A.toarray(), problem.row_upper, strict=True
    ):
        if np.isfinite([low, high]).any():
            model.rows.add((low + 2, dot(row, x) + 2, high + 2))
    value = dot(problem.c, x) + 7
    if hasattr(problem, "P"):
        value += sum(v * dot(row, x) for v, row in zip(x, problem.P.toarray(), strict=True)) / 2
    model.value = pyo.Objective(expr=sign * value, sense=sign)
    model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    return model


def outcome(model):
    columns = [[v.value, model.rc[v]] for v in model.x.values()]
    return [model.value(), *np.ravel(columns), *(model.dual[row] for row in model.rows.values())]


@pytest.mark.parametrize("factory", [SolverFactory, pyo.SolverFactory], ids=["new", "legacy"])
@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("seed", range(3))
def test_values_duals_and_reduced_costs(seed, sign, quadratic, factory):
    problem = build(planted(seed, quadratic)[0])
    ours, highs = model_of(problem, sign), model_of(problem, sign)
    pyo.assert_optimal_termination(factory("rip2alm").solve(ours))
    Highs().solve(highs)
    np.testing.assert_allclose(outcome(ours), outcome(highs), atol=1e-5)


def small(high=2, **kind):
    model = pyo.ConcreteModel()
    model.crates = pyo.Var(**kind)
    model.least = pyo.Constraint(expr=model.crates >= 1)
    model.most = pyo.Constraint(expr=model.crates <= high)
    model.gain = pyo.Objective(expr=model.crates, sense=pyo.maximize)
    return model


def test_proven_statuses():
    model = small(0)
    results = RIP2ALM().solve(model, symbolic_solver_labels=True, **QUIETLY)
    assert results.termination_condition == TerminationCondition.provenInfeasible
    assert "row least" in results.extra_info.result.message
    model.most.deactivate()
    results = pyo.SolverFactory("rip2alm").solve(model, load_solutions=False)
    assert results.solver.termination_condition == pyo.TerminationCondition.unbounded
    with pytest.raises(errors.NoOptimalSolutionError, match="without end"):
        RIP2ALM().solve(model)


def test_limits_and_log():
    model, stream = model_of(build(planted(0)[0])), io.StringIO()
    results = pyo.SolverFactory("rip2alm").solve(model, timelimit=0, load_solutions=False)
    assert results.solver.termination_condition == pyo.TerminationCondition.maxTimeLimit
    options = {"start": "cold", "max_iter": 1}
    results = RIP2ALM().solve(model, solver_options=options, tee=stream, **QUIETLY)
    assert results.termination_condition == TerminationCondition.iterationLimit
    assert results.solution_status == SolutionStatus.noSolution
    assert "iteration_limit" in stream.getvalue() == results.solver_log


def test_a_variable_whose_coefficient_is_zero_gets_a_value():
    model = small()
    model.price = pyo.Param(initialize=0, mutable=True)
    model.spare = pyo.Var(bounds=(3, 3))
    model.gain.expr += model.price * model.spare
    RIP2ALM().solve(model)
    assert (model.gain(), model.spare.value) == (2, 3)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda m: setattr(m.crates, "domain", pyo.Integers), "integer variables: 'crates'"),
        (lambda m: m.most.set_value(m.crates**3 <= 4), "nonlinear constraint.*'most'"),
        (lambda m: m.most.set_value(m.crates**2 >= 4), "'most' is not convex"),
        (lambda m: m.most.set_value(m.crates**2 == 4), "'most' has two bounds"),
        (lambda m: m.gain.set_value(pyo.log(m.crates)), "beyond quadratic.*'gain'"),
        (lambda m: m.gain.set_value(m.crates**2), "not convex"),
        (lambda m: m.add_component("one", pyo.SOSConstraint(var=m.crates, sos=1)), "SOS.*'one'"),
        (lambda m: m.crates.fix(), "no value"),
    ],
)
def test_what_cannot_be_solved_is_refused_by_name(change, words):
    change(model := small())
    with pytest.raises(ValueError, match=words):
        RIP2ALM().solve(model)


def test_messages_have_pyomos_names():
    model = small()
    model.x = pyo.Var([0], bounds=(0, 1))
    model.gain.expr += model.x[0]
    model.most.set_value(model.crates**2 <= 0.25)
    message = RIP2ALM().solve(model, **QUIETLY).extra_info.result.message
    assert "row least" in message
    assert "row most" in message
    model.crates.bounds = 2, 1
    assert "column crates cross" in RIP2ALM().solve(model, **QUIETLY).extra_info.result.message


QUADRATIC = {
    "ball": lambda m, more: m.x**2 + m.x * m.y + 2 * m.y**2 <= 4 + more,
    "off centre": lambda m, more: (m.x - 1) ** 2 + (m.y + 2) ** 2 <= 4 + more,
    "from below": lambda m, more: m.t - m.x**2 - m.y**2 >= -3 + more,
    "cone": lambda m, more: m.x**2 + m.y**2 - m.t**2 <= -0.5 + more,
    "rotated": lambda m, more: m.y**2 - m.x * m.t <= -0.5 + more,
}


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("curved", [0, 0.1])
@pytest.mark.parametrize("kind", QUADRATIC)
def test_the_dual_of_a_quadratic_constraint_is_the_rate_of_the_objective(kind, curved, sign):
    def solved(more):
        m = pyo.ConcreteModel()
        m.x, m.y, m.t = pyo.Var(bounds=(0, None)), pyo.Var(), pyo.Var(bounds=(0, None))
        m.rule = pyo.Constraint(expr=QUADRATIC[kind](m, more))
        m.cap = pyo.Constraint(expr=m.t + m.x <= 5)
        m.cost = pyo.Objective(expr=sign * (curved * m.y**2 - m.x - 2 * m.y), sense=sign)
        m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        RIP2ALM().solve(m, solver_options={"tol": 1e-9})
        return m

    model = solved(0)
    assert min(model.rule.lslack(), model.rule.uslack()) == pytest.approx(0, abs=1e-6)
    rate = (solved(1e-3).cost() - solved(-1e-3).cost()) / 2e-3
    assert abs(rate) > 0.01
    assert model.dual[model.rule] == pytest.approx(rate, rel=1e-3)
