"""Who shares an array with whom: a problem, its copies, and a Solver."""

import copy
import pickle
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp

from rip2alm import LP, NLP, QP, Columns, Conic, Solver, WideLP, solve
from rip2alm.cones import PSD, Exponential, SecondOrder

COPIES = [copy.copy, copy.deepcopy, lambda problem: pickle.loads(pickle.dumps(problem))]
ROW = {"A": [[1.0, 1.0]], "b": [2]}
DISC = {"G": -np.eye(3)[:, 1:], "h": [2, 0, 0], "cones": [SecondOrder(3)]}


def squares(x):
    return x @ x


PROBLEMS = {
    "LP": lambda: LP([1, 1], lower=0, **ROW),
    "QP": lambda: QP(2 * np.eye(2), [0, 0], **ROW),
    "Conic": lambda: Conic([0, 0], P=2 * np.eye(2), **ROW, **DISC),
    "NLP": lambda: NLP(squares, [0, 0], **ROW),
    "WideLP": lambda: WideLP([Columns([1, 1], ROW["A"])], b=ROW["b"]),
}


@pytest.mark.parametrize("kind", PROBLEMS)
@pytest.mark.parametrize("copied", COPIES)
def test_a_copy_guards_what_the_original_guards(kind, copied):
    twin = copied(PROBLEMS[kind]())
    for guarded in (twin.b, *([twin.P.data] if hasattr(twin, "P") else [])):
        with pytest.raises(ValueError, match="read-only"):
            guarded[0] = -5
    twin.row_lower[0] = twin.row_upper[0] = 1
    assert twin.b[0] == 1


@pytest.mark.parametrize("kind", PROBLEMS)
def test_a_solver_shares_no_array_with_its_problem(kind):
    problem = PROBLEMS[kind]()
    solver = Solver(problem)
    for part in vars(problem).values():
        array = part.data if sp.issparse(part) else part
        if isinstance(array, np.ndarray) and array.flags.writeable:
            array[:] = np.nan
    assert solver.solve().objective == pytest.approx(2, abs=1e-5)


@pytest.mark.parametrize("rows", [{}, {"b": [2]}, {"row_upper": [2]}, {"row_lower": [-1e30]}])
def test_arrays_make_the_problem_that_lists_make_and_are_copied(rows):
    lists = {"c": [1, 2], "lower": [0, -np.inf], "upper": [1e20, 3]} | rows
    arrays = {name: np.array(entries, dtype=float) for name, entries in lists.items()}
    plain, converted = (vars(LP(A=ROW["A"], **given)) for given in (arrays, lists))
    for array in arrays.values():
        array[:] = np.nan
    assert (plain.pop("A") != converted.pop("A")).nnz == 0
    np.testing.assert_equal(plain, converted)


def test_a_single_solve_makes_no_copy_of_the_matrix():
    problem = LP(np.ones(2000), sp.csc_array(np.ones((500, 2000))), row_upper=1, lower=0)
    tracemalloc.start()
    assert solve(problem, crossover=True).objective == 0
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < problem.A.data.nbytes / 2


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("cones", lambda: Conic([1], G=np.ones((6, 1)), h=0, cones={Exponential(), PSD(2)})),
        ("column_names", lambda: LP([1, 2], column_names={"a", "b"})),
        ("blocks", lambda: WideLP({Columns([1], [[1]])}, b=[1])),
    ],
)
def test_a_set_is_refused_where_order_matters(name, make):
    with pytest.raises(TypeError, match=f"{name} must be a list: a set has no order"):
        make()


def test_unpack_refuses_a_short_vector_whatever_the_order():
    with pytest.raises(ValueError, match="3 entries"):
        PSD(10**7).unpack([1, 2, 3])
