"""The convergence plot."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._result import Result

_FLOOR = 1e-17  # where an error of exactly 0 is drawn


def plot(result: Result, ax: Axes | None) -> Axes:
    try:
        from matplotlib import pyplot, ticker
    except ImportError as error:
        raise ImportError("result.plot() needs matplotlib: pip install matplotlib") from error
    if ax is None:
        ax = pyplot.figure(layout="constrained").add_subplot()
    errors = np.maximum([step.errors for step in result.history] or [result.errors], _FLOOR)
    for name, values in zip(result.errors._fields, errors.T, strict=True):
        ax.semilogy(values, marker=".", label=name)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
    starts = [name for name in result.stats.path if name in ("interior", "first-order")]
    after = f", after the {starts[-1]} start" if starts else ""
    ax.set(xlabel=f"outer step{after}", ylabel="relative error", title=str(result.status))
    ax.legend()
    return ax
