"""An `NLP` whose derivatives JAX supplies, and a solve that JAX can differentiate."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

try:
    import jax
    import jax.numpy as jnp
    from jax import enable_x64
except ImportError as error:
    raise ImportError('rip2alm.jax needs a recent JAX: pip install "rip2alm[jax]"') from error

from . import _problems
from ._input import BoundLike, MatrixLike, Vector
from ._jax_layer import layer
from .prox import Term

__all__ = ["NLP", "layer"]

_BATCH = 16  # products at once. One size means one compilation, and bounds their memory
_MOST_PRODUCTS = 256  # to write out a matrix; a Newton step's PCG takes about as many
_MOST_ENTRIES = 2**24  # of such a matrix: 128 MB


def _compiled(function: Callable[..., Any]) -> Callable[..., Vector]:
    """It is traced and run in float64, and the caller's own setting is left as it is."""
    programs: dict[tuple[tuple[int, ...], ...], Any] = {}

    def run(*arguments: Vector) -> Vector:
        arguments = tuple(np.asarray(each, float) for each in arguments)
        shapes = tuple(each.shape for each in arguments)
        if shapes not in programs:
            programs[shapes] = _compile(function, arguments)
        with enable_x64(True):
            return np.array(programs[shapes](*arguments))

    return run


def _compile(function: Callable[..., Any], arguments: tuple[Vector, ...]) -> Any:
    """JAX converts a NumPy array once, and reuses it in any precision while a trace holds it.

    So the caller's traces in float32 must go before this one is made, and this one after it.
    """
    forget = (lambda: None) if jax.config.jax_enable_x64 else jax.clear_caches
    forget()
    try:
        with enable_x64(True):
            return jax.jit(function).lower(*arguments).compile()
    finally:
        forget()


class _Product:
    """A linear map of its last argument."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.one = _compiled(function)
        self._batch = _compiled(
            lambda *given: jax.vmap(lambda v: function(*given[:-1], v))(given[-1])
        )

    def many(self, fixed: tuple[Vector, ...], vectors: Vector) -> Vector:
        """The image of each row."""
        count, size = vectors.shape
        batch = min(_BATCH, size)
        padded = np.pad(vectors, ((0, -count % batch), (0, 0))).reshape(-1, batch, size)
        return np.vstack([self._batch(*fixed, part) for part in padded])[:count]


class _Smooth:
    """A function to vectors, with its derivatives: matrices where cheap, and otherwise products."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        def flat(x: Any) -> Any:
            return jnp.ravel(jnp.asarray(function(x), float))

        def pull(x: Any, weights: Any) -> Any:
            return jax.vjp(flat, x)[1](weights)[0]

        self._function = function
        self._values = _compiled(flat)
        self._size: int | None = None
        self._pull = _Product(pull)
        self._push = _Product(lambda x, v: jax.jvp(flat, (x,), (v,))[1])
        self._bend = _Product(lambda x, w, v: jax.jvp(lambda at: pull(at, w), (x,), (v,))[1])

    def __reduce__(self) -> tuple[type, tuple[object]]:
        return _Smooth, (self._function,)

    def values(self, x: Vector) -> Vector:
        values = self._values(np.asarray(x, float))
        self._size = len(values)
        return values

    def value(self, x: Vector) -> float:
        values = self.values(x)
        if len(values) != 1:
            raise ValueError(f"f returned {len(values)} numbers; it must return one")
        return float(values[0])

    def gradient(self, x: Vector) -> Vector:
        return self._pull.one(np.asarray(x, float), np.ones(1))

    def jacobian(self, x: Vector) -> Any:
        x = np.array(x, float)
        m, n = len(self.values(x)) if self._size is None else self._size, len(x)
        if m == 0:
            return np.zeros((0, n))
        if min(m, n) <= _MOST_PRODUCTS and m * n <= _MOST_ENTRIES:
            return (
                self._pull.many((x,), np.eye(m)) if m <= n else self._push.many((x,), np.eye(n)).T
            )
        return LinearOperator(
            (m, n),
            matvec=lambda v: self._push.one(x, v.ravel()),
            rmatvec=lambda w: self._pull.one(x, w.ravel()),
            dtype=float,
        )

    def hessian(self, x: Vector, weights: ArrayLike = (1.0,)) -> Any:
        fixed, n = (np.array(x, float), np.array(weights, float)), len(x)
        if n <= _MOST_PRODUCTS:
            matrix = self._bend.many(fixed, np.eye(n))
            return (matrix + matrix.T) / 2
        return LinearOperator(
            (n, n),
            matvec=lambda v: self._bend.one(*fixed, v.ravel()),
            matmat=lambda columns: self._bend.many(fixed, columns.T).T,
            dtype=float,
        )


_PARTS = {
    "f": {"f": "value", "grad": "gradient", "hess": "hessian"},
    "g": {"g": "values", "jac": "jacobian", "g_hess": "hessian"},
}


class NLP(_problems.NLP):
    """A `rip2alm.NLP` whose `f` and `g` are written in `jax.numpy`.

    They and their derivatives are compiled, and run in float64 whatever JAX's global setting.
    Data that they use should be NumPy arrays: without that setting, a JAX array has been rounded
    to float32 already.
    """

    def __init__(
        self,
        f: Callable[[Any], Any] | None,
        x0: ArrayLike,
        *,
        h: Term | None = None,
        g: Callable[[Any], Any] | None = None,
        A: MatrixLike | None = None,
        b: BoundLike = None,
        row_lower: BoundLike = None,
        row_upper: BoundLike = None,
        lower: BoundLike = None,
        upper: BoundLike = None,
    ) -> None:
        super().__init__(
            None, x0, h=h, A=A, b=b, row_lower=row_lower, row_upper=row_upper, lower=lower,
            upper=upper,
        )  # fmt: skip
        self.f, self.g = f, g

    def __setattr__(self, name: str, value: Any) -> None:
        """A new f or g brings its own derivatives."""
        super().__setattr__(name, value)
        if name in _PARTS:
            smooth = None if value is None else _Smooth(value)
            for part, method in _PARTS[name].items():
                super().__setattr__(part, smooth and getattr(smooth, method))
