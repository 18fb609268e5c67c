"""Runs the benchmarks, and rewrites their tables and pictures in docs/performance.md.

Given a folder, it races on the model files there instead, and only prints.
"""

from __future__ import annotations

import argparse
import importlib
import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import headline

PAGE = Path(__file__).resolve().parent.parent / "docs/performance.md"
PARTS = (
    "costs",
    "linear",
    "reference",
    "conic",
    "nonlinear",
    "small",
    "lasso",
    "resolves",
    "batches",
    "conflicts",
    "wide",
    "tools",
)
ON_REQUEST = ("million",)


def rewrite(part: str) -> None:
    table = importlib.import_module(part).report()
    print(table, flush=True)
    before, _, after = re.split(f"<!-- /?{part} -->", PAGE.read_text("utf-8"))
    PAGE.write_text(f"{before}<!-- {part} -->\n{table}\n<!-- /{part} -->{after}", "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="of model files")
    parser.add_argument(
        "--only", nargs="+", choices=PARTS + ON_REQUEST, default=PARTS, help="these parts"
    )
    parser.add_argument("--peers", nargs="*", help="for a folder, likeliest winner first")
    parser.add_argument("--limit", type=float, default=60, help="seconds, for a folder's solves")
    options = parser.parse_args()
    if options.folder is None:
        for part in options.only:
            # A fresh process, since HiGHS fixes its count of threads at its first run.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                process.submit(rewrite, part).result()
        headline.draw()
        return

    import folder

    if not options.folder.is_dir():
        parser.error(f"{options.folder} is not a folder")
    for name in set(options.peers or ()) - set(folder.NAMES):
        parser.error(f"{name!r} is not among the peers: {', '.join(folder.NAMES)}")
    print(folder.report(options.folder, options.peers, options.limit))


if __name__ == "__main__":
    main()
