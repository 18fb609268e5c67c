"""pandas labels. Inputs are matched by position, so labels that say otherwise are refused."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

Labels = dict[str, list[Any]]  # along one axis of a problem, by the argument that has them


def is_labelled(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)


def labels_of(value: Any, axis: int | None = None) -> list[Any] | None:
    """Along a matrix's `axis`, or along a vector; None if the value has none."""
    if not is_labelled(value):
        return None
    if axis is None:
        axis = int(np.argmax(value.shape))
    elif value.ndim == 1:  # a matrix of one row
        return list(value.index) if axis == 1 else None
    return list(value.axes[axis])


def agreeing(known: Labels, more: Mapping[str, list[Any] | None]) -> Labels:
    """`known` with those of `more` added. Raises if a label stands at two positions."""
    merged = dict(known)
    for name, labels in more.items():
        if labels is None:
            continue
        for other, theirs in merged.items():
            if labels != theirs:
                _require_same_order(name, labels, other, theirs)
        merged[name] = labels
    return merged


def _require_same_order(name: str, labels: list[Any], other: str, theirs: list[Any]) -> None:
    place = {label: k for k, label in enumerate(theirs)}
    for k, (label, their) in enumerate(zip(labels, theirs, strict=False)):
        if label in place and label != their:
            earlier = "the earlier " * (other == name)
            raise ValueError(
                f"{name} and {earlier}{other} have their labels in different orders: {label!r} is "
                f"entry {k} of one and {place[label]} of the other; reindex them alike"
            )
