"""Turns what users pass into checked arrays, without changing it."""

from __future__ import annotations

import math
import numbers
import sys
import warnings
from collections.abc import Iterable, Iterator, ValuesView
from typing import Any, TypeAlias, TypeVar

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from . import _core

Vector: TypeAlias = NDArray[np.float64]
MatrixLike: TypeAlias = "ArrayLike | sp.sparray | sp.spmatrix"
BoundLike: TypeAlias = "ArrayLike | Iterable[float | None] | None"
T = TypeVar("T")

NO_BOUND = 1e20
LARGEST_DIMENSION = 2**29  # leaves room in a 32-bit index for slacks and multipliers
ASYMMETRY = 1e-8
_ROUNDING = 4 * np.finfo(float).eps  # of a bound that was computed in a few operations


class UnreachableBound(ValueError):
    """A lower bound of 1e20 or more, or such an upper bound below 0."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Points at the line of the user's that called into the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "rip2alm":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def shallow_copy(value: T) -> T:
    """As `copy.copy`, whose way through the pickle protocol would be a tenth of a tiny solve."""
    twin = object.__new__(type(value))
    twin.__dict__.update(value.__dict__)
    return twin


def real_array(value: object, name: str, missing: float | None = None) -> Vector:
    """`value` as float64. `missing` replaces any None in it."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries")
    try:
        array = np.asarray(value.toarray() if sp.issparse(value) else value)  # type: ignore[attr-defined]
    except ValueError as error:
        raise ValueError(f"{name} has rows of different lengths") from error
    if array.dtype == object:
        entries: list[Any] = [missing if entry is None else entry for entry in array.flat]
        for index, entry in enumerate(entries):
            if np.iscomplexobj(entry) or not isinstance(entry, numbers.Number):
                raise TypeError(f"{name}[{index}] is {entry!r}, not a real number")
        return np.array(entries, dtype=float).reshape(array.shape)
    _require_real(array.dtype, name)
    return array.astype(float, copy=False)


def listed(value: Any) -> Any:
    """A generator or a view of a dictionary as a list, since NumPy takes it for one object."""
    if value is None or type(value) is np.ndarray:  # abstract classes are slow to ask
        return value
    return list(value) if isinstance(value, Iterator | ValuesView) else value


def require_order(value: object, name: str) -> None:
    if isinstance(value, set | frozenset):
        raise TypeError(f"{name} must be a list: a set has no order")


def number(value: object, name: str) -> float:
    if isinstance(value, float) and math.isfinite(value):
        return float(value)
    array = real_array(value, name)
    if array.size != 1:
        raise ValueError(f"{name} must be a number, not an array of shape {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} is {array.item()}; it must be finite")
    return float(array.item())


def flag(value: object, name: str) -> bool:
    if value not in (True, False):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def vector(value: object, name: str, size: int | None = None, *, copy: bool = True) -> Vector:
    """A finite vector, of its own if `copy`. With a size, a scalar is repeated."""
    if copy and type(value) is np.ndarray:
        plain = _core.plain_copy(value, value.size if size is None else size, np.inf, 0.0)
        if plain is not None:
            return plain
    result = _flat(real_array(value, name), name, size, copy)
    _require(np.isfinite(result), result, name)
    return result


def bound(value: object, name: str, size: int, open_end: float) -> Vector:
    """A vector of bounds, with `open_end` wherever there is none."""
    if (plain := _core.plain_copy(value, size, NO_BOUND, open_end)) is not None:
        return plain
    if value is None:
        return np.full(size, open_end)
    result = _flat(real_array(value, name, missing=open_end), name, size)
    if size and not (result.min() > -NO_BOUND and result.max() < NO_BOUND):
        _require(~np.isnan(result), result, name)
        outwards = result * np.sign(open_end)
        for index in np.flatnonzero(outwards <= -NO_BOUND)[:1]:
            raise UnreachableBound(
                f"{name}[{index}] is {result[index]:g}, which stands for infinity and cannot be "
                "met; rescale it if it is meant"
            )
        np.copyto(result, open_end, where=outwards >= NO_BOUND)
    return result


def uncrossed(lower: Vector, upper: Vector) -> Vector:
    """The lower bounds. One that only rounding has put above its upper bound becomes that bound."""
    crossed = lower > upper
    if not crossed.nonzero()[0].size:  # several times as fast as any() on a short vector
        return lower
    return np.where(crossed & (lower - upper <= _ROUNDING * np.abs(upper)), upper, lower)


def matrix(value: Any, name: str, columns: int) -> sp.csc_array:
    """A finite matrix in canonical CSC form. One that is so already shares its memory."""
    if _is_plain(value, columns, symmetric=False):
        return shallow_copy(value)
    if sp.issparse(value):
        _require_real(value.dtype, name)
        if value.ndim == 1:
            value = value.reshape(1, -1)
    else:
        value = real_array(value, name)
        if value.ndim == 1:
            value = value.reshape(-1, value.size) if value.size else value.reshape(0, columns)
    if value.ndim != 2 or value.shape[1] != columns:
        raise ValueError(f"{name} has shape {value.shape}; it must have {columns} columns")
    if max(value.shape) > LARGEST_DIMENSION:
        raise ValueError(f"{name} has more than {LARGEST_DIMENSION} rows or columns")
    result = canonical(value, name)
    if not np.isfinite(result.data).all():
        at = int(np.argmin(np.isfinite(result.data)))
        column = np.searchsorted(result.indptr, at, side="right") - 1
        raise ValueError(f"{name}[{result.indices[at]}, {column}] is {result.data[at]}")
    return result


def canonical(value: Any, name: str) -> sp.csc_array:
    """Sorted CSC without duplicates. Indices are checked first: SciPy trusts them."""
    if sp.issparse(value):
        _check_indices(value, name)
        if value.dtype != float:  # before duplicates are summed in a type that could overflow
            value = value.copy()
            if value.format in ("csc", "csr", "coo", "bsr"):
                value.data = value.data.astype(float)
    result = sp.csc_array(value, dtype=float)
    if not result.has_canonical_format:
        result = result.copy()
        result.sum_duplicates()
    return result


def columns_of(matrix: sp.csc_array) -> Any:
    """The column of each entry."""
    return np.repeat(np.arange(matrix.shape[1]), np.diff(matrix.indptr))


def symmetric_matrix(value: object, name: str, size: int) -> sp.csc_array:
    """An exactly symmetric copy of a matrix that is symmetric up to rounding."""
    if _is_plain(value, size, symmetric=True):
        twin: Any = shallow_copy(value)
        twin.data = twin.data.copy()
        twin.indices = twin.indices.copy()
        twin.indptr = twin.indptr.copy()
        return twin
    given = matrix(value, name, size)
    if given.shape[0] != size:
        raise ValueError(f"{name} has shape {given.shape}; it must be {size} by {size}")
    mirror = given.T.tocsc()
    same = zip(
        (given.indptr, given.indices, given.data),
        (mirror.indptr, mirror.indices, mirror.data),
        strict=True,
    )
    if all(np.array_equal(ours, theirs) for ours, theirs in same):
        return mirror
    skew = (given - mirror).tocoo()
    scale = np.sqrt(np.abs(given.diagonal()))
    allowed = ASYMMETRY * scale[skew.row] * scale[skew.col] + 1e-14 * np.abs(given.data).max()
    if (wrong := np.abs(skew.data) > allowed).any():
        if not (sp.tril(given, -1).count_nonzero() and sp.triu(given, 1).count_nonzero()):
            raise ValueError(f"{name} holds one triangle only; pass the whole symmetric matrix")
        i, j = skew.row[wrong][0], skew.col[wrong][0]
        raise ValueError(f"{name} is not symmetric: {name}[{i}, {j}] differs from {name}[{j}, {i}]")
    return canonical((given + mirror) / 2, name)


def names(value: Iterable[str] | None, name: str, size: int) -> list[str] | None:
    if value is None:
        return None
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise TypeError(f"{name} must be a sequence of strings")
    require_order(value, name)
    result = list(value)
    if len(result) != size:
        raise ValueError(f"{name} has {len(result)} entries, not {size}")
    if not all(issubclass(kind, str) for kind in set(map(type, result))):
        raise TypeError(f"{name} must be a sequence of strings")
    return result


def _is_plain(value: Any, columns: int, symmetric: bool) -> bool:
    return (
        type(value) is sp.csc_array
        and (shape := value.shape)[1] == columns
        and max(shape) <= LARGEST_DIMENSION
        and _core.is_plain(value, symmetric)
    )


def _flat(array: Vector, name: str, size: int | None, copy: bool = True) -> Vector:
    if array.ndim == 0:
        return np.full(1 if size is None else size, array)
    if array.size and array.size != max(array.shape):
        raise ValueError(f"{name} has shape {array.shape}; it must be a vector")
    if size is not None and array.size != size:
        raise ValueError(f"{name} has {array.size} entries, not {size}")
    return array.flatten() if copy else array.ravel()


def _require(valid: NDArray[np.bool_], values: Vector, name: str) -> None:
    if not valid.all():
        index = int(np.argmin(valid))
        raise ValueError(f"{name}[{index}] is {values[index]}".replace("is nan", "is NaN"))


def _require_real(dtype: np.dtype[Any], name: str) -> None:
    if dtype.kind not in "biuf":
        held = "complex numbers" if dtype.kind == "c" else f"{dtype.name} data"
        raise TypeError(f"{name} holds {held}; it must hold real numbers")


def _check_indices(value: Any, name: str) -> None:
    def within(indices: NDArray[np.int_], limit: int) -> bool:
        return len(indices) == len(value.data) and (
            indices.size == 0 or (indices.min() >= 0 and indices.max() < limit)
        )

    sound = True
    if value.format == "coo":
        sound = all(map(within, value.coords, value.shape))
    elif value.format in ("csc", "csr", "bsr"):
        rows, columns = np.floor_divide(value.shape, getattr(value, "blocksize", 1))
        major, minor = (columns, rows) if value.format == "csc" else (rows, columns)
        starts = value.indptr
        sound = (
            len(starts) == major + 1
            and starts[0] == 0
            and starts[-1] <= len(value.indices)
            and bool((starts[1:] >= starts[:-1]).all())
            and within(value.indices, minor)
        )
    if not sound:
        raise ValueError(f"{name} has broken sparse indices: they do not fit its shape and data")
