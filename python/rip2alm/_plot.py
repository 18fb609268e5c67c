"""The convergence plot."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FLOOR = 1e-17  # where an error of exactly 0 is drawn


def plot_errors(
    errors: Sequence[Sequence[float]], path: Sequence[str], title: str, ax: Axes | None
) -> Axes:
    """`errors` has the primal, dual and gap error of each step; `path` names the phases."""
    try:
        from matplotlib import pyplot, ticker
    except ImportError as error:
        raise ImportError("result.plot() needs matplotlib: pip install matplotlib") from error
    if ax is None:
        ax = pyplot.figure(layout="constrained").add_subplot()
    for name, values in zip(("primal", "dual", "gap"), np.maximum(errors, _FLOOR).T, strict=True):
        ax.semilogy(values, marker=".", label=name)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
    starts = [name for name in path if name in ("interior", "first-order")]
    after = f", after the {starts[-1]} start" if starts else ""
    ax.set(xlabel=f"outer step{after}", ylabel="relative error", title=title)
    ax.legend()
    return ax
