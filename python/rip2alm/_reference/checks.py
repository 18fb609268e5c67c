"""The errors and certificates of an LP or a QP, as docs/settings.md defines them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import lsqr

from .._input import Vector
from .run import Point

TERM_CAP = 1e3
CERTIFICATE_TOLERANCE = 1e-14
WORTH_SHARPENING = 1e-8


def largest(values: Vector) -> float:
    return float(np.abs(values).max(initial=0))


def admissible(multiplier: Vector, lower: Vector, upper: Vector) -> Vector:
    return np.where(np.isfinite(np.where(multiplier > 0, upper, lower)), multiplier, 0.0)


def support(multiplier: Vector, lower: Vector, upper: Vector) -> Vector:
    return multiplier * np.where(multiplier == 0, 0.0, np.where(multiplier > 0, upper, lower))


def exceeds_rounding(amount: float, terms: float, unit: float) -> bool:
    rounding = 16 * np.finfo(float).eps * terms + 1e-12 * unit
    return bool(amount > rounding and amount > min(1e-11 * terms, 1e-6 * unit))


def is_within(share: float, M: sp.sparray, excess: Callable[[Vector], Vector], v: Vector) -> bool:
    """Whether the excess of each entry of M v is at most that share of its terms."""
    return bool((np.abs(excess(M @ v)) <= share * (abs(M) @ np.abs(v))).all())


def sharpen(M: sp.sparray, excess: Callable[[Vector], Vector], v: Vector) -> Vector:
    """The least relative change of v after which no entry of M v has an excess."""
    held = np.zeros(M.shape[0], bool)
    for _ in range(6):
        sums, terms = M @ v, abs(M) @ np.abs(v)
        held |= np.abs(excess(sums)) > CERTIFICATE_TOLERANCE / 10 * terms
        weights = held / np.where(terms > 0, terms, 1)
        scaled = sp.diags_array(weights) @ M @ sp.diags_array(v)
        kept = 1 - lsqr(scaled, weights * sums, atol=1e-9, btol=1e-9)[0]
        v = v * kept * (np.abs(kept) > 1e-7)
    return v


class Checks:
    def __init__(self, data: dict[str, Any]) -> None:
        self.A, self.P, self.c, self.offset = (data[name] for name in ("A", "P", "c", "offset"))
        self.rows, self.box = (data["row_lower"], data["row_upper"]), (data["lower"], data["upper"])
        self.abs_A, self.abs_P = abs(self.A), abs(self.P)
        self.stacked = sp.vstack([self.A, self.P], format="csr")
        self.row_size = self.abs_A.sum(axis=1)
        rows, box = (
            largest(ends[np.isfinite(ends)]) for ends in map(np.ravel, (self.rows, self.box))
        )
        self.primal_unit = min(1.0, rows if rows > 1e-12 * min(1.0, box) else box) or 1.0
        self.unit = min(1.0, max(largest(self.c), largest(self.P.data))) or 1.0

    def measure(self, x: Vector, y: Vector) -> Point:
        x, y = np.clip(x, *self.box), admissible(y, *self.rows)
        activity, Px = self.A @ x, self.P @ x
        nearest = np.clip(activity, *self.rows)
        terms = self.abs_A @ np.abs(x)
        row_unit, x_unit = np.clip([largest(terms), largest(x)], self.primal_unit, 1)
        terms = np.minimum(terms, TERM_CAP * (1 + np.abs(nearest) + self.row_size))
        primal = largest((activity - nearest) / (row_unit + terms))

        gradient = Px + self.c + self.A.T @ y
        terms = np.abs(self.c) + self.abs_A.T @ np.abs(y) + self.abs_P @ np.abs(x)
        scale = self.unit + np.minimum(
            terms, TERM_CAP * (self.unit + largest(self.c) + largest(Px))
        )
        value = float(x @ Px / 2 + self.c @ x)

        def optimality(z: Vector) -> tuple[float, float]:
            bound = -x @ Px / 2 - support(y, *self.rows).sum() - support(z, *self.box).sum()
            size = min(abs(value) + abs(bound), abs(value + self.offset) + abs(bound + self.offset))
            return largest((gradient + z) / scale), float(
                abs(value - bound) / (self.unit * x_unit + size)
            )

        # Noise in the multiplier of a distant bound is cheaper to count as dual error.
        z = admissible(-gradient, *self.box)
        errors = min(optimality(z), optimality(z * (np.abs(z) > 1e-9 * scale)), key=max)
        return Point(x, y, z, np.zeros(0), value + self.offset, (primal, *errors))

    def _column_excess(self, sums: Vector) -> Vector:
        return sums + admissible(-sums, *self.box)

    def _row_excess(self, sums: Vector) -> Vector:
        """Of A d, and then of P d."""
        rows = self.A.shape[0]
        return np.concatenate([admissible(sums[:rows], *self.rows), sums[rows:]])

    def _is_violated(self, y: Vector) -> bool:
        z = admissible(-(self.A.T @ y), *self.box)
        parts = np.r_[support(y, *self.rows), support(z, *self.box)]
        return exceeds_rounding(-parts.sum(), np.abs(parts).sum(), self.primal_unit * largest(y))

    def _descends(self, d: Vector) -> bool:
        return not admissible(d, *self.box).any() and exceeds_rounding(
            -self.c @ d, np.abs(self.c) @ np.abs(d), self.unit * largest(d)
        )

    def proof(self, dx: Vector, dy: Vector) -> tuple[str, Vector] | None:
        """Tries a move of the iterates, with ever more of its small entries taken for noise."""
        farkas, ray = admissible(dy, *self.rows), dx - admissible(dx, *self.box)
        for status, v, M, excess, gains in (
            ("infeasible", farkas, self.A.T, self._column_excess, self._is_violated),
            ("unbounded", ray, self.stacked, self._row_excess, self._descends),
        ):
            for noise in (1e-13, 1e-9, 1e-5) if v.any() else ():
                found = v / largest(v) * (np.abs(v) > noise * largest(v))
                if gains(found) and is_within(WORTH_SHARPENING, M, excess, found):
                    found = sharpen(M, excess, found)
                    if gains(found) and is_within(CERTIFICATE_TOLERANCE, M, excess, found):
                        return status, found
        return None
