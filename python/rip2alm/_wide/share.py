"""What one rank does with its own blocks: its part of each pass, step and result."""

from __future__ import annotations

from collections.abc import Hashable
from time import perf_counter
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._columns import WideLP, is_pricer
from .._input import Vector
from .._report.observer import Observer
from .blocks import ListedBlock, PricedBlock

Ids: TypeAlias = NDArray[np.int64]  # a column's block in the high bits, its position in the low
Fields: TypeAlias = dict[str, Any]
Offers: TypeAlias = list[Fields] | None

_POSITION_MASK = (1 << _core.POSITION_BITS) - 1
_LEAST_PART = 0.5  # of a row's shortlist; its best columns may all be on one rank


def block_name(k: int, rank: int | None) -> str:
    return f"block {k}" if rank is None else f"block {k} of rank {rank}"


def cuts(ids: Ids, first_blocks: Any) -> list[slice]:
    """The runs of rising ids from each of `first_blocks` to the next."""
    ends = np.searchsorted(ids, np.asarray(first_blocks, dtype=np.int64) << _core.POSITION_BITS)
    return list(map(slice, ends[:-1], ends[1:]))


class Share:
    """Blocks are numbered through all ranks, and this rank's begin at `first`."""

    def __init__(self, problem: WideLP, first: int, rank: int | None, observer: Observer) -> None:
        self._first, self._observer = first, observer
        self._alone = problem.comm is None or problem.comm.Get_size() == 1
        self._row_entries = np.zeros(0)
        self._sense = -1.0 if problem.maximize else 1.0
        self._blocks = [
            (PricedBlock if is_pricer(block) else ListedBlock)(
                block,  # type: ignore[arg-type]
                block_name(k, rank),
                first + k,
            )
            for k, block in enumerate(problem.blocks)
        ]

    def price(self, request: Fields) -> Offers:
        """Returns one offer, or None if time ran out."""
        deadline = perf_counter() + request["seconds_left"]
        scan = _core.Scan(request, self._sense, self._part_of_rows(request))
        for number in request["blocks"].tolist():
            if perf_counter() > deadline:
                return None
            self._observer.on_heartbeat()
            weight = self._sense * request["weight"] + 0.0
            self._blocks[number - self._first].show(scan, request["y"], weight)
        offer = scan.finish()
        if request["census"]:
            self._row_entries = offer["row_entries"]
        self._forget_keys_but(request["held"], offer["ids"])
        return [offer]

    def _part_of_rows(self, request: Fields) -> Vector | None:
        """Upkeep of shortlists would not shrink with more ranks, if each kept whole ones."""
        if self._alone:
            return None
        if request["row_entries"] is None:
            return np.full(len(request["y"]), _LEAST_PART)
        part: Vector = self._row_entries / np.maximum(request["row_entries"], 1)
        return np.maximum(part, _LEAST_PART)

    def _forget_keys_but(self, held: Ids, offered: Ids) -> None:
        ids = np.sort(np.concatenate([held, offered]), kind="stable")
        runs = cuts(ids, self._first + np.arange(len(self._blocks) + 1))
        for block, run in zip(self._blocks, runs, strict=True):
            if isinstance(block, ListedBlock):
                block.keep_only(ids[run] & _POSITION_MASK)

    def step(self, fields: tuple[Any, ...], vectors: Fields) -> bool:
        def fetch(name: str) -> Any:
            return self._support(vectors[name]) if name == "support" else vectors[name].copy()

        return self._observer.on_step(fields, fetch)

    def conclude(self, fields: Fields) -> Fields:
        calls = {
            name: sum(block.calls for block in self._blocks if isinstance(block, kind))
            for name, kind in (("blocks", ListedBlock), ("price", PricedBlock))
        }
        stats = fields["stats"] | {"callbacks": calls}
        return fields | {"support": self._support(fields["support"]), "stats": stats}

    def _support(self, ids: Ids) -> list[tuple[int, Hashable]]:
        blocks = ((ids >> _core.POSITION_BITS) - self._first).tolist()
        positions = (ids & _POSITION_MASK).tolist()
        return [(k, self._blocks[k].key(j)) for k, j in zip(blocks, positions, strict=True)]
