"""A solve as a differentiable function of arrays, for any framework to wrap."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._input import Vector
from .._problems import Program, detached, require_program, updated
from .batch import Batch, batch_settings, pull_back
from .gradients import Rows
from .members import Members, require_keywords, shapes_of


def require_optimal(batch: Batch, batched: bool, error: type[Exception] = ValueError) -> None:
    """A layer has no way to return a status."""
    for k in np.flatnonzero(~batch.success)[:1]:
        which = f"member {k} of the batch" if batched else "the problem"
        raise error(f"{which} ended with the status {batch[k].status}. {batch[k].message}")


class Layer:
    """An array with a leading axis makes a batch, and the others are common to its members."""

    def __init__(self, problem: Program, settings: Mapping[str, Any]) -> None:
        require_program(problem, "a layer")
        self.problem = detached(problem)
        self.shapes = shapes_of(problem)
        self._settings = batch_settings(problem, settings)

    def check(self, shapes: Mapping[str, tuple[int, ...]], most_axes: int) -> None:
        require_keywords(self.problem, shapes)
        if not shapes:
            raise TypeError(f"a layer takes data by keyword: any of {', '.join(self.shapes)}")
        for name, shape in shapes.items():
            own = self.shapes[name]
            if shape[-len(own) :] != own or len(shape) > len(own) + most_axes:
                more = ", with or without a leading axis" if most_axes else "; vmap makes a batch"
                raise ValueError(f"{name} has shape {shape}; it must be {own}{more}")

    def is_batch(self, data: Mapping[str, Any]) -> bool:
        return any(value.ndim > len(self.shapes[name]) for name, value in data.items())

    def members(self, data: Mapping[str, Vector]) -> Members:
        """P counts by its symmetric part, as it does in xᵀPx, so that any entry may be varied."""
        data = dict(data)
        if "P" in data:
            data["P"] = (data["P"] + data["P"].swapaxes(-1, -2)) / 2
        own = {name: value for name, value in data.items() if value.ndim > len(self.shapes[name])}
        common = updated(self.problem, {name: data[name] for name in data if name not in own})
        return Members(common, own, None if own else 1)

    def forward(self, members: Members) -> Rows:
        batch = Batch(members, self._settings)
        require_optimal(batch, bool(members.values))
        return {name: getattr(batch, name) for name in "xyzu"}

    def backward(
        self, members: Members, solved: Rows, dx: Vector, summed: Mapping[str, bool]
    ) -> list[Vector]:
        """The gradient in each of the data in `summed`, which says whether to add it up."""
        solved = solved | {"success": np.ones(members.size, dtype=bool)}
        finite: Any = np.isfinite(dx).all(axis=1, keepdims=True)
        gradients = pull_back(
            members, solved, self._settings["threads"], dx=np.where(finite, dx, 0)
        )
        found = [gradients.full(name, whole) for name, whole in summed.items()]
        if not finite.all():  # it spreads as in any other layer, where loss scaling looks for it
            for gradient, whole in zip(found, summed.values(), strict=True):
                gradient[... if whole else ~finite[:, 0]] = np.nan
        return found
