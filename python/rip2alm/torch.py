"""A solve as a layer of PyTorch: `x = rip2alm.torch.layer(problem)(c=c)`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce
from typing import Any, Unpack

try:
    import torch
except ImportError as error:
    raise ImportError('rip2alm.torch needs PyTorch: pip install "rip2alm[torch]"') from error

from ._input import Vector
from ._problems import Program
from ._repeat.layer import Layer
from ._settings import Settings

__all__ = ["layer"]


def _in_numpy(tensor: Any) -> Vector:
    return tensor.detach().to("cpu", torch.float64).numpy()  # type: ignore[no-any-return]


class _Solve(torch.autograd.Function):  # type: ignore[misc]
    @staticmethod
    def forward(context: Any, solver: Layer, names: tuple[str, ...], *tensors: Any) -> Any:
        data = dict(zip(names, map(_in_numpy, tensors), strict=True))
        members = solver.members(data)
        solved = solver.forward(members)
        context.kept = solver, members, solved
        context.inputs = {
            name: (t.ndim, t.dtype, t.device) for name, t in zip(names, tensors, strict=True)
        }
        kind = reduce(torch.promote_types, (tensor.dtype for tensor in tensors))
        x = solved["x"] if solver.is_batch(data) else solved["x"][0]
        kind = kind if kind.is_floating_point else torch.get_default_dtype()
        return torch.tensor(x, dtype=kind, device=tensors[0].device)

    @staticmethod
    @torch.autograd.function.once_differentiable  # type: ignore[untyped-decorator]
    def backward(context: Any, dx: Any) -> tuple[Any, ...]:
        solver, members, solved = context.kept
        needed = zip(context.inputs.items(), context.needs_input_grad[2:], strict=True)
        summed = {
            name: own[0] == len(solver.shapes[name]) for (name, own), wanted in needed if wanted
        }
        found = solver.backward(members, solved, _in_numpy(dx).reshape(solved["x"].shape), summed)
        gradients = dict(zip(summed, found, strict=True))
        return (
            None,
            None,
            *(
                torch.as_tensor(gradients[name], dtype=kind, device=device)
                if name in summed
                else None
                for name, (_, kind, device) in context.inputs.items()
            ),
        )


def _call(solver: Layer, /, **data: Any) -> Any:
    tensors = {name: torch.as_tensor(value).to_dense() for name, value in data.items()}
    for name, tensor in tensors.items():
        if tensor.is_complex():
            raise TypeError(f"{name} holds complex numbers; it must hold real numbers")
    solver.check({name: tuple(tensor.shape) for name, tensor in tensors.items()}, 1)
    return _Solve.apply(solver, tuple(tensors), *tensors.values())


def layer(problem: Program, **settings: Unpack[Settings]) -> Callable[..., Any]:
    """A differentiable function from data, by keyword, to x. The rest comes from `problem`.

    A tensor with a leading axis makes a batch. The solve runs on the CPU in float64, and x has the
    inputs' type and device. A status other than `optimal` raises ValueError.
    """
    return partial(_call, Layer(problem, settings))
