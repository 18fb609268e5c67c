"""Runs the benchmarks, and rewrites their tables and the profile in docs/performance.md."""

from __future__ import annotations

import argparse
import importlib
import re
from pathlib import Path

PAGE = Path(__file__).resolve().parent.parent / "docs/performance.md"
PARTS = ("costs", "linear", "conic", "nonlinear", "small", "lasso", "resolves", "wide")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    for part in parser.parse_args().only:
        table = importlib.import_module(part).report()
        print(table, flush=True)
        before, _, after = re.split(f"<!-- /?{part} -->", PAGE.read_text("utf-8"))
        PAGE.write_text(f"{before}<!-- {part} -->\n{table}\n<!-- /{part} -->{after}", "utf-8")


if __name__ == "__main__":
    main()
