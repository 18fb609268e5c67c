"""The PuLP solver."""

import numpy as np
import pulp
import pytest
from pulp.tests import test_pulp as theirs
from support import box_of, dot, one_sided, relations

from rip2alm.pulp import RIP2ALM

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


class TestPulpsOwnSuite(theirs.BaseSolverTest.PuLPTest):
    solveInst = RIP2ALM
    # These have integer variables,
    test_export_dict_MIP = test_feasibility_only = test_fixed_value = test_initial_value = None
    test_integer_infeasible = test_integer_infeasible_2 = test_mip = None
    test_mip_floats_objective = None
    # and these look the solver up in PuLP's closed list.
    test_export_solver_dict_LP = test_export_solver_json = None

    @pytest.fixture(autouse=True)
    def _in_a_scratch_folder(self, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)


def model_of(lp):
    model = pulp.LpProblem("planted", pulp.LpMaximize if lp.maximize else pulp.LpMinimize)
    x = [pulp.LpVariable(f"x{j}", *ends) for j, ends in enumerate(box_of(lp))]
    rows = list(relations(lp, (dot(row, x) for row in lp.A.toarray())))
    model += dot(lp.c, x) + 7
    model.extend(rows)
    return model, x, rows


def solved(lp, solver):
    model, x, rows = model_of(lp)
    assert model.solve(solver) == pulp.LpStatusOptimal
    values = [model.objective.value(), *(v.varValue for v in x)]
    return values, np.array([*(v.dj for v in x), *(r.pi for r in rows)]), [r.slack for r in rows]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("seed", range(5))
def test_values_duals_and_slacks(seed, sign):
    lp = one_sided(seed, sign)
    ours = solved(lp, RIP2ALM(msg=False))
    for own, cbcs in zip(ours, solved(lp, pulp.PULP_CBC_CMD(msg=False)), strict=True):
        np.testing.assert_allclose(own, cbcs, atol=1e-5, rtol=1e-5)
    values, duals, _ = solved(lp, pulp.HiGHS(msg=False))
    np.testing.assert_allclose(ours[0], values, atol=1e-7)
    np.testing.assert_allclose(ours[1], sign * duals, atol=1e-7)  # that interface only minimises


def small(high=2, category="Continuous"):
    model, x = pulp.LpProblem("small", pulp.LpMaximize), pulp.LpVariable("crates", cat=category)
    model += x
    model += x >= 1, "least"
    if high is not None:
        model += x <= high, "most"
    return model


def test_proven_statuses():
    assert small(None).solve(RIP2ALM(msg=False)) == pulp.LpStatusUnbounded
    assert (model := small(0)).solve(RIP2ALM(msg=False)) == pulp.LpStatusInfeasible
    assert "row least" in model.solverModel.message


@pytest.mark.parametrize("limit", [{"timeLimit": 0}, {"max_iter": 1, "start": "cold"}])
def test_a_limit_is_never_optimal(limit):
    model = model_of(one_sided(0))[0]
    assert model.solve(RIP2ALM(msg=False, **limit).copy()) == pulp.LpStatusNotSolved
    assert model.sol_status == pulp.LpSolutionNoSolutionFound


@pytest.mark.parametrize("msg", [True, False])
def test_the_log(msg, tmp_path, capsys):
    small().solve(RIP2ALM(msg=msg, logPath=tmp_path / "log"))
    log = (tmp_path / "log").read_text("utf-8")
    assert "optimal" in log
    assert capsys.readouterr().out == log * msg


def test_integers_are_relaxed_only_on_request():
    model = small(2.5, "Integer")
    with pytest.raises(pulp.PulpSolverError, match="integer variables: 'crates'"):
        model.solve(RIP2ALM())
    model.solve(RIP2ALM(mip=False, msg=False))
    assert model.objective.value() == 2.5
