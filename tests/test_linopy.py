"""linopy's models get what its HiGHS interface gives them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from support import dot, one_sided, relations

linopy = pytest.importorskip("linopy")
from linopy import examples  # noqa: E402

from rip2alm import Result  # noqa: E402
from rip2alm.linopy import solve  # noqa: E402


def model_of(lp):
    model = linopy.Model()
    x = [model.add_variables(low, high) for low, high in zip(lp.lower, lp.upper, strict=True)]
    for relation in relations(lp, (dot(row, x) for row in lp.A.toarray())):
        model.add_constraints(relation)
    model.add_objective(dot(lp.c, x), sense="max" if lp.maximize else "min")
    return model


def assert_like_highs(build, duals=True):
    ours, theirs = build(), build()
    assert solve(ours) == theirs.solve("highs", output_flag=False) == ("ok", "optimal")
    assert ours.objective.value == pytest.approx(theirs.objective.value)
    for name in theirs.variables if duals else ():
        np.testing.assert_allclose(ours.solution[name], theirs.solution[name], atol=1e-6)
    for name in theirs.constraints if duals else ():
        np.testing.assert_allclose(ours.dual[name], theirs.dual[name], atol=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("seed", range(2))
def test_values_and_duals(seed, sign):
    assert_like_highs(lambda: model_of(one_sided(seed, sign)))


def test_linopys_own_example():
    assert_like_highs(examples.benchmark_model, duals=False)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_qp_with_masks_a_removed_constraint_and_an_open_row(sign):
    def build():
        model, index = linopy.Model(), pd.RangeIndex(4, name="i")
        kept = pd.Series([True, False, True, False], index)
        x = model.add_variables(0, 9, coords=[index], name="x", mask=kept)
        y = model.add_variables(coords=[index], name="y")
        model.add_constraints(y >= 100, name="gone")
        model.add_constraints(x + y >= pd.Series([3.0, 4, 5, 6], index), name="cover", mask=kept)
        model.remove_constraints("gone")
        model.add_constraints(y <= pd.Series([1, 7, 2, 8], index), name="cap")
        objective = (y * y).sum() + (x * x).sum() + (x * y).sum() / 2 - 3 * y.sum()
        model.add_objective(sign * objective, sense="min" if sign > 0 else "max")
        return model

    assert_like_highs(build)


def small(low=1.0, high=2.0, **kind):
    model = linopy.Model()
    x = model.add_variables(name="amount", **kind)
    model.add_constraints(x >= low)
    model.add_constraints(x <= high)
    model.add_objective(-x)
    return model


def test_other_statuses_leave_no_old_solution():
    assert solve(small(high=np.inf)) == ("warning", "unbounded")
    model = small()
    solve(model)
    model.add_constraints(model["amount"] >= 3)
    assert solve(model) == ("warning", "infeasible")
    assert model.termination_condition == "infeasible"
    with pytest.raises(AttributeError):
        model["amount"].solution  # noqa: B018


def test_limits_and_log(capsys):
    model = model_of(one_sided(0))
    assert solve(model, time_limit=0)[1] == "time_limit"
    assert solve(model, start="cold", max_iter=1, verbose=True)[1] == "iteration_limit"
    assert "objective" in capsys.readouterr().out
    assert solve(model, start="cold", callback=lambda _: True) == ("aborted", "user_interrupt")


@pytest.mark.parametrize(
    "kind",
    [{"integer": True}, {"binary": True}, {"semi_continuous": True, "lower": 1, "upper": 5}],
)
def test_discrete_variables_are_refused_by_name(kind):
    with pytest.raises(ValueError, match="variables: 'amount'"):
        solve(small(**kind))


def test_sos_is_refused_by_name():
    model = small(coords=[pd.RangeIndex(3, name="i")])
    model.add_sos_constraints(model["amount"], 1, "i")
    with pytest.raises(ValueError, match="SOS constraints: 'amount'"):
        solve(model)


@pytest.mark.parametrize("io_api", [None, "direct", "mps"])
def test_the_name_is_registered_and_the_result_stays_on_the_model(io_api, tmp_path, capsys):
    model = small()
    model.solver_dir = tmp_path
    outcome = model.solve("rip2alm", io_api, tol=1e-7, log_fn=tmp_path / "log")
    assert (outcome, model.objective.value) == (("ok", "optimal"), -2)
    assert isinstance(model.solver_model, Result)
    assert model.solver_model.message == "All errors are within 1e-07."
    assert [file.name for file in tmp_path.iterdir()] == ["log"]
    assert "optimal" in (tmp_path / "log").read_text("utf-8")
    assert not capsys.readouterr().out
    assert linopy.available_solvers[0] != "rip2alm"
    with pytest.raises(TypeError, match="did you mean 'verbose'"):
        model.solve("rip2alm", output_flag=False)


def window(first, last, capped=False):
    """A store over some hours. Its variables and rows are in another order if it is capped."""
    model, hours = linopy.Model(), pd.RangeIndex(first, last, name="hour")
    price = pd.Series(np.random.default_rng(0).uniform(1, 9, 200)[hours], hours)
    for name in ("level", "buy")[:: -1 if capped else 1]:
        model.add_variables(0, 5, coords=[hours], name=name)
    level, buy = model["level"], model["buy"]
    if capped:
        model.add_constraints(buy <= 4.9, name="cap", mask=pd.Series(hours % 9 == 0, hours))
    model.add_constraints(level - level.roll(hour=1) - buy == -2, name="balance")
    model.add_objective((price * buy).sum() + 0.01 * level.sum())
    return model


@pytest.mark.parametrize("hours", [(0, 100), (10, 110), (5, 90)])
def test_a_warm_start_goes_by_names_and_coordinates(hours):
    earlier, cold, warm = window(0, 100), window(*hours, True), window(*hours, True)
    solve(earlier)
    solve(cold)
    for start in (earlier, pickle.loads(pickle.dumps(earlier.solver_model))):
        assert solve(warm, warm_start=start) == ("ok", "optimal")
        assert warm.objective.value == pytest.approx(cold.objective.value)
        (phase,) = (p for p in warm.solver_model.stats.phases if p.name != "setup")
        assert phase.name == "simplex"
        assert phase.iterations < 30


def test_a_warm_start_with_little_in_common_is_not_used():
    earlier, later = window(0, 100), window(95, 195)
    solve(earlier)
    assert solve(later, warm_start=earlier) == ("ok", "optimal")
    assert "simplex" not in later.solver_model.stats.path
    with pytest.raises(ValueError, match="has not solved"):
        solve(later, warm_start=window(0, 9))
