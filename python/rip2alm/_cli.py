"""The `rip2alm` command."""

from __future__ import annotations

import argparse
import json
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ._config import configuration
from ._explain.conflict import conflict_in
from ._explain.ray import ray_from
from ._explain.repair import HardConflict, repair_of, weights_of
from ._explain.solves import Solves, Stopped
from ._io.read import read
from ._io.solution import Fields, check_destination, summary, write_solution
from ._io.source import MAX_LINE
from ._io.write import require_writable_format, write
from ._problems import LP, QP, Conic, Program
from ._ranging import ranging
from ._report.messages import printable
from ._result import Result
from ._solver import solve


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0 optimal, 1 any other status, 2 bad input."""
    args = _parser().parse_args(argv)
    if hasattr(sys.stdout, "reconfigure"):  # a name that the terminal cannot show is no failure
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always")
            warnings.showwarning = lambda message, *_: _complain(f"warning: {message}")
            return _run(args)
    except KeyboardInterrupt:
        _complain("interrupted")
        return 1
    except OSError as error:
        if error.filename is None:  # or Python would try to flush it again, and complain
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return 1
        _complain(f"{error.filename or 'standard output'}: {error.strerror}")
    except (ValueError, MemoryError) as error:
        _complain(str(error) or "out of memory")
    return 2


def _run(args: argparse.Namespace) -> int:
    if (args.basis or args.ranges) and args.solution is None:
        raise ValueError("--basis and --ranges add to the solution file, so they need --solution")
    if args.solution is not None:
        check_destination(args.solution, args.file, "solution")
    if args.conflict is not None:
        check_destination(args.conflict, args.file, "conflict")
        require_writable_format(args.conflict)
        if args.solution is not None and args.solution.resolve() == args.conflict.resolve():
            raise ValueError(f"{args.conflict}: the conflict would overwrite the solution")
    source = sys.stdin.buffer if str(args.file) == "-" else args.file
    problem = read(source, max_bytes=args.max_bytes, max_line=args.max_line)
    if (args.basis or args.ranges) and not isinstance(problem, LP):
        raise ValueError(
            f"{args.file} is a {type(problem).__name__}, and only an LP has a basis and ranges"
        )
    verbose = not (args.quiet or args.json)
    try:
        result = solve(
            problem,
            tol=args.tol,
            time_limit=args.time_limit,
            threads=args.threads,
            verbose=verbose,
            crossover=args.basis or args.ranges or "auto",
        )
    except KeyboardInterrupt as interrupt:
        best = getattr(interrupt, "result", None)
        if not isinstance(best, Result):
            raise
        result = best
    if args.solution is not None:
        write_solution(problem, result, args.solution, _further_fields(problem, result, args))
    texts = _explanations(problem, result, args) if args.explain or args.conflict else iter(())
    if args.json:
        more = {"explanation": "\n\n".join(texts)} if args.explain or args.conflict else {}
        print(json.dumps(summary(result) | more, indent=1), flush=True)
    for text in texts:
        print(f"\n{text}" if verbose else text, flush=True)
    return 0 if result.success else 1


def _explanations(problem: Program, result: Result, args: argparse.Namespace) -> Iterator[str]:
    """They have a time limit of their own. Each is printed before the next is begun."""
    solves = Solves(
        problem, {"tol": args.tol, "time_limit": args.time_limit, "threads": args.threads}
    )
    if result.status == "unbounded":
        yield str(ray_from(problem, result, solves))
    conflict = None
    if result.status == "infeasible":
        conflict = conflict_in(problem, solves, known=result.certificate)
    if conflict is None:
        if args.conflict is not None:
            _complain(f"{args.conflict} is not written, since the status is {result.status}")
        return
    yield str(conflict)
    if args.conflict is not None:
        write(conflict.problem, args.conflict)
    if args.explain:
        try:
            yield str(repair_of(problem, weights_of(problem, 1, np.inf, 1), 1, solves))
        except (HardConflict, Stopped, RuntimeError) as error:
            yield f"There is no repair: {error}"


def _further_fields(problem: LP | QP | Conic, result: Result, args: argparse.Namespace) -> Fields:
    fields: Fields = {}
    if result.basis is not None and isinstance(problem, LP):
        if args.basis:
            fields["basis"] = result.basis
        if args.ranges:
            cost, bound = ranging(problem, result)
            fields |= {"low": (cost[:, 0], bound[:, 0]), "high": (cost[:, 1], bound[:, 1])}
    return fields


def _complain(text: str) -> None:
    print(f"rip2alm: {printable(text)}", file=sys.stderr)


class _Version(argparse.Action):
    """argparse's own would run the lines together."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        print(configuration())
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="rip2alm",
        description="Solve the model in an MPS, LP, SDPA or CBF file, which may be compressed.",
        epilog="Exit status: 0 optimal, 1 any other status, 2 bad input. "
        "Ctrl-C keeps the best point.",
    )
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="the model, or - for standard input")
    add("--tol", type=float, default=1e-6, metavar="T", help="relative error (default: 1e-6)")
    add("--time-limit", type=float, metavar="S", help="seconds for the solve")
    add("--threads", type=int, metavar="N", help="default: the usable cores")
    add(
        "--solution",
        type=Path,
        metavar="OUT",
        help="write the solution: JSON if OUT ends in .json, else CSV",
    )
    add("--basis", action="store_true", help="end at a vertex, and add its basis to OUT")
    add(
        "--ranges",
        action="store_true",
        help="end at a vertex, and add to OUT the range of each cost and row bound",
    )
    add(
        "--explain",
        action="store_true",
        help="if infeasible, print a conflict and the least repair; if unbounded, a ray",
    )
    add(
        "--conflict",
        type=Path,
        metavar="OUT",
        help="if infeasible, write a conflict as a model file",
    )
    add(
        "--max-bytes",
        type=float,
        metavar="N",
        help="of the unpacked model (default: 300 times the packed size, or 256 MiB)",
    )
    add(
        "--max-line",
        type=float,
        default=MAX_LINE,
        metavar="N",
        help="bytes in a line (default: 128 MiB)",
    )
    add("--json", action="store_true", help="print a summary as JSON instead of the table")
    add("--quiet", action="store_true", help="print no table")
    add("--version", action=_Version, nargs=0, help="print what a bug report needs")
    return parser
