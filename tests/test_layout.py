"""Includes and imports point one way."""

import ast
import graphlib
import re

import pytest
from support import ROOT

CORE, PACKAGE = ROOT / "cpp/rip2alm", ROOT / "python/rip2alm"
# Each may use only itself and those before it.
CORE_LAYERS = [
    *(
        "base",
        "linalg",
        "model",
        "solver.hpp",
        "eigen.hpp",
        "io",
        "cones",
        "presolve",
        "check",
        "run",
    ),
    *("kkt", "alm", "qp", "wide", "conic", "nlp", "repeat"),
]
# The other classes that each class of problem may use: `qp`, where it really solves a QP.
CLASSES = {"qp": set(), "wide": {"qp"}, "conic": set(), "nlp": {"qp"}}
PACKAGE_LAYERS = [
    *(
        "_core",
        "_version",
        "_input",
        "_labels",
        "_cores",
        "_blas",
        "_config",
        "prox",
        "cones",
        "_problems",
        "_core_data",
        "_columns",
        "_plot",
        "_basis",
        "_result",
        "_settings",
    ),
    *("_report", "_outcome", "_io", "_nlp", "_wide", "_reference", "_solver", "_ranging"),
    *("_scipy", "_repeat", "_explain"),
    *("__init__", "_cli", "__main__", "_modelling"),
    *(
        "_cvxpy_data",
        "_cvxpy_shifted",
        "_cvxpy_explain",
        "_jax_layer",
        "_linopy_labels",
        "_pyomo_model",
    ),
    *("cvxpy", "cvxpylayers", "jax", "linopy", "optlang", "pulp", "pyomo", "torch"),
]


def includes():
    return {
        path.relative_to(CORE).as_posix(): re.findall(
            r'#include "rip2alm/(.+)"', path.read_text("utf-8")
        )
        for path in CORE.rglob("*.[ch]pp")
    }


def imports():
    """Also those inside functions or under TYPE_CHECKING, where circles hide."""
    graph = {}
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        used = graph["/".join(parts)] = []
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                names = [node.module] if node.module else [alias.name for alias in node.names]
                for name in names:
                    used.append("/".join([*parts[: -node.level], *name.split(".")]))
    return graph


def assert_layered(graph, layers):
    assert {name.split("/")[0] for name in graph} | {layers[0]} == set(layers)
    for name, used in graph.items():
        allowed = layers[: layers.index(name.split("/")[0]) + 1]
        assert not [other for other in used if other.split("/")[0] not in allowed], name
    graphlib.TopologicalSorter(graph).prepare()  # raises on a circle inside a layer


def test_includes_point_one_way():
    assert_layered(includes(), CORE_LAYERS)


@pytest.mark.parametrize("folder", CLASSES)
def test_each_class_keeps_to_its_folder(folder):
    own = [used for name, used in includes().items() if name.startswith(f"{folder}/")]
    entered = {header.split("/")[0] for used in own for header in used}
    assert entered & set(CLASSES) == {folder} | CLASSES[folder]
    assert (CORE / folder / "plan.cpp").exists()


def test_imports_point_one_way():
    assert_layered(imports(), PACKAGE_LAYERS)


def test_the_public_header_includes_no_solver():
    graph, reached, waiting = includes(), set(), ["solver.hpp"]
    while waiting:
        reached.add(name := waiting.pop())
        waiting += set(graph[name]) - reached
    plain = {"linalg/linear_solver.hpp", "linalg/matrix.hpp", "linalg/sparse.hpp", "solver.hpp"}
    assert {name for name in reached if not name.startswith(("base/", "model/"))} == plain


def test_one_file_grants_statuses():
    claim = re.compile(r"Status::(optimal|infeasible|unbounded|nonconvex)")
    found = [path.name for path in CORE.rglob("*.[ch]pp") if claim.search(path.read_text("utf-8"))]
    assert found == ["recorder.cpp"]
