"""The optlang interface, alone and under COBRApy."""

import json
import pickle
from copy import deepcopy
from importlib.resources import files

import numpy as np
import pytest
from support import box_of, build, dot, planted

cobra = pytest.importorskip("cobra")
from cobra import flux_analysis  # noqa: E402
from optlang import glpk_interface as glpk  # noqa: E402
from optlang.tests import abstract_test_cases as suites  # noqa: E402
from optlang.tests import test_hybrid_interface as hybrid  # noqa: E402

import rip2alm.optlang as ours  # noqa: E402

LEFT_OUT = {
    # With integer variables:
    *("test_binary_variables", "test_implicitly_convert_milp_to_lp", "test_optimize_milp"),
    *("test_integer_batch_duals", "test_integer_constraint_dual", "test_integer_variable_dual"),
    # With the names in their own copy of the model:
    *("test_change_constraint_name", "test_change_objective", "test_initial_objective"),
    # What optlang's matrix interface lacks: LP text, and duals outside a model.
    *("test_clone_model_with_lp", "test_get_dual"),
}


@pytest.fixture(scope="module", autouse=True)
def _a_model_for_the_suites(tmp_path_factory):
    """Theirs is not installed with them. It is the core of E. coli, which COBRApy has too."""
    path = tmp_path_factory.mktemp("optlang") / "model.json"
    path.write_text(json.dumps(both("textbook")[1].solver.to_json()))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(suites, "TESTMODELPATH", path)
        yield


def own_version(suite):
    """optlang's tests of its other matrix interface, as far as all interfaces share them."""
    shared = next(base for base in suite.__bases__ if base.__module__ == suites.__name__)
    left_to_each = dict.fromkeys({*shared.__abstractmethods__, *LEFT_OUT} - {"setUp"})
    return type(suite.__name__, (shared,), {"__test__": True, "interface": ours} | left_to_each)


TestVariable = own_version(hybrid.VariableTestCase)
TestConstraint = own_version(hybrid.ConstraintTestCase)
TestObjective = own_version(hybrid.ObjectiveTestCase)
TestModel = own_version(hybrid.ModelTestCase)


def model_of(problem, interface, sign=1):
    x = [interface.Variable(f"x{j}", lb=a, ub=b) for j, (a, b) in enumerate(box_of(problem))]
    model = interface.Model(variables=x)
    for low, row, high in zip(
        problem.row_lower, problem.A.toarray(), problem.row_upper, strict=True
    ):
        ends = {"lb": low if low > -np.inf else None, "ub": high if high < np.inf else None}
        model.add(interface.Constraint(dot(row, x), **ends))
    value = dot(problem.c, x)
    if hasattr(problem, "P"):
        value += sum(v * dot(row, x) for v, row in zip(x, problem.P.toarray(), strict=True)) / 2
    direction = "min" if sign > 0 else "max"
    model.objective = interface.Objective((sign * value).expand(), direction=direction)
    return model


def outcome(model):
    assert model.optimize() == "optimal"
    parts = model.primal_values, model.reduced_costs, model.constraint_values, model.shadow_prices
    return [model.objective.value, *(value for part in parts for value in part.values())]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("seed", range(4))
def test_values_and_duals_are_glpks_also_after_changes(seed, sign):
    models = [model_of(build(planted(seed)[0]), interface, sign) for interface in (ours, glpk)]
    np.testing.assert_allclose(*map(outcome, models), atol=1e-7)
    for model in models:
        model.constraints[0].set_linear_coefficients({model.variables[1]: 0.25})
        for variable in model.variables:
            variable.set_bounds(-5, 5)
    np.testing.assert_allclose(*map(outcome, models), atol=1e-7)
    for model in models:
        model.objective.direction = "max" if sign > 0 else "min"
    np.testing.assert_allclose(*map(outcome, models), atol=1e-7)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_qp(sign):
    data, x = planted(0, quadratic=True)
    found = outcome(model_of(build(data), ours, sign))
    np.testing.assert_allclose(found[1:11], x, atol=1e-6)
    assert found[0] == pytest.approx(sign * (data["c"] @ x + x @ data["P"] @ x / 2))


def test_statuses_limits_and_log(capsys):
    x = ours.Variable("crates", lb=0)
    model = ours.Model(objective=ours.Objective(x, direction="max"))
    assert model.optimize() == "unbounded"
    model.add(ours.Constraint(x, ub=-1))
    assert model.optimize() == "infeasible"
    x.type = "integer"
    with pytest.raises(ValueError, match="integer variables: 'crates'"):
        model.optimize()
    assert capsys.readouterr().out == ""
    model = model_of(build(planted(0)[0]), ours)
    model.configuration.timeout, model.configuration.verbosity = 1e-9, 3
    assert model.optimize() == "time_limit"
    assert "time_limit" in capsys.readouterr().out


def both(name):
    reference = cobra.io.read_sbml_model(str(files("cobra.data") / f"{name}.xml.gz"))
    reference.solver = "glpk"
    model = reference.copy()
    model.solver = ours
    return model, reference


@pytest.mark.parametrize("name", ["textbook", "iJO1366"])
def test_growth_and_knock_outs_on_cobrapys_models(name):
    model, reference = both(name)
    assert model.slim_optimize() == pytest.approx(reference.slim_optimize())
    genes = [gene.id for gene in model.genes[:100]]
    growth = [
        flux_analysis.single_gene_deletion(each, genes, processes=1)
        .assign(ids=lambda table: table.ids.map(min))
        .sort_values("ids")
        .growth
        for each in (model, reference)
    ]
    np.testing.assert_allclose(*growth, atol=1e-6)


def test_a_knock_out_goes_on_from_the_last_basis():
    model, _ = both("textbook")
    model.optimize()
    model.reactions.PGI.knock_out()
    model.optimize()
    assert model.solver.problem.info.stats.path == ("simplex",)


def test_prices_variability_and_parsimony():
    model, reference = both("textbook")
    prices = [each.optimize().shadow_prices for each in (model, reference)]
    assert prices[0]["glc__D_e"] == pytest.approx(prices[1]["glc__D_e"])
    ranges = [flux_analysis.flux_variability_analysis(m, processes=1) for m in (model, reference)]
    np.testing.assert_allclose(*ranges, atol=1e-5)
    totals = [flux_analysis.pfba(each).objective_value for each in (model, reference)]
    assert totals[0] == pytest.approx(totals[1])


def test_a_copy_can_lose_a_reaction_and_get_it_back():
    model, _ = both("textbook")
    growth = model.slim_optimize()
    for copy in (model.copy(), pickle.loads(pickle.dumps(model))):
        with copy:
            copy.remove_reactions([copy.reactions.PGI])
            assert copy.slim_optimize() < growth - 1e-3
        assert copy.slim_optimize() == pytest.approx(growth)


def test_a_model_can_go_back_to_glpk():
    model, reference = both("textbook")
    model.solver = "glpk"
    assert model.slim_optimize() == pytest.approx(reference.slim_optimize())


def crates(**kinds):
    model = ours.Model()
    x, y = ours.Variable("x", lb=0, **kinds), ours.Variable("y", ub=3)
    model.add(ours.Constraint(2 * x + y, ub=4, name="room"))
    model.objective = ours.Objective(x + 2 * y, direction="max")
    return model


@pytest.mark.parametrize("kind", ["integer", "binary"])
def test_a_copy_keeps_types_and_open_bounds(kind):
    model = crates(type=kind)
    twin = deepcopy(model)
    assert twin.to_json()["variables"] == model.to_json()["variables"]
    assert (twin.variables.y.lb, twin.constraints.room.lb) == (None, None)
    moved = glpk.Model.clone(twin)
    moved.optimize()
    assert moved.objective.value == 6


def test_the_last_values_outlive_changes_to_the_model():
    model = crates()
    model.optimize()
    model.variables.x.ub, model.constraints.room.ub = 5, 9
    model.variables.y.name = "renamed"
    model.add(ours.Constraint(ours.Variable("z"), lb=1, name="more"))
    model.update()
    deepcopy(model)
    assert model.primal_values == {"x": 0.5, "renamed": 3, "z": 0}
    assert model.shadow_prices == {"room": 0.5, "more": 0}
    model.optimize()
    assert model.variables.x.primal == 3
