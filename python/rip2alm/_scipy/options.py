"""What `linprog` and `minimize` share: SciPy's options, read as settings."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _input
from .._settings import Settings

_RENAMED = {"maxiter": "max_iter", "disp": "verbose"}


def settings_from(options: Mapping[str, Any] | None, tolerances: tuple[str, ...]) -> dict[str, Any]:
    """Takes rip2alm's own settings too. The tightest option in `tolerances` becomes `tol`."""
    given = {_RENAMED.get(name, name): value for name, value in (options or {}).items()}
    limits = [value for name in ("tol", *tolerances) if (value := given.pop(name, None))]
    settings = {name: given.pop(name) for name in Settings.__annotations__ if name in given}
    if "verbose" in settings:
        settings["verbose"] = bool(settings["verbose"])
    steps = settings.get("max_iter")
    if isinstance(steps, float | np.floating) and (steps == np.inf or steps.is_integer()):
        settings["max_iter"] = int(min(steps, 2**62))
    if given:
        warn(f"rip2alm has no use for these options: {', '.join(map(str, given))}")
    return settings | ({"tol": min(limits)} if limits else {})


def warn(message: str) -> None:
    from scipy.optimize import OptimizeWarning

    _input.warn(message, OptimizeWarning)
