"""Races rip2alm against its peers on every model file in a folder."""

from __future__ import annotations

import copy
import resource
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
from conic import MEMORY, PEERS, prepare
from conic_models import cone_violation, model_of
from harness import AGREEMENT, Answer, Attempt, figure, geometric_mean, isolated, table
from linear import measure
from linear_solvers import HIGHS, QP_PEERS, ours

import rip2alm
from rip2alm import LP, QP, Conic

Problem = LP | QP | Conic
NAMES = list(dict.fromkeys([*HIGHS, *QP_PEERS, *PEERS]))
SHIFT = 0.01  # seconds, added before a geometric mean so that the tiniest problems do not rule it
OPEN = 1e19  # some MATLAB files hold a missing bound as 1e20, rounded down
EXACT = 1e-9  # the violation below which one point is as feasible as another


def read(path: Path) -> Problem:
    """Whatever rip2alm reads, and MATLAB files of P, q, r and l ≤ Ax ≤ u, with the bounds last."""
    if path.suffix != ".mat":
        with warnings.catch_warnings(action="ignore"):  # of integers, whose relaxation is meant
            return rip2alm.read(path)
    data = scipy.io.loadmat(path)
    low, high, c, offset = (data[name].astype(float).ravel() for name in "luqr")
    low[low < -OPEN], high[high > OPEN] = -np.inf, np.inf
    A, rows = data["A"].tocsr(), len(low) - len(c)
    bounds = {"row_lower": low[:rows], "row_upper": high[:rows], "lower": low[rows:]}
    return QP(data["P"], c, A[:rows], **bounds, upper=high[rows:], offset=offset[0])


def minimised(p: Problem) -> Problem:
    if not p.maximize:
        return p
    p = copy.copy(p)
    curved = {} if getattr(p, "P", None) is None else {"P": -p.P}
    vars(p).update(curved, c=-p.c, maximize=False)  # all at once, since each alone is not convex
    return p


def ours_within_memory(p: Problem) -> Attempt:
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
    return ours(p)


def peers_for(p: Problem, wanted: Sequence[str] | None) -> dict[str, Callable[[], Attempt]]:
    if isinstance(p, Conic):
        able = {
            name: partial(prepare, partial(model_of, p), *how, _point)
            for name, how in PEERS.items()
            if name != "SDPA" or all(isinstance(cone, rip2alm.cones.PSD) for cone in p.cones)
        }
    else:
        direct = (HIGHS if isinstance(p, LP) else {}) | QP_PEERS
        able = {name: partial(how, p) for name, how in direct.items()}
    return {name: able[name] for name in (able if wanted is None else wanted) if name in able}


def _point(model: Any) -> Any:
    return model.variables()[0].value


def accepted(p: Problem, answers: Mapping[str, Answer], limit: float) -> dict[str, float]:
    """The seconds of each answer that stands.

    On a badly conditioned problem a slight violation buys a much better objective. So a point
    refutes another only if it is at least as feasible, and a verdict only if it is exact.
    """
    points = {}
    for name, (_, x) in answers.items():
        if isinstance(x, np.ndarray):
            value, off = measure(p, x)
            points[name] = (
                value,
                max(off, cone_violation(p, x) if isinstance(p, Conic) else 0, EXACT),
            )

    def stands(name: str) -> bool:
        if name not in points:
            exact = any(off == EXACT for _, off in points.values())
            return answers[name].x == "unbounded" or (answers[name].x == "infeasible" and not exact)
        value, off = points[name]
        best = min(other for other, its_off in points.values() if its_off <= off)
        return off <= AGREEMENT and value <= best + AGREEMENT * (1 + abs(best))

    return {name: a.seconds for name, a in answers.items() if a.seconds < limit and stands(name)}


def race(p: Problem, wanted: Sequence[str] | None, limit: float) -> tuple[float, float, str]:
    """Our seconds, and the fastest peer's, with its name. A peer is stopped once it has lost."""
    answers = {"rip2alm": isolated(partial(ours_within_memory, p), limit)}
    best, winner = np.inf, ""
    for name, peer in peers_for(p, wanted).items():
        answers[name] = isolated(peer, min(limit, best))
        if (seconds := accepted(p, answers, limit).get(name, np.inf)) < best:
            best, winner = seconds, name
    return accepted(p, answers, limit).get("rip2alm", np.inf), best, winner


def races(
    folder: Path, wanted: Sequence[str] | None, limit: float
) -> Iterator[tuple[float, float]]:
    for path in sorted(filter(Path.is_file, folder.iterdir())):
        try:
            problem = minimised(read(path))
        except ValueError as error:
            print(f"{path.name}: skipped, since {error}", flush=True)
            continue
        own, best, winner = race(problem, wanted, limit)
        print(f"{path.name}: rip2alm {own:.3g} s, {winner or 'peers'} {best:.3g} s", flush=True)
        yield own, best


def report(folder: Path, wanted: Sequence[str] | None, limit: float) -> str:
    seconds = np.array(list(races(folder, wanted, limit)))
    if len(seconds) == 0:
        raise SystemExit(f"{folder} holds no model file")
    solved = np.isfinite(seconds).sum(axis=0)
    both = seconds[np.isfinite(seconds).all(axis=1)]
    row = [folder.name, *map(str, (len(seconds), *solved, len(both))), "", "", ""]
    if len(both) > 0:
        own, best = (geometric_mean(each + SHIFT) - SHIFT for each in both.T)
        row[-3:] = map(figure, (own, best, best / own))
    header = ["Folder", "Problems", "Solved", "By a peer", "By both", "Seconds", "The best peer's"]
    return table([*header, "Peer ÷ rip2alm"], [row])
