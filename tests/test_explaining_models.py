"""Conflicts, repairs and rays in the terms of each tool, and from the command."""

import json

import cvxpy as cp
import numpy as np
import pandas as pd
import pulp
import pyomo.environ as pyo
import pytest
from test_conflicts import chain

import rip2alm.cvxpy
import rip2alm.pulp
import rip2alm.pyomo
from rip2alm import LP, read, write
from rip2alm._cli import main


def conflicting(constraints, objective=0):
    found = rip2alm.cvxpy.find_conflict(cp.Problem(cp.Minimize(objective), constraints))
    assert found.minimal
    ids = [c.id for c in constraints]
    return [ids.index(c.id) for c in found.constraints], str(found)


def test_cvxpy_constraints_are_minimal_as_wholes():
    x = cp.Variable(3, name="x")
    places, text = conflicting([x[2] <= 5, x >= 1, x[1] <= 0, cp.sum(x) <= 9])
    assert places == [1, 2]
    assert "at [1]" in text
    assert "constraints[2]" in text
    both = cp.hstack([x[0] - x[1], x[1] - x[0]]) >= 1
    assert conflicting([x[0] == x[1], both])[0] == [1]


def test_cvxpy_domains_and_attributes():
    x, y = cp.Variable(), cp.Variable(nonneg=True, name="y")
    assert conflicting([y <= 3, cp.sqrt(x) >= -5, x <= -1])[0] == [1, 2]
    places, text = conflicting([y <= 3, x <= -1], -cp.sqrt(x))
    assert places == [1]
    assert "the objective's domain" in text
    assert "y (nonneg)" in conflicting([x <= 1, y <= -1])[1]
    assert rip2alm.cvxpy.find_conflict(cp.Problem(cp.Minimize(x), [x <= y])) is None


def test_cvxpy_cones_shift_along_their_centres():
    X, z, t = cp.Variable((2, 2), symmetric=True), cp.Variable(complex=True), cp.Variable(2)
    soft = [X >> 0, z == 3 + 4j, cp.SOC(cp.Constant(1), t)]
    hard = [cp.diag(X) == 1, X[0, 1] == 3, z == 0, t == [3, 4]]
    problem = cp.Problem(cp.Maximize(cp.sum(t)), soft + hard)
    found = rip2alm.cvxpy.repair(problem, hard=hard, weights={soft[0]: 10})
    assert [c.id for c, _ in found.constraints] == [c.id for c in soft]
    assert np.hstack([s for _, s in found.constraints]) == pytest.approx([2, -3, -4, 4], abs=1e-4)
    assert found.size == pytest.approx(31, abs=1e-3)
    assert "objective 7" in str(found)
    assert X.value == pytest.approx(np.array([[1, 3], [3, 1]]), abs=1e-5)
    assert problem.status is None
    with pytest.raises(ValueError, match="may not shift") as caught:
        rip2alm.cvxpy.repair(problem, hard=[soft[1], *hard])
    assert [c.id for c in caught.value.conflict.constraints] == [soft[1].id, hard[2].id]
    with pytest.raises(ValueError, match="not a constraint of this"):
        rip2alm.cvxpy.repair(problem, hard=[t >= 0])


def test_cvxpy_ray():
    x, y = cp.Variable(2, name="x", bounds=[1, None]), cp.Variable(name="y")
    ray = rip2alm.cvxpy.find_ray(cp.Problem(cp.Maximize(x[1] - cp.abs(y)), [x[0] <= 2]))
    assert [(v.id, list(rates)) for v, rates in ray.variables] == [(x.id, pytest.approx([0, 1]))]
    assert "x[1]  rises" in str(ray)


def test_pyomo():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(["a", "b"], bounds=(0, 9))
    m.disc = pyo.Constraint(expr=m.x["a"] ** 2 + m.x["b"] ** 2 <= 4)
    m.need = pyo.Constraint(["a", "b"], rule=lambda m, k: m.x[k] >= (3 if k == "b" else 0))
    conflict = rip2alm.pyomo.find_conflict(m)
    assert [c.name for c in conflict.constraints] == ["need[b]", "disc"]
    assert "x[b] >= 3" in str(conflict)
    found = rip2alm.pyomo.repair(m, hard=[m.disc])
    assert found.constraints == [(m.need["b"], pytest.approx(-1, abs=1e-5))]
    assert m.x["b"].value == pytest.approx(2, abs=1e-5)
    assert rip2alm.pyomo.repair(m, hard=[m.need]).constraints[0][0] is m.disc
    assert rip2alm.pyomo.find_ray(m) is None


def test_pulp():
    lp, x, y = pulp.LpProblem(), pulp.LpVariable("x", 0, 3), pulp.LpVariable("y", 0, 4)
    lp += x + y >= 10, "demand"
    lp += x - y <= 9, "idle"
    conflict = rip2alm.pulp.find_conflict(lp)
    assert [each.name for each in conflict.constraints + conflict.variables] == ["demand", "x", "y"]
    found = rip2alm.pulp.repair(lp, hard=conflict.constraints, bounds=[1, 2])
    assert (found.size, x.varValue, found.variables[0][0] is x) == (3, 6, True)
    assert rip2alm.pulp.repair(lp, weights={"demand": 2}).size == 6
    with pytest.raises(TypeError, match="hard must be a list"):
        rip2alm.pulp.repair(lp, hard="demand")


@pytest.mark.parametrize("scaling", [1, 1000])
def test_linopy_in_the_users_units(scaling):
    linopy = pytest.importorskip("linopy")
    import rip2alm.linopy as adapter

    model, hours = linopy.Model(), pd.Index([7, 8, 9], name="hour")
    gas = model.add_variables(0, 5, [hours], name="gas", scaling=scaling)
    load = pd.Series([9.0, 4, 8], hours)
    model.add_constraints(gas >= load, name="load", mask=load < 9, scaling=scaling)
    model.add_objective(gas.sum())
    conflict = adapter.find_conflict(model)
    assert (conflict.constraints, conflict.variables) == (
        [("load", {"hour": 9})],
        [("gas", {"hour": 9})],
    )
    assert "gas[9] >= 8" in str(conflict)
    assert adapter.repair(model).constraints == [(("load", {"hour": 9}), pytest.approx(-3))]
    for hard in ("load", model.constraints["load"].sel(hour=9)):
        assert adapter.repair(model, hard=[hard], bounds=9).size == pytest.approx(27)
        assert [*gas.solution.values, model.objective.value] == pytest.approx([0, 4, 8, 12])


def test_cobrapy_under_its_own_solver():
    cobra = pytest.importorskip("cobra")
    import rip2alm.optlang as adapter

    model = cobra.io.load_model("textbook")
    assert adapter.find_conflict(model) is None
    model.reactions.EX_glc__D_e.lower_bound = -0.1
    conflict = adapter.find_conflict(model)
    assert {"ATPM", "EX_glc__D_e"} <= {reaction.id for reaction in conflict.variables}
    assert model.metabolites.atp_c in conflict.constraints
    found = adapter.repair(model, hard=[r for r in model.reactions if r.id != "EX_glc__D_e"])
    ((reaction, shift),) = found.variables
    assert (reaction.id, found.constraints) == ("EX_glc__D_e", [])
    reaction.lower_bound += shift
    assert model.slim_optimize() == pytest.approx(found.result.objective, abs=1e-7)
    assert adapter.find_conflict(model.solver) is None


def test_the_command_explains_and_writes_the_conflict(tmp_path, capsys):
    model, out = str(tmp_path / "a.mps"), tmp_path / "conflict.mps"
    write(chain(3), model)
    assert main([model, "--quiet", "--explain", "--conflict", str(out)]) == 1
    assert "The least repair has the size 3" in capsys.readouterr().out
    assert read(out).row_names == chain(3).row_names
    assert main([model, "--json", "--explain"]) == 1
    assert "cannot hold together" in json.loads(capsys.readouterr().out)["explanation"]
    assert main([model, "--conflict", model]) == 2
    assert "the conflict would overwrite the problem" in capsys.readouterr().err

    out.unlink()
    write(LP([1], column_names=["debt"]), model)
    assert main([model, "--quiet", "--explain", "--conflict", str(out)]) == 1
    printed = capsys.readouterr()
    assert "debt  falls" in printed.out
    assert "not written" in printed.err
    assert not out.exists()
