"""Runs solvers in isolation, judges their answers, and lays out the figures."""

from __future__ import annotations

import multiprocessing
from collections.abc import Callable, Iterable, Mapping, Sequence
from multiprocessing.connection import Connection
from time import perf_counter
from typing import Any, NamedTuple, TypeVar

import numpy as np

T = TypeVar("T")
AGREEMENT = 1e-5  # for violations, and for objectives
BUILDING = 600  # seconds; no model takes that long to build


class Answer(NamedTuple):
    """`x` is the point that the solver calls optimal, or its other verdict as a word, or None."""

    seconds: float
    x: Any


Attempt = Callable[[], Answer]


def timed(call: Callable[[], T]) -> tuple[float, T]:
    began = perf_counter()
    value = call()
    return perf_counter() - began, value


def isolated(prepare: Callable[[], Attempt], limit: float) -> Answer:
    """Builds the model and solves it in a child process, which is killed at the limit.

    The building is not timed. Of a solve shorter than a second, the best of three counts.
    """

    def work(pipe: Connection) -> None:
        attempt = prepare()
        pipe.send("ready")
        first = attempt()
        pipe.send(first)
        pipe.send([attempt().seconds for _ in range(2 if first.seconds < 1 else 0)])

    ours, theirs = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.get_context("fork").Process(target=work, args=(theirs,))
    child.start()
    theirs.close()
    try:
        if not ours.poll(BUILDING):
            raise TimeoutError("the model was never built, so there is no solve to time")
        ours.recv()  # "ready"
        if not ours.poll(limit + 1):
            return Answer(np.inf, None)
        first = ours.recv()
        return first._replace(seconds=min([first.seconds, *ours.recv()]))
    except EOFError:  # the child has printed why
        return Answer(np.nan, None)
    finally:
        child.kill()
        child.join()


def judge(
    answers: Mapping[str, Answer],
    measure: Callable[[Any], tuple[float, float]],
    limit: float,
    floor: float = np.inf,
) -> dict[str, float]:
    """Each solver's seconds: infinity if it ran out of time, NaN if it failed or is wrong.

    `measure(x)` is the objective and the largest relative violation. An answer counts if it is
    feasible and its objective is no worse than that of any other feasible answer, nor than
    `floor`, a proven lower bound.
    """
    measured = {n: measure(a.x) for n, a in answers.items() if not isinstance(a.x, str | None)}
    feasible = {name: value for name, (value, off) in measured.items() if off <= AGREEMENT}
    best = min([floor, *feasible.values()]) if feasible else 0.0
    seconds = {}
    for name, answer in answers.items():
        right = feasible.get(name, np.inf) <= best + AGREEMENT * (1 + abs(best))
        late = answer.seconds >= (limit if right else 0.98 * limit)
        seconds[name] = np.inf if late else answer.seconds if right else np.nan
    return seconds


def violation(activity: Any, terms: Any, lower: Any, upper: Any) -> float:
    excess = np.abs(activity - np.clip(activity, lower, upper))
    return float(np.max(excess / (1 + terms), initial=0))


def geometric_mean(values: Iterable[float]) -> float:
    return float(np.exp(np.mean(np.log(list(values)))))


def figure(value: float) -> str:
    return np.format_float_positional(value, precision=2, fractional=False, unique=False, trim="-")


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---", *["--:"] * (len(header) - 1)], *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def cell(seconds: float | None, limit: float) -> str:
    if seconds is None or np.isnan(seconds):
        return "" if seconds is None else "failed"
    return f">{limit:g}" if np.isinf(seconds) else figure(seconds)


def race_table(times: Mapping[str, Mapping[str, float]], peers: Sequence[str], limit: float) -> str:
    """A row for each problem. The mean is over those that rip2alm and a peer both solve."""
    solvers = list(dict.fromkeys(name for row in times.values() for name in row))
    rows, ratios = [], []
    for problem, row in times.items():
        best = np.nanmin([limit, *(row[name] for name in peers if name in row)])
        own = np.nanmin([limit, row["rip2alm"]])
        ratios += [best / own] if max(best, own) < limit else []
        ratio = (">" if best == limit else "<" if own == limit else "") + figure(best / own)
        rows.append([problem, *(cell(row.get(name), limit) for name in solvers), ratio])
    mean = f"**{figure(geometric_mean(ratios))}**" if ratios else ""
    rows.append(
        [f"geometric mean of the {len(ratios)} that both solve", *[""] * len(solvers), mean]
    )
    return table(["Seconds", *solvers, "Best peer ÷ rip2alm"], rows)
