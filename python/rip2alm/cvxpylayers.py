"""A solver for cvxpylayers under PyTorch: `CvxpyLayer(..., solver=RIP2ALM())`."""

from __future__ import annotations

from typing import Any, Unpack

import numpy as np
import scipy.sparse as sp

try:
    from cvxpy.error import SolverError
    from cvxpylayers.interfaces.base import SolverInterface
except ImportError as error:
    raise ImportError(
        'rip2alm.cvxpylayers needs cvxpylayers 1.2 or later: pip install "rip2alm[cvxpylayers]"'
    ) from error

from ._cvxpy_data import cones_of
from ._input import Vector, columns_of
from ._problems import Conic
from ._repeat.batch import Batch, batch_settings
from ._repeat.layer import require_optimal
from ._repeat.members import Members, OnPattern
from ._settings import Settings, require_known

__all__ = ["RIP2ALM"]


def _places(index: Any, shape: tuple[int, int]) -> sp.csc_array:
    """A matrix whose entries count from 1, in the order of CVXPY's values."""
    if index is None:
        return sp.csc_array(shape)
    rows, starts, shape = index
    return sp.csc_array((np.arange(1.0, len(rows) + 1), rows, starts), shape).sorted_indices()


def _picks(places: sp.csc_array, count: int) -> sp.csr_array:
    """The map from CVXPY's values to the entries of `places`. An entry below 1 takes none."""
    entries = np.flatnonzero(places.data >= 1)
    taken = places.data[entries].astype(int) - 1
    return sp.csr_array((np.ones(len(entries)), (entries, taken)), (places.nnz, count))


class _Layout:
    """CVXPY asks for Mx + v ∈ K. Each of our data is a linear map of the values of P or [M v]."""

    def __init__(self, context: Any) -> None:
        self.dims = dims = context.cone_dims
        columns = context.q.shape[0] - 1
        both = _places(context.reduced_A.problem_data_index, (0, columns + 1))
        self.equations, self.rows = dims.zero, dims.zero + dims.nonneg
        self.cones = cones_of(dims)
        self.patterns = {"A": both[: self.rows, :columns], "G": both[self.rows :, :columns]}
        self.maps = {name: -_picks(part, both.nnz) for name, part in self.patterns.items()}
        last = both[:, [columns]]
        spread = sp.csr_array(
            (np.ones(last.nnz), (last.indices, np.arange(last.nnz))), (both.shape[0], last.nnz)
        )
        self.constants = spread @ _picks(last, both.nnz)
        P = _places(context.reduced_P.problem_data_index, (columns, columns))
        self.patterns["P"] = whole = sp.csc_array(P + P.T)
        halves = (whole.copy(), whole.copy())
        for half, matrix in zip(halves, (P, P.T), strict=True):
            half.data = np.ravel(matrix[whole.indices, columns_of(whole)]) if P.nnz else half.data
        self.maps["P"] = (_picks(halves[0], P.nnz) + _picks(halves[1], P.nnz)) / 2

    def members(self, P: Vector | None, q: Vector, A: Vector) -> Members:
        constants = np.asarray(A @ self.constants.T)
        data: dict[str, Any] = {"c": q[:, :-1], "h": constants[:, self.rows :]}
        data["row_upper"] = constants[:, : self.rows]
        data["row_lower"] = np.where(
            np.arange(self.rows) < self.equations, data["row_upper"], -np.inf
        )
        common = {}
        for name, pattern in self.patterns.items():
            source = P if name == "P" else A
            values = np.zeros((1, 0)) if source is None else source @ self.maps[name].T
            first = values[0]
            if (values != first).any():
                data[name], first = OnPattern(values), np.zeros(len(first))
            common[name] = sp.csc_array((first, pattern.indices, pattern.indptr), pattern.shape)
        return Members(Conic(data["c"][0], h=data["h"][0], cones=self.cones, **common), data)

    def gradients(self, found: Any, curved: bool) -> tuple[Vector | None, Vector, Vector]:
        dA = np.hstack([found["b"], found["h"]]) @ self.constants
        for name in ("A", "G"):
            dA += found.on_pattern(name) @ self.maps[name]
        dP = found.on_pattern("P") @ self.maps["P"] if curved else None
        return dP, np.pad(found["c"], ((0, 0), (0, 1))), dA


class RIP2ALM(SolverInterface):  # type: ignore[misc]
    """Takes rip2alm's settings, here or as `solver_args`. A failure raises SolverError."""

    canon_solver = "SCS"  # whose cones are laid out as ours are
    supports_quad_obj = True

    def __init__(self, **settings: Unpack[Settings]) -> None:
        for name in settings:
            require_known(name)
        self._settings = settings
        self._layouts: list[_Layout] = []  # one for each layer that uses this solver

    def setup(self, ctx: Any) -> None:
        self._layouts.append(_Layout(ctx))

    def solve_numpy_batch(
        self,
        P: Vector | None,
        q: Vector,
        A: Vector,
        dims: object,
        solver_args: dict[str, Any],
        needs_grad: bool,
    ) -> tuple[Vector, Vector, object]:
        layout = next(each for each in self._layouts if each.dims is dims)
        members = layout.members(P, q, A)
        batch = Batch(members, batch_settings(members.problem, self._settings | solver_args))
        require_optimal(batch, len(batch) > 1, SolverError)
        dual = np.hstack([batch.y, batch.u])
        return batch.x.astype(q.dtype), dual.astype(q.dtype), (layout, batch, P is not None)

    def derivative_numpy_batch(
        self, dprimal: Vector, ddual: Vector, saved_state: Any
    ) -> tuple[Any, ...]:
        layout, batch, curved = saved_state
        found = batch.backward(dprimal, dy=ddual[:, : layout.rows], du=ddual[:, layout.rows :])
        parts = layout.gradients(found, curved)
        return tuple(None if part is None else part.astype(dprimal.dtype) for part in parts)

    # The base class would go from PyTorch to NumPy one member at a time.

    def solve_torch_batch(self, P: Any, q: Any, A: Any, *rest: Any) -> tuple[Any, ...]:
        arrays = (None if t is None else t.detach().cpu().numpy() for t in (P, q, A))
        primal, dual, state = self.solve_numpy_batch(*arrays, *rest)  # type: ignore[arg-type]
        return q.new_tensor(primal), q.new_tensor(dual), state

    def derivative_torch_batch(self, dprimal: Any, ddual: Any, saved_state: Any) -> tuple[Any, ...]:
        parts = self.derivative_numpy_batch(dprimal.cpu().numpy(), ddual.cpu().numpy(), saved_state)
        return tuple(None if part is None else dprimal.new_tensor(part) for part in parts)
