"""MPS and LP files, in all the ways that they are written and saved."""

import bz2
import gzip
import lzma
import warnings

import highspy
import numpy as np
import pytest
from support import FIELDS, ROOT, awkward, build, planted, seeded

from rip2alm import LP, QP, read, solve, write

inf = np.inf
MPS = (ROOT / "cpp/tests/seeds/sections.mps").read_text("utf-8")
LP_TEXT = (ROOT / "cpp/tests/seeds/sections.lp").read_text("utf-8")
EXPECTED = QP(
    np.pad([[-2, 1], [1, -2]], (0, 3)),
    [1.5, 0, 0, 0, 0],
    [[1, 0, 0, 1, 1], [0, 2, 0, 0, 0], [0, 3, 0, 0, 0], [0, 0, 4, 0, 0]],
    row_lower=[5, 1, 2, 2],
    row_upper=[8, 3, 3, 3],
    lower=[0, -inf, -inf, 2, -1],
    upper=[6, inf, inf, 2, inf],
    offset=10,
    maximize=True,
)
SAVED = {
    "plain": str.encode,
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "blank lines and trailing spaces": lambda text: text.replace("\n", "  \n \n\n").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "one accent decomposed": lambda text: text.replace("é", "e\u0301", 1).encode(),
    "lower case": lambda text: text.lower().encode(),
    "upper case": lambda text: text.upper().encode(),
    "gz": lambda text: gzip.compress(text.encode()),
    "bz2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode("utf-16")),
} | {
    name: lambda text, name=name: text.encode(name)
    for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
}


def assert_same(problem, other):
    assert (type(problem), problem.offset, problem.maximize) == (
        type(other),
        other.offset,
        other.maximize,
    )
    for name in (*FIELDS, "P") if isinstance(problem, QP) else FIELDS:
        ours, theirs = (getattr(p, name) for p in (problem, other))
        np.testing.assert_allclose(
            *((ours.toarray(), theirs.toarray()) if name in "AP" else (ours, theirs)), rtol=1e-14
        )


def read_text(folder, text, name="model.mps"):
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return read(folder / name)


@pytest.mark.filterwarnings("ignore:.*not UTF-8")
@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize(
    ("name", "text"),
    [("a.mps", MPS), ("a.LP", LP_TEXT), ("a.txt", LP_TEXT), ("a", MPS)],
    ids=lambda v: v[:5],
)
def test_a_file_saved_any_way_is_the_same_problem(tmp_path, name, text, saved):
    problem = read_text(tmp_path, SAVED[saved](text), name)
    assert_same(problem, EXPECTED)
    assert problem.column_names[0].lower() == "café"
    assert problem.row_names[1].lower() == "more"


def test_fixed_form_allows_spaces_in_names(tmp_path):
    lines = [
        ("", "my x", "the cost", "2.", "row one", "1."),
        ("", "", "row one", "3."),
        ("UP", "", "my x", "9."),
    ]
    fixed = [" {:3}{:10}{:10}{:15}{:10}{}".format(*line, "", "") for line in lines]
    text = (
        "NAME\nROWS\n N  the cost\n G  row one\nCOLUMNS\n{}\nRHS\n{}\nBOUNDS\n{}\nENDATA\n".format(
            *fixed
        )
    )
    problem = read_text(tmp_path, text)
    assert_same(problem, LP([2], [[1]], row_lower=3, lower=0, upper=9))
    assert (problem.row_names, problem.column_names) == (["row one"], ["my x"])


@pytest.mark.parametrize(
    ("text", "old", "new"),
    [
        *(
            (MPS, f"\n{name}\n", f"\n{name} word\n")
            for name in ("RHS", "RANGES", "BOUNDS", "QUADOBJ", "COLUMNS")
        ),
        (MPS, "QUADOBJ", "SOS\nINDICATORS\nQUADOBJ"),
        (MPS, " G more", "LAZYCONS 2\n G more"),
        (MPS, " FR bnd z", " FR z"),
        (LP_TEXT, " more:", "Lazy Constraints 3\n more:"),
        (LP_TEXT, "End", "SOS\nSemi-continuous\nGeneral Constraints\nEnd"),
    ],
    ids=lambda v: v[:20],
)
def test_what_changes_nothing(tmp_path, text, old, new):
    assert old in text
    assert_same(read_text(tmp_path, text.replace(old, new), "model"), EXPECTED)


@pytest.mark.parametrize(
    ("terms", "names", "warning"),
    [
        ("3x + 2y\nst\n 2x + 4y", ["x", "y"], None),
        ("x-y\nst\n x + y", ["x", "y"], None),
        ("3x+2y\nst\n x+y", ["x", "y"], None),
        ("x-y\nst\n 2 x-y", ["x", "y"], "'x-y' may be a name or a difference"),
        ("3 2x + 2 1st\nst\n 2x", ["2x", "1st"], "'2x' is read as a name"),
        ("a-b\nst\n c >= 0\nbounds\n a-b", ["a-b", "c"], "'a-b' is read as a name"),
        ("obj: end\nst\n end + 2 st + 3 inf + Nan", ["end", "st", "inf", "Nan"], None),
    ],
)
def test_words_that_may_be_names(tmp_path, terms, names, warning):
    with warnings.catch_warnings(record=True, action="always") as caught:
        problem = read_text(tmp_path, f"min\n {terms} >= 1\nend", "a.lp")
    assert problem.column_names == names
    assert [warning in str(each.message) for each in caught] == [True] * (warning is not None)


def test_half_a_character_opens_no_comment(tmp_path):
    text = "max\n 3 表 + y\nst\n y + 表\n <= 4\nend"
    with pytest.raises(ValueError, match="line 2: the text is not UTF-8"):
        read_text(tmp_path, text.encode("shift-jis"), "a.lp")
    with (tmp_path / "a.lp").open(encoding="shift-jis") as stream:
        assert read(stream).column_names == ["表", "y"]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "rows",
    [
        "R2: x <= 1\n y <= 2",
        "a: x <= 1\n a: y <= 2\n a_2: y <= 3",
        "a\x1b: x <= 1\n a: y <= 2",
        "5 <= x + y <= 3",
    ],
)
def test_what_is_read_can_be_written(tmp_path, rows):
    problem = read_text(tmp_path, f"max\n x + y + 0 'MARKER'\nst\n {rows}\nend", "a.lp")
    write(problem, tmp_path / "a.mps")
    assert_same(read(tmp_path / "a.mps"), problem)
    assert solve(problem).status == ("infeasible" if rows[0] == "5" else "optimal")


def test_qmatrix_holds_both_triangles(tmp_path):
    assert_same(read_text(tmp_path, MPS.replace("QUADOBJ", "QMATRIX\n    y café 1")), EXPECTED)


@pytest.mark.parametrize(
    ("old", "new", "warning", "bounds"),
    [
        (" UP bnd café 6", " UP bnd café -6", "negative upper bound", (-inf, -6)),
        (" UP bnd café 6", " BV bnd café", "integrality is dropped", (0, 1)),
        (" UP bnd café 6", " UI bnd café 4", "integrality is dropped", (0, 4)),
        ("COLUMNS", "COLUMNS\n    m 'MARKER' 'INTORG'", "integrality is dropped", (0, 6)),
        (" PL bnd v", " LO other café 1", "only the first BOUNDS set", (0, 6)),
        (" PL bnd v", " UP bnd spare 1", "named only under BOUNDS", (0, 6)),
        ("RHS\n", "    café less 1\nRHS\n", "two entries at one place", (0, 6)),
        ("COLUMNS", "USERCUTS\n L cut\nCOLUMNS", "user cuts are dropped", (0, 6)),
        ("ENDATA", "ENDATA\nIMPORTANCES\ny 1", "after ENDATA is ignored", (0, 6)),
        ("RANGES", "    other less 99\nRANGES", "only the first RHS set", (0, 6)),
    ],
)
def test_what_is_read_with_a_warning(tmp_path, old, new, warning, bounds):
    with pytest.warns(UserWarning, match=warning):
        problem = read_text(tmp_path, MPS.replace(old, new))
    assert (problem.lower[0], problem.upper[0]) == bounds
    assert problem.row_upper[0] == 8


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (MPS, "QUADOBJ", "SOS", "line 34: SOS is not supported"),
        (MPS, " PL bnd v", " SC bnd v 3", "line 32: SC .* semi-continuous"),
        (MPS, "1.5D0", "1,5", "line 13: '1,5' is not a number"),
        (MPS, "1.5D0", "nan", "line 13: 'nan' is not a number"),
        (MPS, "z down 4", "z dawn 4", "line 16: unknown row 'dawn'"),
        (MPS, "z down 4", "z down", "line 16: a number is missing"),
        (MPS, "y y -2", "y w -2", "line 36: unknown column"),
        (MPS, "RANGES", " UP bnd z 3\nRANGES", "line 23: unknown row 'bnd'"),
        (MPS, "ENDATA", "ENDATA\nQUADOBJ\n z z -1", "more of a model after ENDATA"),
        (MPS, " PL bnd v", " LO bnd v 1e30", "column 'v' has a lower bound of 1e20 or more"),
        (LP_TEXT, "<= 8", "<= -1e25", "row 'less_upper' has an upper bound of -1e20 or less"),
        (LP_TEXT, "<= 8", ">= 8", "line 5: a range needs <= twice"),
        (LP_TEXT, "v >= -1", "1 >= v <= 2", "line 15: a range needs <= twice"),
        (LP_TEXT, "café + u + v", "2(café + u) + v", "parentheses"),
        (LP_TEXT, "café + u", "café−u", "typeset operator"),
        (LP_TEXT, "café + u", "café + u/2", "quotient"),
        (LP_TEXT, "0 v + 10", "0 v;", "punctuation"),
        (LP_TEXT, "café + u + v", "2024_q1 + 2025_q1", "'2024_q1' may be a name or a product"),
        (LP_TEXT, "Bounds", "General Constraints", "section 'General' is not supported"),
        (MPS, " G more", " G less", "line 9: row 'less' is defined twice"),
        (MPS, "RANGES", "RANGERS", "line 23: unknown section"),
        (MPS, "y y -2", "y café 1", "line 36: this entry mirrors"),
        (MPS, "y y -2", "y y 2", "not negative semidefinite"),
        (LP_TEXT, "Bounds", "Semi-continuous", "line 11: semi-continuous"),
        (LP_TEXT, "Bounds", "SOS", "line 11: SOS"),
        (LP_TEXT, "<= 8", "<= 8 + z", "line 5: the right-hand side must be one number"),
        (LP_TEXT, "1.5", "1,5", "line 3: '1,5' is not a number"),
    ],
    ids=lambda v: v[:20],
)
def test_a_malformed_file_is_refused_with_its_line(tmp_path, text, old, new, message):
    with pytest.raises(ValueError, match=f"model.*{message}"):
        read_text(tmp_path, text.replace(old, new), "model")


@pytest.mark.parametrize(("name", "text"), [("a.mps", MPS), ("a.lp", LP_TEXT)], ids=["mps", "lp"])
@pytest.mark.parametrize("saved", ["plain", "gz", "xz", "utf-16"])
def test_no_truncated_file_is_taken_for_a_whole_one(tmp_path, name, text, saved):
    content = SAVED[saved](text.rstrip())
    for size in range(len(content)):
        with (
            warnings.catch_warnings(action="ignore"),
            pytest.raises(ValueError, match=r"line \d|truncated"),
        ):
            read_text(tmp_path, content[:size], name)


@pytest.mark.parametrize("name", ["a.mps", "a.qps.gz", "a.mps.bz2", "a.mps.xz"])
@seeded(25)
def test_what_is_written_is_read_back(tmp_path, name, seed):
    problem = build(
        planted(seed, True)[0] if seed % 2 else awkward(seed) | {"maximize": True, "offset": 0.1}
    )
    write(problem, tmp_path / name)
    assert_same(read(tmp_path / name), problem)


def test_a_write_that_fails_leaves_the_old_file(tmp_path):
    (tmp_path / "a.mps").write_text("old")
    with pytest.raises(ValueError, match="cross"):
        write(LP([1], [[1]], row_lower=2, row_upper=1), tmp_path / "a.mps")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("quadratic", [False, True])
@seeded(10)
def test_files_pass_through_highs(tmp_path, suffix, quadratic, seed):
    problem = build(planted(seed, quadratic)[0] | {"offset": 2})
    write(problem, tmp_path / "ours.mps")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "ours.mps"))
    highs.writeModel(str(tmp_path / f"theirs{suffix}"))
    assert solve(read(tmp_path / f"theirs{suffix}")).objective == pytest.approx(
        solve(problem).objective, rel=1e-5
    )


def by_pulp(path):
    import pulp

    model = pulp.LpProblem("demo", pulp.LpMaximize)
    x, y, z = (pulp.LpVariable(*v) for v in (("x[1]", 0, 4), ("y", -1, 1), ("z", None, None)))
    model += x + 4 * y + 9 * z
    for row in (x + y <= 5, x + z >= 10, z - y == 7):
        model += row
    model.writeLP(path) if path.suffix == ".lp" else model.writeMPS(path, with_objsense=True)


def by_pyomo(path):
    import pyomo.environ as pyo

    m = pyo.ConcreteModel()
    m.x, m.y, m.z = pyo.Var([(1, "a")], bounds=(0, 4)), pyo.Var(bounds=(-1, 1)), pyo.Var()
    x = m.x[1, "a"]
    m.gain = pyo.Objective(expr=x + 4 * m.y + 9 * m.z + 3 - 3 * m.y**2, sense=pyo.maximize)
    m.rows = pyo.ConstraintList()
    for row in (pyo.inequality(-50, x + m.y, 5), x + m.z >= 10, m.z - m.y == 7):
        m.rows.add(row)
    m.write(str(path), io_options={"symbolic_solver_labels": True})


def by_linopy(path):
    linopy = pytest.importorskip("linopy")

    model = linopy.Model()
    x, y, z = model.add_variables(0, 4), model.add_variables(-1, 1), model.add_variables()
    for row in (x + y <= 5, x + z >= 10, z - y == 7):
        model.add_constraints(row)
    model.add_objective(x + 4 * y + 9 * z + y - y * y, sense="max")
    model.to_file(path)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("writer", [by_pulp, by_pyomo, by_linopy])
def test_files_from_modelling_tools(tmp_path, writer, suffix):
    writer(tmp_path / f"model{suffix}")
    assert solve(read(tmp_path / f"model{suffix}")).objective == pytest.approx(80)


def test_the_example_file():
    problem = read(ROOT / "examples" / "diet.mps")
    assert problem.row_upper.tolist() == [2600, inf, inf, 70]
    assert problem.A[2, 1] == 300


def test_names_that_differ_in_one_character_or_in_length_stay_apart(tmp_path):
    names = ["a" * size for size in range(1, 20)]
    names += [
        name[:k] + c + name[k + 1 :] for name in names for k in range(len(name)) for c in "b!é"
    ]
    values = np.arange(1.0, len(names) + 1)
    problem = LP(
        values, np.diag(values), b=values, upper=values, row_names=names, column_names=names
    )
    write(problem, tmp_path / "names.mps")
    again = read(tmp_path / "names.mps")
    assert again.row_names == again.column_names == names
    assert (again.A != problem.A).nnz == 0
    np.testing.assert_array_equal([again.row_upper, again.upper], [values, values])
