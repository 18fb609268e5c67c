"""Carries a solution from one linopy model to another, by names and coordinates."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._basis import Basis
from ._result import Result

Places = NDArray[np.int_]

_LEAST_SHARE = 0.5  # of the columns and of the rows; a start that knows fewer is worse than none


class Labels(NamedTuple):
    """The columns or the rows of a model's matrix."""

    groups: dict[str, Any]  # linopy's array of labels, with its coordinates, for each name
    order: Places  # the label of each column or row

    def places(self, labels: Places) -> Places:
        """−1 for a label that is masked."""
        table = np.full(max(self.order.max(initial=-1), labels.max(initial=-1)) + 2, -1)
        table[self.order] = np.arange(len(self.order))
        return table[labels]

    def places_in(self, other: Labels) -> Places:
        """Where each has its namesake, or −1."""
        pairs = [
            _common(ours, other.groups[name])
            for name, ours in self.groups.items()
            if name in other.groups and set(ours.dims) == set(other.groups[name].dims)
        ]
        own, theirs = np.hstack([np.zeros((2, 0), dtype=int), *pairs])
        found = np.full(len(self.order) + 1, -1)
        found[self.places(own)] = other.places(theirs)
        return found[:-1]


def _common(ours: Any, theirs: Any) -> Places:
    """Our labels and theirs, at the coordinates that both have."""
    here, there = {}, {}
    for dim in ours.dims:
        own, known = ours.get_index(dim), theirs.get_index(dim)
        if own.equals(known):
            continue
        first = np.flatnonzero(~known.duplicated())
        found = known[first].get_indexer(own)
        here[dim], there[dim] = np.flatnonzero(found >= 0), first[found[found >= 0]]
    parts = ours.variable[here], theirs.variable[there].transpose(*ours.dims)
    return np.array([part.values.ravel() for part in parts], dtype=int)


@dataclass(frozen=True, eq=False, repr=False)
class LabelledResult(Result):
    """A Result that knows the names and coordinates of its columns and rows."""

    columns: Labels = field(kw_only=True)
    rows: Labels = field(kw_only=True)

    def start_for(self, columns: Labels, rows: Labels) -> dict[str, Any] | None:
        """New columns start at 0, and new rows as if they did not bind."""
        across, down = columns.places_in(self.columns), rows.places_in(self.rows)
        if any(np.count_nonzero(part >= 0) < _LEAST_SHARE * len(part) for part in (across, down)):
            return None
        start: dict[str, Any] = {
            "x": np.append(self.x, 0)[across],
            "y": np.append(self.y, 0)[down],
            "z": np.append(self.z, 0)[across],
        }
        if self.basis is not None:
            start["basis"] = Basis(
                np.append(self.basis.columns, "lower")[across],
                np.append(self.basis.rows, "basic")[down],
            )
        return start
