"""A solve as a function that JAX can compile, map and differentiate."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, Unpack

import jax
import jax.numpy as jnp
import numpy as np

from ._problems import Program
from ._repeat.layer import Layer
from ._repeat.members import Members
from ._settings import Settings

Arrays = dict[str, Any]


def _mapped(solver: Layer, data: Arrays, *more: tuple[int, ...]) -> tuple[Members, tuple[int, ...]]:
    """The members, and the axes that `vmap` has added. Data that it does not map has them as 1."""
    leading = {name: value.shape[: -len(solver.shapes[name])] for name, value in data.items()}
    axes = np.broadcast_shapes(*leading.values(), *more)
    flat = {}
    for name, value in data.items():
        array, shape = np.asarray(value, float), solver.shapes[name]
        common = math.prod(leading[name]) == 1
        flat[name] = array.reshape(shape) if common else _flat(array, axes, shape)
    if axes and not solver.is_batch(flat):
        name = next(iter(flat))
        flat[name] = _flat(flat[name], axes, solver.shapes[name])
    return solver.members(flat), axes


def _flat(array: Any, axes: tuple[int, ...], shape: tuple[int, ...]) -> Any:
    return np.broadcast_to(np.asarray(array, float), axes + shape).reshape(math.prod(axes), *shape)


def _solve_on_host(solver: Layer, kind: Any, data: Arrays) -> Arrays:
    members, axes = _mapped(solver, data)
    solved = solver.forward(members)
    return {name: rows.reshape(*axes, rows.shape[1]).astype(kind) for name, rows in solved.items()}


def _pull_on_host(solver: Layer, names: list[str], data: Arrays, solved: Arrays, dx: Any) -> Arrays:
    members, axes = _mapped(solver, data, dx.shape[:-1], solved["x"].shape[:-1])
    rows = {name: _flat(part, axes, part.shape[-1:]) for name, part in solved.items()}
    found = solver.backward(
        members, rows, _flat(dx, axes, dx.shape[-1:]), dict.fromkeys(names, False)
    )
    return {
        name: gradient.reshape(axes + solver.shapes[name]).astype(data[name].dtype)
        for name, gradient in zip(names, found, strict=True)
    }


def layer(problem: Program, **settings: Unpack[Settings]) -> Callable[..., Any]:
    """A function from data, by keyword, to x, for `jit`, `vmap` and `grad`.

    The rest comes from `problem`. The solve runs on the CPU in float64, and `vmap` makes
    one batch of it. A status other than `optimal` raises an error.
    """
    solver = Layer(problem, settings)
    rows, columns = problem.A.shape
    sizes = {"x": columns, "y": rows, "z": columns, "u": solver.shapes.get("h", (0,))[0]}

    def solution(data: Arrays) -> Arrays:
        kind = jnp.result_type(*data.values())
        shapes = {name: jax.ShapeDtypeStruct((size,), kind) for name, size in sizes.items()}
        on_host = partial(_solve_on_host, solver, kind)
        return jax.pure_callback(on_host, shapes, data, vmap_method="expand_dims")  # type: ignore[no-any-return]

    def forward(data: Arrays) -> tuple[Any, tuple[Arrays, Arrays]]:
        solved = solution(data)
        return solved["x"], (data, solved)

    def backward(kept: tuple[Arrays, Arrays], dx: Any) -> tuple[Arrays]:
        data, solved = kept
        shapes = {name: jax.ShapeDtypeStruct(v.shape, v.dtype) for name, v in data.items()}
        on_host = partial(_pull_on_host, solver, list(data))
        return (jax.pure_callback(on_host, shapes, data, solved, dx, vmap_method="expand_dims"),)

    differentiable = jax.custom_vjp(lambda data: solution(data)["x"])
    differentiable.defvjp(forward, backward)

    def call(**data: Any) -> Any:
        arrays = {name: jnp.asarray(value) for name, value in data.items()}
        for name, array in arrays.items():
            if jnp.iscomplexobj(array):
                raise TypeError(f"{name} holds complex numbers; it must hold real numbers")
        solver.check({name: array.shape for name, array in arrays.items()}, 0)
        return differentiable(
            {name: a.astype(jnp.result_type(a, 0.0)) for name, a in arrays.items()}
        )

    return call
