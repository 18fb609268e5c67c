"""What earlier versions stored still opens, whole. stored/record.py made the samples."""

import csv
import dataclasses
import json
import pickle

import numpy as np
import pytest
from stored.record import problems, since_format_2
from support import FIELDS, ROOT

from rip2alm import NLP, Result, ranging, read, solve
from rip2alm._cli import main

STORED = ROOT / "tests/stored"
LINEAR = ["lp", "qp", "infeasible"]


@pytest.fixture(params=["format-1", "format-2"])
def samples(request):
    return STORED / request.param


def assert_same_data(stored, fresh):
    assert type(stored) is type(fresh)
    for name in (*FIELDS, "P", "offset", "maximize", "x0"):
        if hasattr(fresh, name):
            one, other = (getattr(p, name) for p in (stored, fresh))
            if name in ("A", "P"):
                one, other = one.toarray(), other.toarray()
            np.testing.assert_array_equal(one, other)


@pytest.mark.parametrize("name", problems())
def test_pickled_problems_and_results(name, samples):
    problem, result = pickle.loads((samples / f"{name}.pickle").read_bytes())
    assert_same_data(problem, problems()[name])
    assert all(hasattr(result, field.name) for field in dataclasses.fields(Result))
    assert str(result).startswith(result.status)
    again = solve(problem, warm_start=result)
    assert again.status == result.status
    if result.success:
        np.testing.assert_allclose(again.x, result.x, atol=1e-4 if type(problem) is NLP else 1e-8)


@pytest.mark.parametrize("name", LINEAR)
def test_written_models(name, samples):
    assert_same_data(read(samples / f"{name}.mps"), problems()[name])


@pytest.mark.parametrize("name", LINEAR)
def test_solution_files_keep_their_fields(name, samples, tmp_path):
    def written(suffix):
        path = tmp_path / f"{name}{suffix}"
        main([str(samples / f"{name}.mps"), "--quiet", "--solution", str(path)])
        return [file.read_text("utf-8") for file in (samples / path.name, path)]

    old, new = (list(csv.reader(text.splitlines())) for text in written(".csv"))
    assert new[0] == old[0]
    assert [row[:2] for row in new] == [row[:2] for row in old]
    old, new = map(json.loads, written(".json"))
    assert new.keys() == old.keys()
    for kind in ("columns", "rows"):
        assert [list(entry) for entry in new[kind]] == [list(entry) for entry in old[kind]]
        if old["status"] == "optimal":  # the multipliers are not unique
            values = [[entry["value"] for entry in file[kind]] for file in (new, old)]
            assert values[0] == pytest.approx(values[1], abs=1e-7)


@pytest.mark.parametrize("name", since_format_2())
def test_conic_and_wide_problems_and_results(name):
    problem, result = pickle.loads((STORED / f"format-2/{name}.pickle").read_bytes())
    assert all(hasattr(result, field.name) for field in dataclasses.fields(Result))
    assert str(result).startswith("optimal")
    for again in (solve(problem, warm_start=result), solve(since_format_2()[name])):
        assert (again.status, again.objective) == ("optimal", pytest.approx(result.objective, 1e-5))


@pytest.mark.parametrize("file", ["conic.cbf", "sdp.dat-s"])
def test_written_cones(file):
    stored, fresh = read(STORED / "format-2" / file), since_format_2()[file.split(".")[0]]
    assert set(map(repr, stored.cones)) == set(map(repr, fresh.cones))  # CBF has matrices last
    np.testing.assert_allclose(solve(stored).x, solve(fresh).x, atol=1e-5)


def test_a_stored_basis_is_still_optimal():
    problem, result = pickle.loads((STORED / "format-2/lp.pickle").read_bytes())
    assert list(result.basis.columns) == list(solve(problem).basis.columns)
    costs = ranging(problem, result).cost
    assert ((costs[:, 0] <= problem.c) & (problem.c <= costs[:, 1])).all()
