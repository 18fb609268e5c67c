"""The examples agree with Clarabel, and every code sample in the docs runs."""

import importlib.util
import re
import runpy
import shutil
import subprocess
import sysconfig
from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pytest
from scipy.spatial.distance import cdist
from support import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]


def support_vector_machine(e):
    w, bias = cp.Variable(e.features), cp.Variable()
    hinge = cp.pos(1 - cp.multiply(e.labels, e.X @ w + bias))
    return w, cp.sum_squares(w) / 2 + e.C * cp.sum(hinge), []


def basis_pursuit_denoising(e):
    x = cp.Variable(e.columns)
    return x, cp.norm1(x), [cp.norm2(e.A @ x - e.b) <= e.radius]


def fair_logistic_regression(e):
    w = cp.Variable(e.features)
    loss = cp.sum(cp.logistic(-e.Z @ w)) / e.samples + e.weight * cp.norm1(w)
    return w, loss, [cp.norm2(w) <= e.radius, cp.abs(e.covariance @ w) <= e.slack]


def quadratic_transport(e):
    plan = cp.Variable((e.n, e.n), nonneg=True)
    cost = cp.sum(cp.multiply(e.cost, plan)) + e.weight / 2 * cp.sum_squares(plan)
    return plan, cost, [cp.sum(plan, axis=0) == 1, cp.sum(plan, axis=1) == 1]


def nearest_correlation(e):
    X = cp.Variable((e.n, e.n), PSD=True)
    column, row = np.triu_indices(e.n)
    packed = cp.multiply(X[row, column], np.where(row == column, 1, np.sqrt(2)))
    return packed, cp.sum_squares(X - e.estimates) / 2, [cp.diag(X) == 1]


def max_cut(e):
    x = cp.Variable(e.n)
    return x, cp.sum(x), [cp.diag(x) >> e.laplacian / 4]


def portfolio(e):
    x = cp.Variable(e.assets, bounds=[0, 0.1])
    return x, e.returns @ x, [cp.sum(x) == 1, cp.norm2(e.risks @ x) <= e.limit]


def point_cloud_transport(e):
    plan = cp.Variable((e.n, e.n), nonneg=True)
    cost = cp.sum(cp.multiply(cdist(e.sources, e.targets, "sqeuclidean"), plan))
    return plan[tuple(e.pairs.T)], cost, [cp.sum(plan, axis=0) == 1, cp.sum(plan, axis=1) == 1]


def cutting_stock(e):
    counts = np.array(list(np.ndindex(*(e.roll // e.widths + 1))))
    patterns = counts[counts @ e.widths <= e.roll]
    rolls = cp.Variable(len(patterns), nonneg=True)
    found = [patterns.tolist().index(list(cuts)) for _, cuts in e.result.support]
    assert np.all(patterns[found].T @ e.result.x >= e.demand - 1e-9)
    return None, cp.sum(rolls), [patterns.T @ rolls >= e.demand]  # many plans are best


def predictive_control(e):
    path, forces = cp.Variable((e.horizon, e.states)), cp.Variable((e.horizon, e.masses))
    drift = cp.vstack([e.b[None, : e.states], path[:-1] @ e.dynamics.T])
    cost = (cp.sum_squares(path) + e.effort * cp.sum_squares(forces)) / 2
    assert np.linalg.norm(e.state) < 0.2
    return path, cost, [path == drift + forces @ e.steering.T, cp.abs(forces) <= e.limit]


def learning_through_a_layer(e):
    x = cp.Variable(e.goods, bounds=[0, e.cap])
    assert e.losses[-1] < 1e-3 * e.losses[0]
    return x, cp.sum_squares(x) / 2 + e.problem.c @ x, [cp.sum(x) == 1]


def impossible_schedule(e):
    made, overtime = cp.Variable(5, nonneg=True), cp.Variable(5, nonneg=True)
    stock = cp.cumsum(made - e.orders)
    rules = [stock >= 0, stock <= e.room, e.hours * made <= e.shift + overtime]
    least = cp.Problem(cp.Minimize(cp.sum(overtime)), rules).solve(solver="CLARABEL")
    assert e.mended.size == pytest.approx(least)
    return made, e.cost @ made + e.holding * cp.sum(stock), [*rules, cp.sum(overtime) <= least]


def has_its_tools(source):
    tools = re.findall(r"^import (cobra|cvxpylayers|jax|pypsa|torch)\b", source, re.M)  # test-heavy
    return all(map(importlib.util.find_spec, tools))


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.stem)
def test_an_example_agrees_with_clarabel(path, monkeypatch):
    if not has_its_tools(path.read_text("utf-8")):
        pytest.skip("it needs the extra test-heavy")
    monkeypatch.setattr("sys.argv", [str(path)])
    example = SimpleNamespace(**runpy.run_path(str(path)))
    x, objective, constraints = globals()[path.stem](example)
    sense = cp.Maximize if getattr(example.problem, "maximize", False) else cp.Minimize
    optimum = cp.Problem(sense(objective), constraints).solve(solver="CLARABEL")
    assert example.result.success
    assert example.result.objective == pytest.approx(optimum, rel=1e-5)
    if x is not None:
        np.testing.assert_allclose(example.result.x[: x.size], x.value.ravel(), atol=2e-3)


def samples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [p for p in PAGES if samples(p, "python")], ids=lambda p: p.name)
def test_the_samples_on_a_page_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {}
    for sample in samples(page, "python"):
        if has_its_tools(sample):
            exec(sample, names)
    assert names["result"].success
    for line in "".join(samples(page, "sh")).splitlines():
        if line.startswith("rip2alm "):
            subprocess.run(f"{sysconfig.get_path('scripts')}/{line}", shell=True, check=True)


def test_the_cpp_samples_are_from_programs_that_the_cpp_tests_build():
    found = samples(ROOT / "docs/architecture.md", "cpp")
    for sample, folder in zip(found, ("cpp/tests/consumer", "examples/eigen"), strict=True):
        assert sample in (ROOT / folder / "main.cpp").read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


def test_every_example_is_listed():
    page = (ROOT / "docs/examples.md").read_text("utf-8")
    assert set(re.findall(r"\[(\w+\.py)\]", page)) == {p.name for p in ROOT.glob("examples/*.py")}


def test_the_reference_has_every_public_module():
    listed = re.findall(
        r"^::: rip2alm\.(\w+)", (ROOT / "docs/reference.md").read_text("utf-8"), re.M
    )
    assert set(listed) == {path.stem for path in ROOT.glob("python/rip2alm/[a-z]*.py")}


def test_the_papers_formulas_are_where_their_page_says():
    places = re.findall(
        r"`([\w/]+\.\w+)`: ((?:`\w+`,? )+)", (ROOT / "docs/paper.md").read_text("utf-8")
    )
    assert len(places) > 20
    for file, names in places:
        folder = "python/rip2alm/_reference" if file.endswith(".py") else "cpp/rip2alm"
        words = set(re.findall(r"\w+", (ROOT / folder / file).read_text("utf-8")))
        assert set(re.findall(r"\w+", names)) <= words, file
