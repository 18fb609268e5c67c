"""A solve inside someone else's program: its exit, memory, threads and labels."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from rip2alm import LP, NLP, QP, Solver, linprog, solve
from rip2alm._cores import cpu_quota, usable_cores

PRELUDE = """
import os, threading, time, numpy as np, rip2alm
from threadpoolctl import threadpool_info, threadpool_limits
def counts(): return [each["num_threads"] for each in threadpool_info()]
rng = np.random.default_rng(0)
dense = rip2alm.LP(-rng.random(900), rng.random((500, 900)), row_upper=1, lower=0)
def slow(x): return sum(np.cosh(x[k % 3]) for k in range(300))
bowl = rip2alm.NLP(lambda x: x @ x, [1])
def hold(call): rip2alm.solve(bowl, threads=1, callback=lambda _: call())
"""


def run(program, **environment):
    done = subprocess.run(
        [sys.executable, "-c", PRELUDE + program],
        env=os.environ | environment, capture_output=True, text=True, timeout=120, check=False,
    )  # fmt: skip
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize(
    "job",
    [
        "rip2alm.solve(dense, threads=2)",
        "rip2alm.solve(rip2alm.NLP(slow, [1, 2, 3]))",
        "rip2alm.read(io.BytesIO(b'min x\\nst\\n' + b' x >= 1\\n' * 50000 + b'end'))",
    ],
)
def test_a_daemon_thread_does_not_spoil_the_exit(job):
    run(f"""
import io
def loop():
    while True: {job}
threading.Thread(target=loop, daemon=True).start()
time.sleep(0.4)""")


@pytest.mark.skipif(sys.platform != "linux", reason="needs an address-space limit")
def test_little_memory_gives_an_answer_or_a_memory_error():
    run(
        """
import resource
for spare in (1, 8, 24, 40, 70, 200):
    if (child := os.fork()) == 0:
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + spare * 2**20,) * 2)
        try: os._exit(not rip2alm.solve(dense, threads=2).success)
        except MemoryError: os._exit(spare > 100)
    assert os.waitpid(child, 0)[1] == 0, spare""",
        OMP_NUM_THREADS="1",
    )


def test_blas_limits_hold_in_every_thread_and_come_back():
    run(
        """
before, seen = counts(), []
inside, go = threading.Event(), threading.Event()
rip2alm.solve(dense, max_iter=0, start="cold")
worker = threading.Thread(target=hold, args=[lambda: (inside.set(), go.wait()) and False])
worker.start(); inside.wait()
hold(lambda: seen.append(max(counts())))
seen.append(max(counts()))
go.set(); worker.join()
assert set(seen) == {1} and counts() == before
def user():
    with threadpool_limits(1): seen.append(-max(counts()))
worker = threading.Thread(target=user); worker.start(); worker.join()
assert seen[-1] == -1 and counts() == before""",
        OPENBLAS_NUM_THREADS="2",
    )


def test_only_a_tiny_problem_without_a_callback_leaves_the_blas_alone():
    run(
        """
seen = set()
def sigma(_): return seen.update(counts()) or 1.0
def counts_while_solving(size, **more):
    seen.clear()
    problem = rip2alm.LP(np.ones(size), np.ones((1, size)), b=1, lower=0)
    rip2alm.solve(problem, start="cold", presolve=False, sigma=sigma, **more)
    return seen
assert counts_while_solving(31) == set(counts())
assert 1 in counts_while_solving(32) and 1 in counts_while_solving(2, callback=lambda _: False)""",
        OPENBLAS_NUM_THREADS="2",
    )


@pytest.mark.parametrize(
    ("value", "most"), [("1", 1), ("1,4", 1), ("", None), ("0", None), ("x", None), ("9999", None)]
)
def test_the_default_threads_obey_omp_num_threads(value, most, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    unlimited = usable_cores()
    monkeypatch.setenv("OMP_NUM_THREADS", value)
    assert usable_cores() == (most or unlimited)


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"cpu.max": "max 100000"}, None),
        ({"cpu.max": "150000 100000"}, 2),
        ({"pod/cpu.max": "300000 100000", "pod/job/cpu.max": "800000 100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, None),
    ],
)
def test_a_containers_quota_is_found(files, cores, tmp_path):
    tree = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (tree | {"proc/self/cgroup": "0::/pod/job"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cpu_quota(tmp_path) == cores


A = pd.DataFrame([[1, 1], [1, 3]], index=["r", "s"], columns=["x", "y"])
C, B = pd.Series({"x": -3, "y": -2}), pd.Series({"r": 4, "s": 6})


@pytest.mark.parametrize(
    "call",
    [
        lambda order: solve(LP(C[order], A, row_upper=B, lower=0)),
        lambda order: solve(LP(C, A, row_upper=B[order], lower=0)),
        lambda order: solve(LP(C, A.values, row_upper=B, lower=0 * C[order])),
        lambda order: solve(QP((A.T @ A)[order], C)),
        lambda order: solve(NLP(lambda x: x @ x, C[order], A=A, b=B)),
        lambda order: solve(LP(C, A, b=B), warm_start={"x": C[order]}),
        lambda order: (s := Solver(LP(C, A.values, b=B)), s.update(c=C[order]))[0].solve(),
        lambda order: linprog(C[order], A, B),
        lambda order: linprog(C, A, B[order]),
    ],
)
def test_pandas_labels_must_be_in_one_order(call):
    assert call(slice(None)).success
    with pytest.raises(ValueError, match="labels in different orders"):
        call(slice(None, None, -1))


def test_labels_with_nothing_in_common_are_positions():
    assert solve(LP(pd.Series([-3, -2]), A, row_upper=B, lower=0)).objective == -12


def test_a_bound_may_be_any_iterable():
    problem = LP([1, 1], np.eye(2), b=(k for k in (1, 2)), upper={"a": 4, "b": None}.values())
    assert [*problem.row_lower, *problem.row_upper, *problem.upper] == [1, 2, 1, 2, 4, np.inf]


@pytest.mark.parametrize(
    "bound", [{"b": 2e20}, {"b": -1e30}, {"row_lower": np.inf}, {"upper": -np.inf}]
)
def test_a_bound_that_cannot_be_met_is_not_dropped(bound):
    with pytest.raises(ValueError, match="stands for infinity and cannot be met"):
        LP([1], [[1e14]], **bound)
