"""Every extra is optional."""

import importlib
import subprocess
import sys

import pytest

TOOLS = ["cvxpy", "cvxpylayers", "jax", "linopy", "optlang", "pulp", "pyomo", "torch"]


def test_optional_packages_are_not_loaded_by_the_import():
    optional = {*TOOLS, "matplotlib", "mpi4py", "pandas", "pypsa", "scipy.optimize"}
    program = f"import sys, rip2alm; print({optional} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"


@pytest.mark.parametrize("tool", TOOLS)
def test_a_missing_tool_is_named_with_its_cure(tool, monkeypatch):
    for name in [tool, *(name for name in sys.modules if name.startswith(f"{tool}."))]:
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.delitem(sys.modules, f"rip2alm.{tool}", raising=False)
    with pytest.raises(ImportError, match=f"pip install .*{tool}"):
        importlib.import_module(f"rip2alm.{tool}")
