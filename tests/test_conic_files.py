"""SDPA and CBF files, and cones and quadratic constraints in MPS and LP files."""

import io
import json

import numpy as np
import pytest
import scipy.sparse as sp
from conic_support import planted_conic
from support import ROOT, seeded

from rip2alm import LP, Conic, read, solve, write
from rip2alm._cli import main
from rip2alm.cones import PSD, Exponential, Power, SecondOrder

SEEDS = ROOT / "cpp/tests/seeds"
SDPA, CBF, MPS = ((SEEDS / name).read_text() for name in ("blocks.dat-s", "cones.cbf", "cones.mps"))
pytestmark = pytest.mark.filterwarnings("ignore:.*integrality is dropped")


def parsed(text):
    return read(io.StringIO(text + "\n"))


def slack(problem, x):
    return problem.h - problem.G @ np.asarray(x, dtype=float)


def test_sdpa():
    problem = parsed(SDPA)
    assert problem.cones == (PSD(2),)
    np.testing.assert_allclose(PSD(2).unpack(slack(problem, [5, 0])), [[3, -1], [-1, 3]])
    np.testing.assert_array_equal(problem.A.toarray(), [[0, 1], [0, -1]])
    np.testing.assert_array_equal(problem.row_lower, [0, -3])
    assert solve(problem).objective == pytest.approx(3)


def test_cbf():
    with pytest.warns(UserWarning, match="integrality is dropped"):
        problem = parsed(CBF)
    kinds = SecondOrder(3), Exponential(), Power(0.25), PSD(2), SecondOrder(2), Exponential()
    assert problem.cones == (*kinds, Power(0.5), PSD(2))
    assert (problem.maximize, problem.offset) == (True, 4)
    assert problem.column_names[8:] == ["x8", "X0[0,0]", "X0[1,0]", "X0[1,1]"]
    np.testing.assert_array_equal(problem.c, [0, 0, 1.5, 0, 0, 0, 0, 0, 0, 0, 2, 0])
    np.testing.assert_array_equal(problem.A.toarray(), [[0] * 9 + [1, 0, 1]])
    root = np.sqrt(2)
    expected = [[3 / root, -1 / root, 3], [6, 5, 4], [7, 8, 9], [10, 11 * root, 12], [1, 2]]
    expected += [[0] * 6, [1, 9 * root, 1]]
    np.testing.assert_allclose(slack(problem, range(1, 13)), np.concatenate(expected))


@pytest.mark.parametrize(
    ("cone", "least"), [("EXP*", np.exp(-3)), ("@0:POW*", 0.25 / 3**3 * 0.75**3)]
)
def test_the_dual_cones_of_cbf(cone, least):
    second = 2 if cone == "EXP*" else 3
    text = f"""VER\n3\nPOW*CONES\n1 2\n2\n1\n3\nOBJSENSE\nMIN\nVAR\n1 1\nF 1\nCON\n3 1\n{cone} 3
        OBJACOORD\n1\n0 1\nACOORD\n1\n0 0 1\nBCOORD\n2\n1 {second}\n2 -1"""
    assert solve(parsed(text)).objective == pytest.approx(least, rel=1e-5)


def test_mps():
    problem = parsed(MPS)
    assert problem.cones == (Power(0.25), SecondOrder(2), SecondOrder(3), SecondOrder(3))
    assert problem.row_names == []
    ball, bowl = np.split(slack(problem, [1, 2, 3])[5:], 2)
    assert ball[0] ** 2 - ball[1:] @ ball[1:] == pytest.approx(4 - (1 + 2 + 4))
    assert bowl[0] ** 2 - bowl[1:] @ bowl[1:] == pytest.approx(4 * (1 - 9))


@pytest.mark.parametrize(
    ("row", "bounds", "most"),
    [
        ("[ x^2 + y^2 ] <= 2", "", 2),
        ("- [ 2 x^2 + 2 y^2 ] / 2 >= -2", "", 2),
        ("y + [ x^2 ] <= 1", "", 1.25),
        ("[ x^2 + 2 x * y + y^2 ] <= 9", "", 3),
        ("[ x^2 + y^2 - t^2 ] <= 0", "t <= 3", 3 * np.sqrt(2)),
        ("[ x^2 + y^2 - t^2 ] <= -1", "-3 <= t <= 0", 4),
        ("[ x^2 - y * t ] <= 0", "t <= 4\n y <= 9", 15),
    ],
)
def test_quadratic_rows_of_an_lp_file(row, bounds, most):
    problem = parsed(f"Maximize\n x + y\nSubject To\n q: {row}\nBounds\n {bounds}\nEnd\n")
    assert solve(problem).objective == pytest.approx(most)


def test_a_long_quadratic_row_stays_sparse():
    n = 400
    terms = " + ".join(f"3 x{j}^2 + 2 x{j} * x{(j + 1) % n}" for j in range(n))
    problem = parsed(f"Maximize\n x0\nSubject To\n [ {terms} ] <= 1\nEnd\n")
    x = np.random.default_rng(0).random(n)
    assert np.sum(slack(problem, x)[1:] ** 2) == pytest.approx(3 * x @ x + 2 * x @ np.roll(x, 1))
    assert problem.G.nnz < 4 * n


@pytest.mark.parametrize(
    ("text", "old", "new", "words"),
    [
        (SDPA, "0 1 1 2 1", "0 1 1 2 1\n0 1 2 1 1", "line 8: .* given on line 7"),
        (SDPA, "2 2 1 1 1", "2 2 1 2 1", "line 11: .* off the diagonal"),
        (SDPA, "1 1 2 2 1", "1 1 3 2 1", "line 10: the row must be .* 1 to 2"),
        (SDPA, "2 2 2 2 -1", "2 2 2 2", "line 13: .* too few fields"),
        (SDPA, "{1, 0.5}", "{1, 0.5, 2}", "line 5: .* more numbers"),
        (SDPA, "{2, -2}", "{2000000, -2}", "line 4: .* too large for the memory"),
        (CBF, "PSDVAR\n1\n2", "PSDVAR\n1\n900000", "too large for the memory"),
        (CBF, "QR 3", "QR 2", "do not add up to 9"),
        (CBF, "QR 3", "ONENORM 3", "'ONENORM' is not supported"),
        (CBF, "QR 3\nEXP 3", "QR 2\nEXP 4", "three entries"),
        (CBF, "@0:POW 3", "@1:POW 3", "not defined"),
        (CBF, "2 1 1\n", "1 0 1\n", "given on line"),
        (CBF, "ACOORD\n2\n", "ACOORD\n1\n", "the line should end"),
        (CBF, "\n0 1 1 1\n", "\n", "may be truncated"),
        (CBF, "OBJSENSE\nMAX\n", "", "no OBJSENSE"),
        (MPS, " L ball", " E ball", "'ball' has two bounds"),
        (MPS, " y y 1", " y y -1", "'ball' is not convex"),
        (MPS, "QSECTION bowl", "QCMATRIX ball", "second matrix"),
        (MPS, "0.25 PPOW", "1.5 PPOW", "between 0 and 1"),
        (MPS, "RQUAD", "ZERO", "'ZERO' is not supported"),
    ],
)
def test_a_fault_is_named(text, old, new, words):
    assert old in text
    with pytest.raises(ValueError, match=words):
        parsed(text.replace(old, new))


def test_two_opposite_cones_are_refused():
    with pytest.raises(ValueError, match="'q' is not convex"):
        parsed("Minimize\n x\nSubject To\n q: [ x^2 - t^2 ] <= 0\nBounds\n t free\nEnd\n")


@pytest.mark.parametrize(
    ("suffix", "kinds"),
    [
        (".cbf.gz", "mixed"),
        (".dat-s", "psd"),
        *((".mps", k) for k in ("second-order", "exponential", "power")),
    ],
)
@seeded(10)
def test_a_written_problem_has_the_same_value(suffix, kinds, tmp_path, seed):
    data = planted_conic(seed, kinds)[0]
    if suffix != ".mps" and data["P"] is not None:
        data |= {"P": None, "lower": data["lower"].clip(-9), "upper": data["upper"].clip(max=9)}
    write(Conic(**data), tmp_path / f"model{suffix}")
    first, second = solve(Conic(**data)), solve(read(tmp_path / f"model{suffix}"))
    assert first.status == second.status == "optimal"
    assert second.objective == pytest.approx(first.objective, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("name", ["blocks.dat-s", "cones.cbf", "cones.mps"])
def test_what_is_read_can_be_written(name, tmp_path):
    problem = read(SEEDS / name)
    write(problem, tmp_path / name)
    copy = read(tmp_path / name)
    assert sorted(map(repr, copy.cones)) == sorted(map(repr, problem.cones))
    assert solve(copy).objective == pytest.approx(solve(problem).objective, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize(
    ("suffix", "more", "words"),
    [
        (".mps", {}, "no semidefinite cones"),
        (".cbf", {"P": sp.eye_array(3)}, "no quadratic objective"),
        (".dat-s", {"cones": [Exponential()]}, "no cones but PSD"),
        (".dat-s", {"maximize": True}, "no maximum"),
    ],
)
def test_what_a_format_lacks_is_refused(suffix, more, words, tmp_path):
    problem = Conic(**{"c": [1, 0, 1], "G": -np.eye(3), "h": 0, "cones": [PSD(2)]} | more)
    with pytest.raises(ValueError, match=words):
        write(problem, tmp_path / f"model{suffix}")
    assert not list(tmp_path.iterdir())


def test_an_lp_goes_through_cbf(tmp_path):
    write(LP([1, -1], [[1, 1]], row_upper=3, lower=[1, 0], offset=2), tmp_path / "model.cbf")
    problem = read(tmp_path / "model.cbf")
    assert (type(problem), solve(problem).objective) == (LP, 1)


def test_the_command_writes_the_cones_entries(tmp_path):
    assert main([str(SEEDS / "blocks.dat-s"), "--solution", str(tmp_path / "out.json")]) == 0
    entries = json.loads((tmp_path / "out.json").read_text())["cones"]
    assert [entry["name"] for entry in entries] == ["K0[0]", "K0[1]", "K0[2]"]
    assert [entry["multiplier"] for entry in entries] == pytest.approx(
        [0.5, 0.5**0.5, 0.5], abs=1e-6
    )
