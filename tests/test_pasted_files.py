"""Files that were typed, pasted or cut short are read as meant, or the reader says why not."""

import io

import numpy as np
import pytest

from rip2alm import read

pytestmark = pytest.mark.filterwarnings("ignore:.*integrality is dropped")
FARM = "Maximize\n {0}\nSubject To\n land: {0} <= 9\nBounds\n {1} <= 4\nEnd\n"


def parsed(text):
    return read(io.StringIO(text))


@pytest.mark.parametrize("rows", ["Subject To:", "subject to :", "such that:", "st:", "s.t.:"])
def test_headers_may_end_in_a_colon(rows):
    problem = parsed(f"Max:\n x + y\n{rows}\n cap: x + y <= 4\nBinary:\n y\nGenerals: x\nEnd:\n")
    assert (problem.row_names, problem.column_names) == (["cap"], ["x", "y"])
    assert list(problem.upper) == [np.inf, 1]


@pytest.mark.parametrize(
    ("bound", "lower"),
    [("-3 <= x <= 3", -3), ("x >= -3", -3), ("-3 <= x", -3), ("x free", -np.inf)],
)
def test_bounds_with_a_colon_lose_no_lower_bound(bound, lower):
    with pytest.warns(UserWarning, match="'Bounds' with a colon is read as a header"):
        problem = parsed(f"Min\n x\nst\n cap: x <= 4\nBounds:\n {bound}\nEnd\n")
    assert (problem.row_names, list(problem.lower)) == (["cap"], [lower])


def test_a_row_may_still_be_labelled_like_a_section():
    rows = "bounds:\n x + y <= 4\n general:\n x\n + y >= 1\n end: x >= 0\n st: y >= 0"
    assert parsed(f"Min\n x\nst\n {rows}\nEnd").row_names == ["bounds", "general", "end", "st"]
    with pytest.warns(UserWarning, match="read as a row's label"):
        assert parsed("Min\n x\nst\nBounds: x >= -3\nEnd").row_names == ["Bounds"]


@pytest.mark.parametrize("hidden", "\u200b\u200c\u200d\u200e\u2060\u00ad\u202a\ufeff")
def test_an_invisible_character_changes_nothing_wherever_it_stands(hidden):
    text = FARM.format("wheat", "wheat")
    for place in range(len(text) + 1):
        problem = parsed(text[:place] + hidden + text[place:])
        assert (problem.column_names, list(problem.upper)) == (["wheat"], [4])


def test_a_soft_hyphen_in_a_code_page_is_dropped():
    with pytest.warns(UserWarning, match="not UTF-8"):
        problem = read(io.BytesIO(FARM.format("wheat", "whe\xadat").encode("cp1252")))
    assert problem.column_names == ["wheat"]


def test_a_joiner_within_a_persian_name_is_kept():
    name = "گندم\u200cها"
    assert parsed(FARM.format(name, name)).column_names == [name]


@pytest.mark.parametrize("names", [("wheat", "wheat\u2009"), ("рожь", "ро\u200dжь")])
def test_names_that_differ_only_invisibly_are_refused(names):
    with pytest.raises(ValueError, match="differ only invisibly"):
        parsed(FARM.format(*names))


@pytest.mark.parametrize("name", ["flow(Basel–Bern)#0", "in–out(3×4)#12", "flow(A—B)", "f(a))#1"])
def test_typeset_signs_in_an_index_are_text(name):
    assert parsed(FARM.format(name, name)).column_names == [name]


@pytest.mark.parametrize(
    "text",
    [
        "1\n1\n2\n1\n0 1 1 2 -1\n1 1 1 1 1\n1 1 2 2 1250\n",
        "VER\n3\nOBJSENSE\nMIN\nVAR\n1 1\nF 1\nCON\n1 1\nL+ 1\nBCOORD\n1\n0 1250\n",
    ],
    ids=["sdpa", "cbf"],
)
def test_a_file_that_may_end_inside_a_number_gets_a_warning(text, recwarn):
    parsed(text)
    assert not recwarn
    with pytest.warns(UserWarning, match="ends in '12' without a line end"):
        parsed(text[:-3])
