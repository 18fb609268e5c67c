"""What a solve returns."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ._basis import Basis
from ._input import Vector
from ._plot import plot_errors

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Status(StrEnum):
    """How a solve ended; docs/settings.md says what each promises."""

    optimal = "optimal"
    infeasible = "infeasible"
    unbounded = "unbounded"
    nonconvex = "nonconvex"
    inaccurate = "inaccurate"
    time_limit = "time_limit"
    iteration_limit = "iteration_limit"
    stopped = "stopped"


class Errors(NamedTuple):
    """Relative errors on the user's own data."""

    primal: float
    dual: float
    gap: float


@dataclass
class Step:
    """One accepted outer step. Its vectors can be read only inside the callback."""

    k: int
    sigma: float
    tau: float
    errors: Errors
    objective: float
    newton_steps: int
    pcg_steps: int
    test_left: float
    test_right: float
    at_rounding: bool
    """The step was accepted because Δ is at rounding level, although the test failed."""
    restarted: bool
    """w was reset to the variable before this step, and the averages begin again."""
    seconds: float
    _fetch: Callable[[str], Vector] | None = field(default=None, repr=False, compare=False)

    @property
    def x(self) -> Vector:
        return self._vector("x")

    @property
    def y(self) -> Vector:
        return self._vector("y")

    @property
    def mu(self) -> Vector:
        return self._vector("mu")

    @property
    def u(self) -> Vector:
        return self._vector("u")

    @property
    def w(self) -> Vector:
        """The paper's w: like `y`, in sign and units, on the dual side; like `x` on the primal."""
        return self._vector("w")

    @property
    def support(self) -> list[tuple[int, Hashable]] | None:
        """For a WideLP, the (block, key) of each entry of `x`."""
        pairs: Any = self._vector("support")
        return pairs if isinstance(pairs, list) else None  # only a WideLP's ids become pairs

    def _vector(self, name: str) -> Vector:
        if self._fetch is None:
            raise AttributeError(f"step.{name} can be read only inside the callback")
        return self._fetch(name)


class Progress(NamedTuple):
    """What a `monitor` sees. `objective` and `errors` are None where the phase has none."""

    phase: str
    iteration: int
    seconds: float
    objective: float | None
    errors: Errors | None


class Phase(NamedTuple):
    """The work of one phase; docs/method.md names them."""

    name: str
    iterations: int
    newton_steps: int
    pcg_steps: int
    factorizations: int
    analyses: int
    repaired_pivots: int
    seconds: float


@dataclass(frozen=True)
class Stats:
    """The path that a solve took. `rows` and `columns` are those left by presolve."""

    side: str
    metric: str
    phases: tuple[Phase, ...]
    seconds: float
    threads: int
    rows: int
    columns: int
    pricing_passes: int = 0
    pricing_seconds: float = 0.0
    largest_working_set: int = 0
    callbacks: dict[str, int] = field(default_factory=dict)
    factor_entries: int = 0
    factor_flops: int = 0
    factor_bytes: int = 0
    serial_share: float = 1.0

    @property
    def path(self) -> tuple[str, ...]:
        """The algorithms that ran, in order."""
        return tuple(p.name for p in self.phases if p.name not in ("setup", "analysis"))

    @property
    def newton_steps(self) -> int:
        return sum(p.newton_steps for p in self.phases)

    @property
    def pcg_steps(self) -> int:
        return sum(p.pcg_steps for p in self.phases)

    @property
    def factorizations(self) -> int:
        return sum(p.factorizations for p in self.phases)


class _Deferring:
    """Gets the attributes that it lacks from the function under `_fill`, when one is first read."""

    if not TYPE_CHECKING:  # or any name would pass for an attribute

        def __getattr__(self, name: str) -> Any:
            if not name.startswith("_") and name in (filled := _filled(self)):
                return filled[name]
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")


_own = vars(_Deferring)["__dict__"].__get__


def _filled(result: _Deferring) -> dict[str, Any]:
    attributes: dict[str, Any] = _own(result)
    if (fill := attributes.get("_fill")) is not None:
        for name, value in fill().items():
            attributes.setdefault(name, value)
        attributes.pop("_fill", None)
    return attributes


@dataclass(frozen=True, eq=False)
class Result(_Deferring):
    """The best point found. 0 ∈ ∇f + ∂h + Aᵀy + z + ∇gᵀmu holds for the minimised objective."""

    status: Status
    message: str
    x: Vector
    objective: float
    y: Vector
    z: Vector
    mu: Vector
    errors: Errors
    certificate: Vector | None
    x_average: Vector
    y_average: Vector
    history: list[Step]
    stats: Stats
    basis: Basis | None = None
    u: Vector = field(default_factory=lambda: np.zeros(0))
    """The multiplier of a Conic's h − Gx ∈ K. It lies in the dual cone, and adds Gᵀu."""
    support: list[tuple[int, Hashable]] | None = None
    """For a WideLP, the (block, key) of each entry of `x`. All other columns are at 0."""

    __dict__ = property(_filled)  # for `vars`, copies and pickles

    def __getstate__(self) -> dict[str, Any]:
        return _filled(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"u": np.zeros(0), "support": None} | state)  # not in format 1

    @property
    def success(self) -> bool:
        return self.status == Status.optimal

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the three errors against the outer step, with matplotlib."""
        errors = [step.errors for step in self.history] or [self.errors]
        return plot_errors(errors, self.stats.path, str(self.status), ax)

    def __repr__(self) -> str:
        work = [
            f"{p.name} ({p.iterations})" for p in self.stats.phases if p.name in self.stats.path
        ]
        primal, dual, gap = self.errors
        return (
            f"{self.status}: {self.message}\n"
            f"  objective  {self.objective:.10g}\n"
            f"  errors     primal {primal:.1e}, dual {dual:.1e}, gap {gap:.1e}\n"
            f"  steps      {', '.join(work) or 'none'} in {self.stats.seconds:.3g} s"
        )


def deferred(known: dict[str, Any], fill: Callable[[], dict[str, Any]]) -> Result:
    """An optimal Result, whose other fields come from `fill`. It has no basis and no support."""
    result = object.__new__(Result)
    known["_fill"] = fill
    _own(result).update(known)
    return result


def make_step(fields: tuple[Any, ...], sense: float) -> Step:
    """From a backend's tuple. `sense` is -1 if the user maximises."""
    k, sigma, tau, errors, objective, *rest = fields
    return Step(k, sigma, tau, Errors(*errors), sense * objective, *rest)
