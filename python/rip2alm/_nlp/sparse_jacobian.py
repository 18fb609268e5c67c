"""Differences for a Jacobian of known pattern: columns that share no row move together."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from .._input import Vector
from .differences import Differences, VectorFunction

_LOST = 1e-9  # of a row's value: a smaller change has few digits
_STRETCHES = (1.0, 1e4, 1e8, 1e12)  # of the steps, for such a row
_MISMATCH = 1e-3  # of a row's terms: far above the error of smooth differences
_SEARCHES = 3  # for a missing entry; each costs a dense row, and noise or a kink is never found


class SparseJacobian:
    def __init__(self, pattern: sp.csc_array, box: Differences) -> None:
        self._pattern, self._box = pattern, box
        self._group = _groups(pattern)
        self._searches = 0
        self.calls = 2 * (int(self._group.max(initial=0)) + 2)

    def __call__(self, function: VectorFunction, x: Vector) -> sp.csr_array:
        value, pattern = function(x), self._pattern
        if len(value) != pattern.shape[0]:
            raise ValueError(
                f"the Jacobian's sparsity pattern has {pattern.shape[0]} rows, not {len(value)}"
            )
        rows, columns = pattern.indices, np.repeat(np.arange(len(x)), np.diff(pattern.indptr))
        slopes, wanted = np.zeros(len(rows)), np.ones(len(value), bool)
        for stretch in _STRETCHES:
            first, second = self._box.offsets(x, stretch)
            change = np.zeros(len(value))
            for group in range(self._group.max(initial=0) + 1):
                moving = self._group == group
                one, other = (function(x + moving * step) - value for step in (first, second))
                own = moving[columns] & wanted[rows] & (first[columns] != 0)
                i, a, b = rows[own], first[columns[own]], second[columns[own]]
                slopes[own] = (one[i] / a * b - other[i] / b * a) / (b - a)
                change += np.abs(one) + np.abs(other)
            if not (wanted := wanted & (change < _LOST * value)).any():
                break
        jacobian = sp.csr_array((slopes, (rows, columns)), pattern.shape)
        self._check(function, x, value, jacobian)
        return jacobian

    def _check(
        self, function: VectorFunction, x: Vector, value: Vector, jacobian: sp.csr_array
    ) -> None:
        """A pattern that leaves an entry out would give a wrong answer in silence."""
        move = self._box.offsets(x)[0] * (0.3 + 0.2 * np.sin((1.0 + np.arange(len(x))) ** 2))
        rise = 2 * (function(x + move) - value) - (function(x + 2 * move) - value) / 2
        allowed = _MISMATCH * (abs(jacobian) @ np.abs(move)) + _LOST * _MISMATCH * np.abs(value)
        excess = np.abs(rise - jacobian @ move) - allowed
        if self._searches == _SEARCHES or not (excess > 0).any():
            return
        self._searches += 1
        i = int(np.nanargmax(excess))
        row = self._box.jacobian(lambda at: function(at)[[i]], x)[0]
        left_out = np.abs(row * move) * (self._pattern[[i]].toarray()[0] == 0)
        if left_out.max() > allowed[i] / len(x):
            raise ValueError(
                f"the Jacobian's sparsity pattern leaves out the entry [{i}, {left_out.argmax()}]"
            )


def _groups(pattern: sp.csc_array) -> NDArray[np.intp]:
    """Greedily, after Curtis, Powell and Reid. Each row keeps its groups as the bits of an int."""
    taken = [0] * pattern.shape[0]
    groups = np.zeros(pattern.shape[1], np.intp)
    for j, rows in enumerate(np.split(pattern.indices, pattern.indptr[1:-1])):
        used = 0
        for i in rows:
            used |= taken[i]
        lowest_free = ~used & (used + 1)
        groups[j] = lowest_free.bit_length() - 1
        for i in rows:
            taken[i] |= lowest_free
    return groups
