"""Limits, interruption, callbacks, threads and memory."""

import multiprocessing
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier

import numpy as np
import pytest
from support import BACKENDS, hard_lp, standard_lp, transport
from threadpoolctl import threadpool_info

from rip2alm import NLP, solve

LONG_PATHS = [{"start": start} for start in ("auto", "cold", "interior", "first-order")]
LONG_PATHS += [{"metric": "AAT", "linear_solver": "pcg"}]


@pytest.mark.parametrize("settings", LONG_PATHS, ids=str)
def test_the_time_limit_ends_every_path_with_a_point(settings):
    result = solve(hard_lp(), time_limit=0.2, tol=1e-30, **settings)
    assert result.status == "time_limit"
    assert np.isfinite([*result.x, *result.errors]).all()


@pytest.mark.parametrize("settings", LONG_PATHS, ids=str)
def test_ctrl_c_ends_every_path_with_a_point(settings):
    problem = hard_lp()
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.5)
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            solve(problem, tol=1e-30, **settings)
    finally:
        signal.alarm(0)
        signal.signal(signal.SIGALRM, previous)
    assert caught.value.result.status == "stopped"
    assert np.isfinite(caught.value.result.x).all()


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    "problem", [standard_lp(0)[0], NLP(lambda x: np.cosh(x).sum(), [1, 2], A=[[1, 2]], b=9)]
)
def test_limits_and_callbacks_on_both_backends(problem, backend, capsys):
    settings = {"backend": backend, "start": "cold"}
    assert solve(problem, time_limit=0, **settings).status == "time_limit"
    limited = solve(problem, max_iter=2, **settings)
    assert (limited.status, len(limited.history)) == ("iteration_limit", 2)
    stopped = solve(problem, callback=lambda step: step.k == 1, verbose=True, **settings)
    assert (stopped.status, len(stopped.history)) == ("stopped", 2)
    assert capsys.readouterr().out.count("\nalm ") == 2
    with pytest.raises(AttributeError, match="only inside the callback"):
        _ = stopped.history[0].x
    with pytest.raises(ZeroDivisionError):
        solve(problem, callback=lambda step: 1 / 0, **settings)


def threaded(start):
    result = solve(transport(200, 300) if start == "cold" else hard_lp(500), start=start, threads=3)
    assert result.success
    assert result.stats.threads == 3
    return result.x


@pytest.mark.parametrize("start", ["cold", "interior", "first-order"])
def test_results_repeat_exactly_also_after_a_fork(start):
    first = threaded(start)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        np.testing.assert_array_equal(pool.apply_async(threaded, [start]).get(120), first)


def test_solves_from_several_python_threads_overlap_and_agree():
    problem, meeting, blas_before = transport(200, 300), Barrier(3), threadpool_info()

    def run(_):
        return solve(problem, callback=lambda step: step.k == 1 and meeting.wait(60) < 0).x

    with ThreadPoolExecutor(3) as pool:
        for x in pool.map(run, range(3)):
            np.testing.assert_array_equal(x, solve(problem).x)
    assert threadpool_info() == blas_before


def test_a_small_problem_starts_no_threads():
    assert solve(standard_lp(0)[0], threads=8).stats.threads == 1


@pytest.mark.skipif(sys.platform != "linux", reason="needs an address-space limit")
def test_a_factor_too_large_for_memory_gets_another_path_or_an_error():
    program = """if True:
        import resource
        from support import hard_lp
        from rip2alm import solve
        problem = hard_lp(25_000)  # its factor would take 2 GB
        resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
        result = solve(problem, start="interior", tol=1e-2, threads=1)
        print(result.status, *result.stats.path)
        solve(problem, metric="AAT", linear_solver="pcg", threads=1)
    """
    done = subprocess.run(
        [sys.executable, "-c", program],
        capture_output=True,
        text=True,
        check=False,
        cwd=Path(__file__).parent,
    )
    assert "optimal" in done.stdout
    assert "first-order" in done.stdout
    assert "ValueError: the factor does not fit in memory" in done.stderr


def test_the_plot_shows_the_history():
    from matplotlib.figure import Figure

    result = solve(standard_lp(0)[0], start="cold")
    lines = result.plot(Figure().add_subplot()).get_lines()
    assert [line.get_label() for line in lines] == ["primal", "dual", "gap"]
    assert lines[2].get_ydata()[0] == result.history[0].errors.gap
