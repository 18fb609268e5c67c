"""An NLP's callbacks, counted, checked and completed with differences."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from .. import _core, _input
from .._input import Vector
from .._problems import NLP
from ..prox import L1
from .differences import FIRST_ERROR, Differences, SparseJacobian, VectorFunction

T = TypeVar("T")


class Products(NamedTuple):
    """A matrix M that is known as v ↦ Mᵀv and v ↦ Mv, and perhaps by several columns at once."""

    transposed: VectorFunction
    plain: VectorFunction
    columns: VectorFunction | None = None


Derivative: TypeAlias = "Vector | sp.csr_array | Products"


def times(matrix: Derivative, v: Vector) -> Vector:
    return matrix.plain(v) if isinstance(matrix, Products) else np.asarray(matrix @ v)


def transposed_times(matrix: Derivative, v: Vector) -> Vector:
    return matrix.transposed(v) if isinstance(matrix, Products) else np.asarray(matrix.T @ v)


class Functions:
    """Each callback gets an array of its own, and is never called twice in a row at one point."""

    def __init__(self, problem: NLP, steps: Any = _core.FixedSteps) -> None:
        self._problem = problem
        self._n = n = len(problem.x0)
        self._m: int | None = None
        self._last: dict[str, tuple[tuple[Vector, ...], Any]] = {}
        self._symmetric: set[str] = set()
        self.counts: Counter[str] = Counter()
        self.separable = problem.h is None or type(problem.h) is L1
        self._everywhere = Differences(np.full(n, -np.inf), np.full(n, np.inf), steps)
        self.differences = (
            Differences(problem.lower, problem.upper, steps) if self.separable else self._everywhere
        )
        self.has_f, self.has_g = problem.f is not None, problem.g is not None
        no_grad, no_jac = self.has_f and problem.grad is None, self.has_g and problem.jac is None
        no_hessians = self.has_f and problem.hess is None, self.has_g and problem.g_hess is None
        self.derivative_error = FIRST_ERROR * (no_grad or no_jac)
        self._jacobian: Callable[[VectorFunction, Vector], Derivative] = self.differences.jacobian
        sparse = None
        if no_jac and problem.jac_sparsity is not None:
            sparse = SparseJacobian(sp.csc_array(problem.jac_sparsity), self.differences)
        # The core's differences know noise and kinks, so a pattern has to save half of their calls.
        if sparse is not None and 2 * sparse.calls <= n:
            self._jacobian = sparse
        self.differenced = no_grad, no_jac and self._jacobian is not sparse, *no_hessians
        self.curvature_error = 1e-2 if no_grad or no_jac else 1e-4 * any(no_hessians)

    def f(self, x: Vector) -> float:
        return float(self._call("f", self._problem.f, lambda r: _vector(r, "f", 1), x)[0])

    def grad(self, x: Vector) -> Vector:
        if self._problem.grad is None:
            return self._remember(
                "grad", lambda: self.differences.jacobian(self.f_vector, x), x
            ).ravel()
        return self._call("grad", self._problem.grad, lambda r: _vector(r, "grad", self._n), x)

    def hess(self, x: Vector) -> Derivative:
        if self._problem.hess is None:
            return self._differenced(self.grad, x, exact=self._problem.grad is not None)
        return self._call("hess", self._problem.hess, lambda r: self._hessian(r, "hess"), x)

    def g(self, x: Vector) -> Vector:
        values = self._call("g", self._problem.g, lambda r: _vector(r, "g", self._m), x)
        self._m = len(values)
        return values

    def jac(self, x: Vector) -> Derivative:
        if self._problem.jac is None:
            return self._remember("jac", lambda: self._jacobian(self.g, x), x)
        rows = len(self.g(x)) if self._m is None else self._m
        return self._call("jac", self._problem.jac, lambda r: self._matrix(r, "jac", rows), x)

    def g_hess(self, x: Vector, mu: Vector) -> Derivative:
        if self._problem.g_hess is None:
            exact = self._problem.jac is not None
            return self._differenced(lambda at: transposed_times(self.jac(at), mu), x, exact)
        check = lambda r: self._hessian(r, "g_hess")  # noqa: E731
        return self._call("g_hess", self._problem.g_hess, check, x, mu.copy())

    def f_vector(self, x: Vector) -> Vector:
        return np.array([self.f(x)])

    def value(self, x: Vector) -> float:
        h: Any = self._problem.h
        return float(self._call("h.value", h.value, lambda r: _vector(r, "h.value", 1), x)[0])

    def prox(self, v: Vector, step: float) -> Vector:
        h: Any = self._problem.h
        self.counts["h.prox"] += 1
        return _vector(h.prox(v.copy(), step), "h.prox", self._n)

    def prox_jacobian(self, v: Vector, step: float) -> VectorFunction:
        h: Any = self._problem.h
        if getattr(h, "jacobian", None) is None:
            return self._everywhere.products(lambda at: self.prox(at, step), v, 1e-9)
        self.counts["h.jacobian"] += 1
        returned = h.jacobian(v.copy(), step)
        if np.ndim(returned) == 1:
            returned = sp.diags_array(_vector(returned, "h.jacobian", self._n))
        matrix = self._matrix(returned, "h.jacobian", self._n)
        return lambda d: times(matrix, d)

    def _differenced(self, gradient: VectorFunction, x: Vector, exact: bool) -> Products:
        product = self.differences.products(gradient, x, 1.5e-8 if exact else 3e-5)
        return Products(product, product)

    def _remember(self, name: str, compute: Callable[[], T], *arguments: Vector) -> T:
        last = self._last.get(name)
        if last is None or not all(map(np.array_equal, last[0], arguments)):
            last = self._last[name] = (arguments, compute())
        return last[1]

    def _call(
        self, name: str, function: Any, check: Callable[[Any], T], x: Vector, *rest: Vector
    ) -> T:
        def compute() -> T:
            self.counts[name] += 1
            return check(function(x.copy(), *map(np.copy, rest)))

        return self._remember(name, compute, x, *rest)

    def _matrix(self, returned: Any, name: str, rows: int) -> Derivative:
        n = self._n
        if not (isinstance(returned, LinearOperator) or sp.issparse(returned)):
            returned = _real(returned, name)
        if len(returned.shape) < 2 and min(rows, n) <= 1 and np.prod(returned.shape) == rows * n:
            returned = returned.reshape(rows, n)
        if returned.shape != (rows, n):
            raise ValueError(f"{name} returned shape {returned.shape}; it must be {(rows, n)}")
        if isinstance(returned, LinearOperator):
            return self._products(returned, name)
        if sp.issparse(returned):
            _real(np.empty(0, returned.dtype), name)
            return _input.canonical(returned.T, f"the matrix from {name}").T
        return np.asarray(returned)

    def _products(self, operator: LinearOperator, name: str) -> Products:
        def product(method: str, size: int) -> VectorFunction:
            def apply(v: Vector) -> Vector:
                self.counts[f"{name} products"] += 1
                try:
                    return _vector(getattr(operator, method)(v.copy()), name, size)
                except NotImplementedError as error:
                    raise TypeError(f"the LinearOperator from {name} needs {method}") from error

            return apply

        def columns(wanted: Vector) -> Vector:
            self.counts[f"{name} products"] += 1
            units = np.zeros((self._n, len(wanted)))
            units[wanted.astype(int), np.arange(len(wanted))] = 1
            return _vector(np.ravel(operator.matmat(units), "F"), name, units.size)

        plain = product("matvec", operator.shape[0])
        if name == "jac":
            return Products(product("rmatvec", self._n), plain)
        return Products(plain, plain, columns if _has_matmat(operator) else None)

    def _hessian(self, returned: Any, name: str) -> Derivative:
        matrix = self._matrix(returned, name, self._n)
        if name not in self._symmetric and not isinstance(matrix, Products):
            self._symmetric.add(name)
            probe = 1.5 + np.cos(np.arange(self._n))
            skew = np.abs(matrix @ probe - matrix.T @ probe).max(initial=0)
            if skew > 1e-3 * (abs(matrix) @ probe).max(initial=0):
                raise ValueError(
                    f"{name} returned a matrix that is not symmetric; return both triangles"
                )
        return matrix


def _has_matmat(operator: LinearOperator) -> bool:
    """SciPy's stand-in only loops over matvec, and gives it 2-D arrays that it may not expect."""
    parts = [part for part in getattr(operator, "args", ()) if isinstance(part, LinearOperator)]
    given = getattr(operator, "_CustomLinearOperator__matmat_impl", type(operator)._matmat)
    return given not in (None, LinearOperator._matmat) and all(map(_has_matmat, parts))


def _real(returned: object, name: str) -> Vector:
    if returned is None:
        raise TypeError(f"{name} returned None")
    return _input.real_array(returned, f"the result of {name}")


def _vector(returned: object, name: str, size: int | None) -> Vector:
    array = _real(returned, name)
    if array.size != max(array.shape, default=1) * bool(array.size) or size not in (
        None,
        array.size,
    ):
        wanted = {None: "a vector", 1: "one number"}.get(size, f"a vector of {size} entries")
        raise ValueError(f"{name} returned shape {array.shape}; it must be {wanted}")
    return array.flatten()
