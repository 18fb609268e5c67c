"""The errors and certificates of an LP or a QP, as docs/settings.md defines them."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._input import Vector
from .run import Point

TERM_CAP = 1e3
CERTIFICATE_TOLERANCE = 1e-8


def largest(values: Vector) -> float:
    return float(np.abs(values).max(initial=0))


def admissible(multiplier: Vector, lower: Vector, upper: Vector) -> Vector:
    return np.where(np.isfinite(np.where(multiplier > 0, upper, lower)), multiplier, 0.0)


def support(multiplier: Vector, lower: Vector, upper: Vector) -> Vector:
    return multiplier * np.where(multiplier == 0, 0.0, np.where(multiplier > 0, upper, lower))


class Checks:
    def __init__(self, data: dict[str, Any]) -> None:
        self.A, self.P, self.c, self.offset = (data[name] for name in ("A", "P", "c", "offset"))
        self.rows, self.box = (data["row_lower"], data["row_upper"]), (data["lower"], data["upper"])
        self.abs_A, self.abs_P = abs(self.A), abs(self.P)
        self.row_size = self.abs_A.sum(axis=1)
        self.unit = min(1.0, max(largest(self.c), largest(self.P.data))) or 1.0

    def measure(self, x: Vector, y: Vector) -> Point:
        x, y = np.clip(x, *self.box), admissible(y, *self.rows)
        activity, Px = self.A @ x, self.P @ x
        nearest = np.clip(activity, *self.rows)
        terms = np.minimum(self.abs_A @ np.abs(x), TERM_CAP * (1 + np.abs(nearest) + self.row_size))
        primal = largest((activity - nearest) / (1 + terms))

        gradient = Px + self.c + self.A.T @ y
        terms = np.abs(self.c) + self.abs_A.T @ np.abs(y) + self.abs_P @ np.abs(x)
        scale = self.unit + np.minimum(
            terms, TERM_CAP * (self.unit + largest(self.c) + largest(Px))
        )
        value = float(x @ Px / 2 + self.c @ x)

        def optimality(z: Vector) -> tuple[float, float]:
            bound = -x @ Px / 2 - support(y, *self.rows).sum() - support(z, *self.box).sum()
            size = min(abs(value) + abs(bound), abs(value + self.offset) + abs(bound + self.offset))
            return largest((gradient + z) / scale), float(abs(value - bound) / (self.unit + size))

        # Noise in the multiplier of a distant bound is cheaper to count as dual error.
        z = admissible(-gradient, *self.box)
        errors = min(optimality(z), optimality(z * (np.abs(z) > 1e-9 * scale)), key=max)
        return Point(x, y, z, np.zeros(0), value + self.offset, (primal, *errors))

    def is_farkas(self, y: Vector) -> bool:
        z = admissible(-(self.A.T @ y), *self.box)
        parts = np.r_[support(y, *self.rows), support(z, *self.box)]
        proven = -parts.sum()
        allowed = CERTIFICATE_TOLERANCE * np.minimum(proven, self.abs_A.T @ np.abs(y))
        clear = proven > 1e-11 * np.abs(parts).sum() + 1e-10 * np.abs(y).sum()
        return bool(clear and (np.abs(self.A.T @ y + z) <= allowed).all())

    def is_ray(self, d: Vector) -> bool:
        activity, size = self.A @ d, CERTIFICATE_TOLERANCE * np.abs(d)
        return bool(
            -self.c @ d > 1e-7 * np.abs(self.c) @ np.abs(d)
            and not admissible(d, *self.box).any()
            and (np.abs(admissible(activity, *self.rows)) <= self.abs_A @ size).all()
            and (np.abs(self.P @ d) <= self.abs_P @ size).all()
        )

    def proof(self, dx: Vector, dy: Vector) -> tuple[str, Vector] | None:
        """Tries a move of the iterates, with ever more of its small entries taken for noise."""
        for status, v, holds in (
            ("infeasible", admissible(dy, *self.rows), self.is_farkas),
            ("unbounded", dx - admissible(dx, *self.box), self.is_ray),
        ):
            for noise in (1e-13, 1e-9, 1e-5) if v.any() else ():
                if holds(cleaned := v / largest(v) * (np.abs(v) > noise * largest(v))):
                    return status, cleaned
        return None
