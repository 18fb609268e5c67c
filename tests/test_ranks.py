"""One LP over several MPI ranks. A hang fails by the time-out."""

import re
import subprocess
import sys
import sysconfig

import pytest
from support import ROOT

pytest.importorskip("mpi4py")


def run_on(ranks, *program):
    launcher = [f"{sysconfig.get_path('scripts')}/mpiexec", "-n", str(ranks)]
    command = [*launcher, sys.executable, "-m", "mpi4py", *program]
    done = subprocess.run(
        command, cwd=ROOT, capture_output=True, text=True, timeout=200, check=False
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    ("scene", "ranks"),
    [("statuses", 2), ("same_objective", 2), ("same_objective", 5), ("errors", 2), ("stops", 2)],
)
@pytest.mark.usefixtures("ctrl_c")
def test_ranks_agree(scene, ranks):
    assert run_on(ranks, "tests/ranks_program.py", scene).count("done") == ranks


def test_the_manuals_command_gives_one_ranks_objective():
    page = (ROOT / "docs/wide.md").read_text("utf-8")
    program = re.search(r"mpiexec -n 2 \S*python -m mpi4py (.+)", page)[1].split()
    one, two = (float(re.search(r"objective +(\S+)", run_on(n, *program))[1]) for n in (1, 2))
    assert two == pytest.approx(one, rel=1e-6)
