"""Runs the core on rank 0, and splits its requests, steps and result among the ranks."""

from __future__ import annotations

import hashlib
import operator
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._columns import WideLP, check_block, is_pricer
from .._input import Vector, uncrossed
from .._report.observer import Observer
from .ranks import Alone, Ranks, team_of
from .share import Fields, Offers, Share, block_name, cuts

_MOST_SHORTLISTS = 2  # for each row, in one message; it trades memory on rank 0 for merges


class _Introduction(NamedTuple):
    rows: bytes  # a digest of all that the ranks must share
    listed: list[bool]
    has_callback: bool


def solve_wide(problem: WideLP, settings: Fields, y: Vector | None, observer: Observer) -> Fields:
    with team_of(problem.comm) as team:
        rank = None if problem.comm is None else team.rank
        ranks = team.everywhere(partial(_introduce, problem, rank, observer))
        for other, introduction in enumerate(ranks):
            if introduction.rows != ranks[0].rows:
                raise ValueError(
                    f"the row bounds, offset or maximize of rank {other} differ from rank 0's"
                )
        first_blocks = np.cumsum([0, *(len(each.listed) for each in ranks)])
        share = Share(problem, int(first_blocks[team.rank]), rank, observer)
        leader = _Leader(team, share, first_blocks, ranks, observer)
        fields = team.lead(share, partial(leader.solve, problem, settings, y))
    return share.conclude(fields)


def _introduce(problem: WideLP, rank: int | None, observer: Observer) -> _Introduction:
    for k, block in enumerate(problem.blocks):
        check_block(block, block_name(k, rank), len(problem.row_lower))
    shared = np.r_[problem.row_lower, problem.row_upper, problem.offset, problem.maximize] + 0.0
    listed = [not is_pricer(block) for block in problem.blocks]
    return _Introduction(hashlib.sha256(shared.tobytes()).digest(), listed, observer.has_callback)


class _Leader:
    """Stands for all ranks before the core, as its source of offers and as its observer."""

    def __init__(
        self,
        team: Alone | Ranks,
        share: Share,
        first_blocks: Any,
        ranks: list[_Introduction],
        observer: Observer,
    ) -> None:
        self._ask = partial(team.ask, share)
        self._first_blocks, self._ranks, self._observer = first_blocks, ranks, observer
        self._any_callback = any(each.has_callback for each in ranks)
        self._listed_columns = 0
        self._row_entries: Vector | None = None
        self.wants_steps = observer.wants_steps or self._any_callback
        self.wants_progress, self.on_progress = observer.wants_progress, observer.on_progress

    def solve(self, problem: WideLP, settings: Fields, y: Vector | None) -> list[Fields]:
        data = {
            "row_lower": uncrossed(problem.row_lower, problem.row_upper),
            "row_upper": problem.row_upper,
            "offset": -problem.offset if problem.maximize else problem.offset,
            "listed": np.array([flag for each in self._ranks for flag in each.listed], np.int8),
        }
        fields = _core.solve_wide(data, self._price, settings, y, self)
        fields["stats"]["columns"] = self._listed_columns
        if fields["interrupt"] is not None and problem.comm is not None:
            fields["interrupt"] = KeyboardInterrupt()  # a plain one, which is sure to travel
        return [_part(fields, run) for run in cuts(fields["support"], self._first_blocks)]

    def _price(self, request: Fields) -> Offers:
        blocks, held = request["blocks"], request["held"]
        visits = np.split(blocks, np.searchsorted(blocks, self._first_blocks[1:-1]))
        parts: list[tuple[Any, ...]] = [
            (request | {"blocks": own, "held": held[run], "row_entries": self._row_entries},)
            for own, run in zip(visits, cuts(held, self._first_blocks), strict=True)
        ]
        common = request | {"blocks": blocks[:0], "held": held[:0]}
        offers: Offers = self._ask("price", parts, partial(_merge_offers, common))
        if offers is not None and request["census"]:
            self._listed_columns = int(sum(offer["columns"] for offer in offers))
            self._row_entries = np.sum([offer["row_entries"] for offer in offers], axis=0)
        return offers

    def on_step(self, fields: tuple[Any, ...], fetch: Callable[[str], Any]) -> bool:
        if not self._any_callback:
            return self._observer.on_step(fields, fetch)
        vectors = {name: fetch(name) for name in ("x", "y", "w", "mu", "u", "support")}
        parts: list[tuple[Any, ...]] = [
            (fields, vectors | {name: vectors[name][run] for name in ("x", "support")})
            for run in cuts(vectors["support"], self._first_blocks)
        ]
        return bool(self._ask("step", parts, operator.or_))


def _merge_offers(request: Fields, first: Offers, second: Offers) -> Offers:
    """The pool chooses among them in any case, so they are thinned only to bound the messages."""
    if first is None or second is None:
        return None
    offers, shortlists = first + second, request["per_row"] * len(request["y"])
    if sum(len(offer["ids"]) for offer in offers) <= _MOST_SHORTLISTS * shortlists:
        return offers
    scan = _core.Scan(request, 1.0, None)
    for offer in offers:
        scan.absorb(offer)
    return [scan.finish()]


def _part(fields: Fields, run: slice) -> Fields:
    """The result as one rank sees it."""
    own = {name: fields[name][run] for name in ("x", "z", "support")}
    if fields["basis"] is not None:
        own["basis"] = fields["basis"][0][run], fields["basis"][1]
    if fields["status"] == "unbounded":
        own["certificate"] = fields["certificate"][run]
    return fields | own
