"""An LP whose columns come in blocks."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Protocol, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from . import _input
from ._input import BoundLike, MatrixLike, Vector
from ._labels import agreeing, labels_of
from ._problems import Checked

Keys: TypeAlias = Sequence[Hashable] | NDArray[Any]

_maker: ContextVar[str] = ContextVar("maker", default="")  # begins the errors of a new Columns


class Columns:
    """A block of a `WideLP`'s columns: their costs `c` and entries `A`, with 0 ≤ x ≤ `upper`.

    `keys` name the columns in `result.support`; the rows of a two-dimensional array become tuples.
    A float64 `c` and a sorted CSC `A` are not copied, so they may be memory-mapped.
    """

    c: Vector
    A: sp.csc_array
    upper: Vector | None
    keys: Keys | None

    def __init__(
        self,
        c: ArrayLike,
        A: MatrixLike,
        *,
        upper: BoundLike = None,
        keys: Iterable[Hashable] | None = None,
    ) -> None:
        where = _maker.get()
        upper = _input.listed(upper)
        agreeing({}, {"c": labels_of(c), "A": labels_of(A, 1), "upper": labels_of(upper)})
        costs = _input.vector(c, f"{where}c", copy=False)
        vars(self).update(
            c=costs,
            A=_input.matrix(A, f"{where}A", len(costs)),
            upper=None if upper is None else _upper(upper, f"{where}upper", len(costs)),
            keys=None if keys is None else _keys(keys, f"{where}keys", len(costs)),
        )

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{name} cannot be set; make a new Columns")

    def __repr__(self) -> str:
        rows, columns = self.A.shape
        return f"<Columns: {rows} rows, {columns} columns, {self.A.nnz} nonzeros>"


def _upper(given: BoundLike, name: str, size: int) -> Vector:
    upper = _input.bound(given, name, size, np.inf)
    for j in np.flatnonzero(upper < 0)[:1]:
        raise ValueError(f"{name}[{j}] is {upper[j]:g}, below the lower bound 0")
    return upper


def _keys(given: Iterable[Hashable], name: str, size: int) -> Keys:
    if isinstance(given, str | set | frozenset) or not isinstance(given, Iterable):
        raise TypeError(f"{name} must be a sequence, with one key for each column")
    keys: Keys
    if isinstance(given, range) or (
        isinstance(given, np.ndarray) and given.dtype != object and given.ndim in (1, 2)
    ):
        keys = given
    else:
        keys = tuple(given)
        try:
            hash(keys)
        except TypeError as error:
            raise TypeError(f"{name} must be hashable, as tuples are: {error}") from None
    if len(keys) != size:
        raise ValueError(f"{name} has {len(keys)} entries, not {size}")
    return keys


@contextmanager
def made_by(name: str) -> Iterator[None]:
    """Whatever goes wrong inside names this block."""
    token = _maker.set(f"{name}: ")
    try:
        yield
    except Exception as error:
        if not str(error).startswith(f"{name}: "):
            error.add_note(f"raised by {name}")
        raise
    finally:
        _maker.reset(token)


class Pricer(Protocol):
    def price(self, y: Vector, weight: float, /) -> Columns | None: ...


Block: TypeAlias = Columns | Callable[[], Columns] | Pricer


def is_pricer(block: object) -> bool:
    return callable(getattr(block, "price", None))


def check_block(block: object, name: str, rows: int) -> None:
    if isinstance(block, Columns):
        require_columns(block, name, rows)
    elif not (is_pricer(block) or callable(block)):
        raise TypeError(
            f"{name} must be a Columns, a function that returns one, or an object with "
            f"price(y, weight), not {type(block).__name__}"
        )


def require_columns(given: object, name: str, rows: int | None) -> Columns:
    if not isinstance(given, Columns):
        raise TypeError(f"{name} returned {type(given).__name__}, not Columns")
    if rows not in (None, given.A.shape[0]):
        raise ValueError(f"{name} has {given.A.shape[0]} rows, not {rows}")
    return given


class WideLP(Checked):
    """min cᵀx + offset  subject to  row_lower ≤ Ax ≤ row_upper,  0 ≤ x ≤ upper, in blocks.

    Each of `blocks` is one of three things:

    - a `Columns`;
    - a function of no arguments that returns the same `Columns` each time. It is called when its
      block is needed, and the block is then dropped;
    - an object with `price(y, weight)`, which returns `Columns`, with `keys`, for which
      `weight * c + A.T @ y` is negative. The most negative must be among them, and None says that
      there is none. `weight` is 1, or −1 when maximising, or 0 while feasibility is in question.

    With `comm`, an mpi4py communicator, every rank calls `solve` with its own blocks and the same
    rows. Each gets the same status, objective and y, and its own part of x.
    """

    blocks: tuple[Block, ...]
    offset: float
    maximize: bool
    comm: Any
    _rows: int

    def __init__(
        self,
        blocks: Iterable[Block],
        *,
        b: BoundLike = None,
        row_lower: BoundLike = None,
        row_upper: BoundLike = None,
        offset: float = 0.0,
        maximize: bool = False,
        comm: Any = None,
    ) -> None:
        if b is not None and (row_lower is not None or row_upper is not None):
            raise ValueError("give either b or row_lower and row_upper, not both")
        given = {"row_lower": row_lower, "row_upper": row_upper, "b": b}
        bounds = {name: _input.listed(value) for name, value in given.items()}
        blocks = _tuple_of(blocks)
        vars(self)["_rows"] = _count_rows(bounds, blocks if comm is None else ())
        rest = {"offset": offset, "maximize": maximize, "comm": comm, "blocks": blocks}
        for name, value in (bounds | rest).items():
            setattr(self, name, value)

    @property
    def _shape(self) -> tuple[int, int]:
        return self._rows, 0

    def _checked(self, name: str, value: Any, rows: int, columns: int) -> object:
        if name == "offset":
            return _input.number(value, name)
        if name == "maximize":
            return _input.flag(value, name)
        if name == "comm" and value is not None and not hasattr(value, "Ibarrier"):
            raise TypeError(f"comm must be an mpi4py communicator, not {type(value).__name__}")
        if name == "blocks":
            blocks = _tuple_of(value)
            # With ranks, `solve` checks them, since only there can all learn of one's fault.
            for k, block in enumerate(blocks if self.comm is None else ()):
                check_block(block, f"block {k}", rows)
            return blocks
        return super()._checked(name, value, rows, columns)

    def __repr__(self) -> str:
        return f"<WideLP: {self._rows} rows, {len(self.blocks)} blocks>"


def _tuple_of(blocks: Iterable[Block]) -> tuple[Block, ...]:
    if not isinstance(blocks, Iterable):
        raise TypeError(f"blocks must be a list of blocks, not {type(blocks).__name__}")
    _input.require_order(blocks, "blocks")
    return tuple(blocks)


def _count_rows(bounds: dict[str, Any], blocks: tuple[Block, ...]) -> int:
    """From a vector of bounds; if all are scalars, from the first block that is listed."""

    def sizes() -> Iterator[int]:
        for name, value in bounds.items():
            if value is not None and (array := _input.real_array(value, name, 0)).ndim:
                yield array.size
        for k, block in enumerate(blocks):
            if isinstance(block, Columns):
                yield block.A.shape[0]
            elif callable(block) and not is_pricer(block):
                with made_by(f"block {k}"):
                    made = block()
                yield require_columns(made, f"block {k}", None).A.shape[0]

    rows = next(sizes(), None)
    if rows is None:
        raise ValueError("the number of rows is unknown; give b or a row bound as a vector")
    if rows == 0:
        raise ValueError("a WideLP needs at least one row")
    return rows
