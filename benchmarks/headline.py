"""Draws the README's picture, from the last column of the races in docs/performance.md."""

from __future__ import annotations

import re
from pathlib import Path

from matplotlib.figure import Figure

DOCS = Path(__file__).resolve().parent.parent / "docs"
PANELS = {"linear": "LP and QP", "conic": "Cones", "nonlinear": "Nonlinear"}


def ratios(page: str, part: str) -> dict[str, str]:
    """Between the table's heading and its mean."""
    lines = re.split(f"<!-- /?{part} -->", page)[1].strip().splitlines()[2:-1]
    rows = [line.strip("| ").split(" | ") for line in lines]
    return {cells[0].split(", ")[0]: cells[-1] for cells in rows}


def draw() -> None:
    page = (DOCS / "performance.md").read_text("utf-8")
    figure = Figure((10, 2.7), layout="constrained")
    for ax, (part, title) in zip(figure.subplots(1, len(PANELS)), PANELS.items(), strict=True):
        labels = ratios(page, part)
        values = {name: float(label.lstrip("<>")) for name, label in labels.items()}
        names = sorted(values, key=values.get)
        lengths = [values[name] - 1 for name in names]
        colours = ["tab:blue" if length > 0 else "tab:red" for length in lengths]
        ax.barh(names, lengths, left=1, color=colours)
        for place, name in enumerate(names):
            ax.text(1.1 * max(values[name], 1), place, f"{labels[name]}×", va="center")
        ax.set(title=title, xscale="log", xlim=(0.6, 250))
        ax.set_xticks([1, 10, 100], ["1", "10", "100"])
        ax.spines[["top", "right"]].set_visible(False)
    figure.supxlabel(
        "times as fast as the best general solver raced on each problem", size="medium"
    )
    figure.savefig(DOCS / "figures/speed.png", dpi=100)


if __name__ == "__main__":
    draw()
