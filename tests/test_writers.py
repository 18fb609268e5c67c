"""Files from the real writers, under awkward names, are the model that was written."""

import importlib.util
import json
import subprocess
import sys
import warnings

import highspy
import numpy as np
import pytest
from support import FIELDS, planted, seeded

from rip2alm import LP, read

KEYWORDS = [
    "st",
    "end",
    "End",
    "bounds",
    "free",
    "min",
    "max",
    "gen",
    "bin",
    "sos",
    "to",
    "subject",
]
SECTIONS = ["RHS", "BOUNDS", "RANGES", "NAME", "ROWS", "MARKER", "N", "BND"]
NUMERALS = ["2024_q1", "2025_q1", "1st", "3x", "x", "e1", "E", "nan", "2e_5", "10kV"]
ODD = ["make-a", "make-b", "x(1,2)", "y[a]", "größe", "a.b", "a#b", "$x", "x'", "q1"]
NAMES = KEYWORDS + SECTIONS + NUMERALS + ODD


def model(seed):
    """Inequalities only, since the writers differ in how they spell a range."""
    rng, data = np.random.default_rng(seed), planted(seed)[0]
    data = {name: np.round(values, 2) for name, values in data.items()}
    data["A"] = np.where(rng.random((6, 10)) < 0.4, rng.choice([-1, 1], (6, 10)), data["A"])
    data["row_lower"], data["row_upper"] = np.full(6, -np.inf), rng.integers(1, 9, 6) * 1.0
    data["c"] = rng.choice([-1, 1, 2.5, -3], 10)
    names = {"column_names": rng.choice(NAMES, 10, False), "row_names": rng.choice(NAMES, 6, False)}
    return LP(**data, maximize=seed % 2, **{key: v.tolist() for key, v in names.items()})


def finite(bound):
    return float(bound) if np.isfinite(bound) else None


def by_pulp(p, path):
    import pulp

    m = pulp.LpProblem("demo", pulp.LpMaximize if p.maximize else pulp.LpMinimize)
    x = list(map(pulp.LpVariable, p.column_names, map(finite, p.lower), map(finite, p.upper)))
    m += pulp.lpDot(p.c.tolist(), x)
    for row, bound, name in zip(p.A.toarray().tolist(), p.row_upper, p.row_names, strict=True):
        m += pulp.lpDot(row, x) <= bound, name
    m.writeLP(path) if path.suffix == ".lp" else m.writeMPS(path)


def by_pyomo(p, path):
    import pyomo.environ as pyo

    m = pyo.ConcreteModel()
    x = [
        pyo.Var(bounds=(finite(low), finite(high)))
        for low, high in zip(p.lower, p.upper, strict=True)
    ]
    for name, variable in zip(p.column_names, x, strict=True):
        m.add_component(name, variable)
    m.goal = pyo.Objective(expr=p.c @ np.array(x, object), sense=-1 if p.maximize else 1)
    m.limits = pyo.Constraint(
        p.row_names,
        rule=lambda _, name: (
            (p.A.toarray() @ np.array(x, object))[p.row_names.index(name)]
            <= p.row_upper[p.row_names.index(name)]
        ),
    )
    m.write(str(path), io_options={"symbolic_solver_labels": True})


def by_linopy(p, path):
    linopy = pytest.importorskip("linopy")

    m = linopy.Model()
    x = list(
        map(
            lambda low, high, name: m.add_variables(low, high, name=name),
            p.lower,
            p.upper,
            p.column_names,
        )
    )
    for row, bound, name in zip(p.A.toarray(), p.row_upper, p.row_names, strict=True):
        m.add_constraints(m.linexpr(*zip(row, x, strict=True)) <= bound, name=name)
    m.add_objective(m.linexpr(*zip(p.c, x, strict=True)), sense="max" if p.maximize else "min")
    m.to_file(path, explicit_coordinate_names=path.suffix == ".lp")


def by_highs(p, path):
    highs = highspy.Highs()
    highs.silent()
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = p.A.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = p.c, p.lower, p.upper
    lp.row_lower_, lp.row_upper_ = p.row_lower, p.row_upper
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = (
        p.A.indptr,
        p.A.indices,
        p.A.data,
    )
    lp.col_names_, lp.row_names_ = p.column_names, p.row_names
    lp.sense_ = highspy.ObjSense.kMaximize if p.maximize else highspy.ObjSense.kMinimize
    highs.passModel(lp)
    highs.writeModel(str(path))


ORTOOLS = """if True:
    import json, sys
    from ortools.linear_solver import pywraplp
    for path, p in json.load(sys.stdin).items():
        m = pywraplp.Solver.CreateSolver("GLOP")
        x = list(map(m.NumVar, p["lower"], p["upper"], p["column_names"]))
        for row, bound, name in zip(p["A"], p["row_upper"], p["row_names"]):
            m.Add(sum(a * v for a, v in zip(row, x)) <= bound, name)
        (m.Maximize if p["maximize"] else m.Minimize)(sum(a * v for a, v in zip(p["c"], x)))
        lp, mps = m.ExportModelAsLpFormat(False), m.ExportModelAsMpsFormat(False, False)
        open(path, "w", encoding="utf-8").write(lp if path.endswith("lp") else mps)
"""


def fingerprint(p):
    """The columns, whatever their order and names, and that of the rows."""
    A = p.A.toarray()
    columns = np.c_[p.c, p.lower, p.upper, np.sort(A.T * p.row_upper), np.sort(A.T)].round(8)
    return p.maximize, p.offset, sorted(columns.tolist()), sorted(p.row_lower)


def assert_read_back(problem, path):
    with warnings.catch_warnings(action="ignore"):
        assert fingerprint(read(path)) == fingerprint(problem)


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore:The name")
@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("writer", [by_pulp, by_pyomo, by_linopy, by_highs])
@seeded(12)
def test_a_writers_file_is_its_model(tmp_path, writer, suffix, seed):
    writer(model(seed), tmp_path / f"a{suffix}")
    assert_read_back(model(seed), tmp_path / f"a{suffix}")


@pytest.mark.skipif(not importlib.util.find_spec("ortools"), reason="needs OR-Tools")
def test_the_files_of_ortools_are_its_models(tmp_path):
    """It runs apart, since it brings a HiGHS of its own."""
    problems = {
        str(tmp_path / f"{seed}{suffix}"): model(seed)
        for seed in range(30)
        for suffix in (".lp", ".mps")
    }
    names = (*FIELDS, "maximize", "row_names", "column_names")
    data = {
        path: {name: getattr(p, name) for name in names} | {"A": p.A.toarray()}
        for path, p in problems.items()
    }
    text = json.dumps(data, default=np.ndarray.tolist)
    subprocess.run([sys.executable, "-c", ORTOOLS], input=text, text=True, check=True)
    for path, problem in problems.items():
        assert_read_back(problem, path)
