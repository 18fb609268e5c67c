"""One block in a pass: it is made or asked, checked, and shown to the scan."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._columns import Columns, Keys, Pricer, made_by, require_columns
from .._input import Vector

Positions = NDArray[np.int_]

_CLEARLY = 1e-6  # of a reduced cost's terms: beyond any rounding in a pricing function


class ListedBlock:
    """Columns that are given, or made by a function."""

    def __init__(self, given: Columns | Callable[[], Columns], name: str, number: int) -> None:
        self.calls = 0
        self._given, self._name, self._number = given, name, number
        self._fingerprint: int | None = None
        self._keys_hash: int | None = None
        self._keys: dict[int, Hashable] = {}  # of the columns that the solver may hold

    def show(self, scan: _core.Scan, y: Vector, _weight: float) -> None:
        columns = require_columns(self._make(), self._name, len(y))
        first = self._fingerprint is None
        try:
            fingerprint, taken = scan.add_listed(self._number, columns, self._fingerprint)
        except ValueError as error:
            raise ValueError(f"{self._name}: {error}") from None
        seen = fingerprint, _hash_of(columns.keys)
        if not first and seen != (self._fingerprint, self._keys_hash):
            raise ValueError(f"{self._name} has changed; it must hold the same columns each time")
        self._fingerprint, self._keys_hash = seen
        if columns.keys is not None:
            self._keys.update(zip(taken.tolist(), _keys_at(columns.keys, taken), strict=True))

    def _make(self) -> object:
        if isinstance(self._given, Columns):
            return self._given
        self.calls += 1
        with made_by(self._name):
            return self._given()

    def key(self, position: int) -> Hashable:
        return position if self._keys_hash is None else self._keys[position]

    def keep_only(self, positions: Positions) -> None:
        if self._keys:
            self._keys = {position: self._keys[position] for position in positions.tolist()}


class PricedBlock:
    """The columns that a pricing function has found. Their positions count the finds."""

    def __init__(self, pricer: Pricer, name: str, number: int) -> None:
        self.calls = 0
        self._pricer, self._name, self._number = pricer, name, number
        self._known: dict[Hashable, tuple[int, int]] = {}  # its position, and a hash of the column
        self._keys: list[Hashable] = []
        self._question: tuple[bytes, float] | None = None
        self._answer: tuple[Columns, Positions] | None = None

    def show(self, scan: _core.Scan, y: Vector, weight: float) -> None:
        question = y.tobytes(), weight
        if question != self._question:  # the last pass is often at the y of the last step
            self._answer = self._ask(y, weight)
            self._question = question
        if self._answer is not None:
            scan.add_found(self._number, *self._answer)

    def _ask(self, y: Vector, weight: float) -> tuple[Columns, Positions] | None:
        self.calls += 1
        with made_by(self._name):
            found = self._pricer.price(y.copy(), weight)
        if found is None:
            return None
        columns = require_columns(found, self._name, len(y))
        if len(columns.c) == 0:
            return None
        if columns.keys is None:
            raise ValueError(f"{self._name} returned columns without keys; price must give them")
        if columns.upper is not None and np.isfinite(columns.upper).any():
            raise ValueError(
                f"{self._name} returned an upper bound. A column held at its bound would hide all "
                "others from price; make the bound a row, or list those columns"
            )
        self._require_best(columns, y, weight)
        positions, first = np.unique(self._number_finds(columns, columns.keys), return_index=True)
        return Columns(columns.c[first], columns.A[:, first]), positions

    def _require_best(self, columns: Columns, y: Vector, weight: float) -> None:
        """Columns that cannot enter are harmless if they are the best. Otherwise a sign is off."""
        if self._answer is None:
            return

        def least(block: Columns, slack: float) -> float:
            terms = np.abs(weight * block.c) + abs(block.A).T @ np.abs(y)
            return float(np.min(weight * block.c + block.A.T @ y + slack * terms))

        if least(columns, -_CLEARLY) > max(least(self._answer[0], _CLEARLY), 0):
            raise ValueError(
                f"{self._name} returned only columns whose weight * c + A.T @ y is positive, and "
                "above that of an earlier one; check the sign of y in price"
            )

    def _number_finds(self, columns: Columns, keys: Keys) -> list[int]:
        A = columns.A.copy()
        A.eliminate_zeros()
        rows, positions = A.indices.astype(np.int64), []
        spans = itertools.starmap(slice, itertools.pairwise(A.indptr.tolist()))
        named = _keys_at(keys, np.arange(len(keys)))
        for key, cost, span in zip(named, columns.c.tolist(), spans, strict=True):
            content = hash(
                (cost.hex() if cost else 0, rows[span].tobytes(), A.data[span].tobytes())
            )
            position, earlier = self._known.setdefault(key, (len(self._keys), content))
            if position == len(self._keys):
                self._keys.append(key)
            if content != earlier:
                raise ValueError(f"{self._name} has changed: key {key!r} names two columns")
            positions.append(position)
        return positions

    def key(self, position: int) -> Hashable:
        return self._keys[position]


def _keys_at(keys: Keys, positions: Positions) -> list[Hashable]:
    if not isinstance(keys, np.ndarray):
        return [keys[position] for position in positions.tolist()]
    chosen: list[Hashable] = keys[positions].tolist()
    return chosen if keys.ndim == 1 else list(map(tuple, chosen))  # type: ignore[arg-type]


def _hash_of(keys: Keys | None) -> int | None:
    if keys is None:
        return None
    return hash(keys.tobytes() if isinstance(keys, np.ndarray) else keys)
