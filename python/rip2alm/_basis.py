"""The basis of a vertex, as users see it and as the core takes it."""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._input import Vector

Codes: TypeAlias = tuple[NDArray[np.uint8], NDArray[np.uint8]]

_STATUSES = np.array(["basic", "lower", "upper", "free"])  # in the order of the core's codes


class Basis(NamedTuple):
    """Each is "basic", or nonbasic: at its "lower" or "upper" bound, or "free", at neither."""

    columns: NDArray[np.str_]
    rows: NDArray[np.str_]


def from_codes(codes: Codes | None) -> Basis | None:
    return None if codes is None else Basis(*(_STATUSES[part] for part in codes))


def to_codes(basis: Any, shape: tuple[int, int], name: str) -> Codes | None:
    """From a Basis, or anything else with `columns` and `rows`."""
    if basis is None:
        return None
    if not (hasattr(basis, "columns") and hasattr(basis, "rows")):
        raise TypeError(f"{name} must have .columns and .rows, like result.basis")

    def encode(part: str, size: int) -> NDArray[np.uint8]:
        words = np.asarray(getattr(basis, part), dtype=str)
        if words.shape != (size,):
            raise ValueError(f"{name}.{part} has {words.size} entries, not {size}")
        matches = words == _STATUSES[:, None]
        for k in np.flatnonzero(~matches.any(axis=0))[:1]:
            raise ValueError(
                f"{name}.{part}[{k}] is {str(words[k])!r}, not one of {', '.join(_STATUSES)}"
            )
        return np.asarray(matches.argmax(axis=0), dtype=np.uint8)

    return encode("columns", shape[1]), encode("rows", shape[0])


def nonbasic_point(codes: Codes, lower: Vector, upper: Vector) -> Vector:
    """Each column at the bound that its status names, and otherwise at 0."""
    bounds = np.choose(codes[0], [0, lower, upper, 0])
    return np.where(np.isfinite(bounds), bounds, 0.0)
