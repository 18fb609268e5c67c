"""The problems that users state."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, ClassVar, TypeVar

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from . import _core, _input
from ._blas import calling_core
from ._input import BoundLike, MatrixLike, Vector
from ._labels import agreeing, is_labelled, labels_of
from .cones import PSD, Cone, Exponential, Power, SecondOrder
from .prox import Term

_ALONG_ROWS = ("b", "row_lower", "row_upper")
_ALONG_COLUMNS = ("c", "x0", "lower", "upper")
# For each vector: the size that a plain entry stays below, and the infinity that it may be.
_PLAIN = dict.fromkeys(("c", "h"), (np.inf, 0.0))
_PLAIN |= dict.fromkeys(("lower", "row_lower"), (_input.NO_BOUND, -np.inf))
_PLAIN |= dict.fromkeys(("upper", "row_upper"), (_input.NO_BOUND, np.inf))
_PLAIN |= {"b": (_input.NO_BOUND, 0.0)}
CONE_CODES: dict[type, int] = {SecondOrder: 1, PSD: 2, Exponential: 3, Power: 4}  # as in the core
AnyProblem = TypeVar("AnyProblem", bound="Checked")


class NotConvex(ValueError):
    """P has an eigenvalue of the wrong sign."""


class Checked:  # no ABC, for which each isinstance would be a call of Python code
    """Bounds on rows. An assigned attribute is checked like an argument."""

    b: Vector | None
    row_lower: Vector
    row_upper: Vector

    @property
    def _shape(self) -> tuple[int, int]:
        raise NotImplementedError

    def __setattr__(self, name: str, value: Any) -> None:
        rows, columns = self._shape
        if name in _ALONG_ROWS + _ALONG_COLUMNS:
            value = _input.listed(value)
        labels = self._labelled(name, value)
        if name == "b" and value is not None:
            lower, upper = (_input.bound(value, name, rows, end) for end in (-np.inf, np.inf))
            vars(self).update(row_lower=lower, row_upper=upper)
        checked = self._checked(name, value, rows, columns)
        if name in ("row_lower", "row_upper"):
            vars(self)["b"] = None
        vars(self).update(labels | {name: checked})

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copied or unpickled array is writable, and no longer a view."""
        vars(self).update(state)
        if self.b is not None:
            vars(self)["b"] = _read_only(self.row_upper.view())
        if state.get("P") is not None:
            _read_only(state["P"].data)

    def _labelled(self, name: str, value: Any) -> dict[str, Any]:
        """The attributes that hold the pandas labels seen so far, once this value's are added."""
        if not is_labelled(value):
            return {}
        own = labels_of(value)
        rows = {name: own} if name in _ALONG_ROWS else {}
        columns = {name: own} if name in _ALONG_COLUMNS else {}
        if name == "A":
            rows, columns = {name: labels_of(value, 0)}, {name: labels_of(value, 1)}
        if name == "P":
            columns = {"P's rows": labels_of(value, 0), "P's columns": labels_of(value, 1)}
        entries = {name: own} if name == "h" else {}
        if name == "G":
            entries, columns = {name: labels_of(value, 0)}, {name: labels_of(value, 1)}
        changes = {}
        groups = {"_row_labels": rows, "_column_labels": columns, "_cone_labels": entries}
        for attribute, more in groups.items():
            if merged := agreeing(vars(self).get(attribute, {}), more):
                changes[attribute] = merged
        return changes

    def _checked(self, name: str, value: Any, rows: int, columns: int) -> object:
        if name == "b" and value is not None:
            return _read_only(self.row_upper.view())  # since a change would miss row_lower
        if name in ("row_lower", "row_upper", "lower", "upper"):
            size = rows if name.startswith("row") else columns
            return _input.bound(value, name, size, np.inf if name.endswith("upper") else -np.inf)
        return value


def _read_only(array: Vector) -> Vector:
    array.flags.writeable = False
    return array


def detached(problem: AnyProblem) -> AnyProblem:
    """A copy that shares no array. Functions, and the blocks of a WideLP, are not copied."""
    twin = object.__new__(type(problem))
    twin.__setstate__(
        {
            name: part.copy() if isinstance(part, np.ndarray | sp.sparray | list) else part
            for name, part in vars(problem).items()
        }
    )
    return twin


def updated(problem: AnyProblem, changes: dict[str, Any]) -> AnyProblem:
    """A copy with the changes that are not None. It shares all else, and nothing with them."""
    twin = _input.shallow_copy(problem)
    parts = twin.__dict__
    for name, value in changes.items():
        if value is None:
            continue
        if name not in parts:
            kind = type(problem).__name__
            raise TypeError(
                f"{'an' if kind in ('LP', 'NLP') else 'a'} {kind} has no {name} to update"
            )
        old = parts["row_upper" if name == "b" else name]
        if not (name in _PLAIN and _store_plain(parts, name, value, len(old))):
            setattr(twin, name, value)
            if name in ("A", "G"):
                parts[name] = parts[name].copy()
    return twin


def _store_plain(parts: dict[str, Any], name: str, value: object, size: int) -> bool:
    """The short way for a vector that needs no conversion. Returns whether it was one."""
    if (plain := _core.plain_copy(value, size, *_PLAIN[name])) is None:
        return False
    if name == "b":
        parts.update(row_lower=plain.copy(), row_upper=plain, b=_read_only(plain.view()))
    else:
        parts[name] = plain
        if name in _ALONG_ROWS:
            parts["b"] = None
    return True


class _Constrained(Checked):
    """Linear constraints and bounds."""

    A: sp.csc_array
    lower: Vector
    upper: Vector

    @property
    def _shape(self) -> tuple[int, int]:
        return self.A.shape  # type: ignore[no-any-return]

    def _constrain(self, columns: int, A: MatrixLike | None, **bounds: BoundLike) -> None:
        parts = vars(self)
        parts.update(self._labelled("A", A))
        b = bounds.pop("b")
        ranged = bounds["row_lower"] is not None or bounds["row_upper"] is not None
        if b is not None and ranged:
            raise ValueError("give either b or row_lower and row_upper, not both")
        if b is not None:
            bounds["b"] = b
        parts["A"] = _input.matrix(sp.csc_array((0, columns)) if A is None else A, "A", columns)
        rows = parts["A"].shape[0]
        for name, given in bounds.items():
            if _store_plain(parts, name, given, rows if name in _ALONG_ROWS else columns):
                continue
            value = _input.listed(given)
            if A is None and value is not None and name in _ALONG_ROWS and np.asarray(value).size:
                raise ValueError(f"{name} is given, but A is not")
            setattr(self, name, value)

    def _checked(self, name: str, value: Any, rows: int, columns: int) -> object:
        if name == "A":
            checked = _input.matrix(value, name, columns)
            if checked.shape[0] != rows:
                raise ValueError(f"A has {checked.shape[0]} rows, not {rows}")
            return checked
        return super()._checked(name, value, rows, columns)

    def __repr__(self) -> str:
        rows, columns = self.A.shape
        return f"<{type(self).__name__}: {rows} rows, {columns} columns, {self.A.nnz} nonzeros>"


class _Quadratic(_Constrained):
    c: Vector
    offset: float
    maximize: bool
    row_names: list[str] | None
    column_names: list[str] | None

    def __init__(
        self,
        c: ArrayLike,
        A: MatrixLike | None = None,
        *,
        b: BoundLike = None,
        row_lower: BoundLike = None,
        row_upper: BoundLike = None,
        lower: BoundLike = None,
        upper: BoundLike = None,
        offset: float = 0.0,
        maximize: bool = False,
        row_names: Iterable[str] | None = None,
        column_names: Iterable[str] | None = None,
    ) -> None:
        vars(self).update(self._labelled("c", c), c=_input.vector(c, "c"))
        self._constrain(
            len(self.c), A, b=b, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper
        )
        rows, columns = self._shape
        vars(self).update(
            offset=_input.number(offset, "offset"),
            maximize=_input.flag(maximize, "maximize"),
            row_names=_input.names(row_names, "row_names", rows),
            column_names=_input.names(column_names, "column_names", columns),
        )

    def _checked(self, name: str, value: Any, rows: int, columns: int) -> object:
        if name == "c":
            return _input.vector(value, name, columns)
        if name == "offset":
            return _input.number(value, name)
        if name == "maximize":
            return _input.flag(value, name)
        if name in ("row_names", "column_names"):
            return _input.names(value, name, rows if name == "row_names" else columns)
        return super()._checked(name, value, rows, columns)


class LP(_Quadratic):
    """min cᵀx + offset  subject to  row_lower ≤ Ax ≤ row_upper,  lower ≤ x ≤ upper.

    `b` sets both row bounds. A bound that is left out is infinite, `lower` too.
    """


class _Curved(_Quadratic):
    """Keeps P convex for the sense of the objective."""

    def _checked(self, name: str, value: Any, rows: int, columns: int) -> object:
        if name == "P":
            P = _input.symmetric_matrix(value, name, columns)
            _require_convex(P, self.maximize)
            _read_only(P.data)  # so that it stays convex
            return P
        checked = super()._checked(name, value, rows, columns)
        if name == "maximize" and (curvature := vars(self).get("P")) is not None:
            _require_convex(curvature, bool(checked))
        return checked


class QP(_Curved):
    """min ½xᵀPx + cᵀx + offset under the constraints of an LP. P is the whole symmetric matrix."""

    P: sp.csc_array

    def __init__(
        self,
        P: MatrixLike,
        c: ArrayLike,
        A: MatrixLike | None = None,
        *,
        b: BoundLike = None,
        row_lower: BoundLike = None,
        row_upper: BoundLike = None,
        lower: BoundLike = None,
        upper: BoundLike = None,
        offset: float = 0.0,
        maximize: bool = False,
        row_names: Iterable[str] | None = None,
        column_names: Iterable[str] | None = None,
    ) -> None:
        super().__init__(
            c, A, b=b, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper,
            offset=offset, maximize=maximize, row_names=row_names, column_names=column_names,
        )  # fmt: skip
        self.P = P


class Conic(_Curved):
    """An LP or QP that also asks for h − Gx ∈ K, the product of `cones` in their order.

    The cones come from `rip2alm.cones`. Without P, the objective is linear.
    """

    P: sp.csc_array | None
    G: sp.csc_array
    h: Vector
    cones: tuple[Cone, ...]

    def __init__(
        self,
        c: ArrayLike,
        A: MatrixLike | None = None,
        *,
        P: MatrixLike | None = None,
        G: MatrixLike,
        h: ArrayLike,
        cones: Iterable[Cone],
        b: BoundLike = None,
        row_lower: BoundLike = None,
        row_upper: BoundLike = None,
        lower: BoundLike = None,
        upper: BoundLike = None,
        offset: float = 0.0,
        maximize: bool = False,
        row_names: Iterable[str] | None = None,
        column_names: Iterable[str] | None = None,
    ) -> None:
        super().__init__(
            c, A, b=b, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper,
            offset=offset, maximize=maximize, row_names=row_names, column_names=column_names,
        )  # fmt: skip
        for name, value in (("G", G), ("cones", cones), ("h", h), ("P", P)):
            setattr(self, name, value)

    def _checked(self, name: str, value: Any, rows: int, columns: int) -> object:
        if name == "G":
            G = _input.matrix(value, name, columns)
            if "G" in vars(self) and G.shape != self.G.shape:
                raise ValueError(f"G has {G.shape[0]} rows, not {self.G.shape[0]}")
            return G
        if name == "h":
            return _input.vector(value, name, self.G.shape[0])
        if name == "cones":
            return _checked_cones(value, self.G.shape[0])
        if name == "P" and value is None:
            return None
        return super()._checked(name, value, rows, columns)

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, {len(self.cones)} cones of {len(self.h)} entries>"


def _checked_cones(given: Iterable[Cone], entries: int) -> tuple[Cone, ...]:
    if not isinstance(given, Iterable):
        raise TypeError(f"cones must be a list of cones, not {given!r}")
    _input.require_order(given, "cones")
    cones = tuple(given)
    if not set(map(type, cones)) <= set(CONE_CODES):
        k = next(k for k, cone in enumerate(cones) if type(cone) not in CONE_CODES)
        raise TypeError(f"cones[{k}] is {cones[k]!r}, not a cone from rip2alm.cones")
    if (size := sum(cone.size for cone in cones)) != entries:
        hint = "; PSD(n) takes n(n+1)/2" if PSD in map(type, cones) else ""
        raise ValueError(f"the cones have {size} entries, but G has {entries} rows{hint}")
    return cones


def _require_convex(P: sp.csc_array, maximize: bool) -> None:
    with calling_core(order=P.shape[0]):
        convexity = _core.convexity(-P if maximize else P)
    wanted = "negative semidefinite, as maximising needs" if maximize else "positive semidefinite"
    if convexity == "indefinite":
        raise NotConvex(
            f"P is not {wanted}: it is indefinite or has the wrong sign, so the QP is not convex"
        )
    if convexity == "but_for_decimals":
        _input.warn(
            f"P is not quite {wanted}, by no more than the rounding of its decimals explains. "
            "It is solved as it is, but where x can be large, an optimum may be only a local one; "
            "give P with more digits"
        )


class NLP(_Constrained):
    """min f(x) + h(x)  subject to  g(x) ≤ 0 and the constraints of an LP; f, h and g are convex.

    `g_hess(x, mu)` is Σ mu[i] ∇²g_i(x). Matrices may be dense, sparse or a LinearOperator, and a
    derivative that is left out is differenced; `jac_sparsity` marks where the Jacobian may be
    nonzero, which saves calls. `h` comes from `rip2alm.prox`, or is a `prox.Term`.
    """

    _NEEDS: ClassVar = {"grad": "f", "hess": "f", "jac": "g", "g_hess": "g"}
    jac_sparsity: MatrixLike | None = None  # for a pickle of format 1, which has none

    def __init__(
        self,
        f: Callable[[Vector], Any] | None,
        x0: ArrayLike,
        *,
        grad: Callable[[Vector], Any] | None = None,
        hess: Callable[[Vector], Any] | None = None,
        h: Term | None = None,
        g: Callable[[Vector], Any] | None = None,
        jac: Callable[[Vector], Any] | None = None,
        jac_sparsity: MatrixLike | None = None,
        g_hess: Callable[[Vector, Vector], Any] | None = None,
        A: MatrixLike | None = None,
        b: BoundLike = None,
        row_lower: BoundLike = None,
        row_upper: BoundLike = None,
        lower: BoundLike = None,
        upper: BoundLike = None,
    ) -> None:
        start = _input.vector(x0, "x0")
        self._constrain(
            len(start), A, b=b, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper
        )
        vars(self).update(self._labelled("x0", x0))
        self.x0 = start
        self.f, self.grad, self.hess, self.h = f, grad, hess, h
        self.g, self.jac, self.g_hess = g, jac, g_hess
        self.jac_sparsity = jac_sparsity

    def _checked(self, name: str, value: Any, rows: int, columns: int) -> object:
        if name == "x0":
            return _input.vector(value, name, columns)
        if value is not None and name in ("f", "g", *self._NEEDS):
            if not callable(value):
                raise TypeError(f"{name} must be a function or None, not {type(value).__name__}")
            if name in self._NEEDS and getattr(self, self._NEEDS[name]) is None:
                raise ValueError(f"{name} is given, but {self._NEEDS[name]} is not")
        if value is not None and name == "jac_sparsity":
            if self.g is None:
                raise ValueError("jac_sparsity is given, but g is not")
            return sp.csc_array(_input.matrix(value, name, columns) != 0, dtype=float)
        if value is not None and name == "h" and not isinstance(value, Term):
            raise TypeError("h must have the methods value(x) and prox(v, step)")
        return super()._checked(name, value, rows, columns)


Program = LP | QP | Conic
Problem = LP | QP | Conic | NLP


def require_program(problem: object, purpose: str) -> None:
    if not isinstance(problem, Program):
        raise TypeError(f"{purpose} needs an LP, a QP or a Conic, not {type(problem).__name__}")
