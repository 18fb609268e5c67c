"""The deletion filter, by halves."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Sequence
from typing import TypeVar

Member = TypeVar("Member", bound=Hashable)


def drop_by_halves(
    members: Sequence[Member], try_alone: Callable[[list[Member]], Collection[Member] | bool]
) -> bool:
    """Tries to do without each member of a conflict, the first ones first.

    `try_alone(some)` returns a conflict among those, which it has to remember; or whether they were
    shown to be feasible. The answer is whether the last conflict was shown to need all its members.
    """
    kept: list[Member] = []
    untried, block, minimal = list(members), len(members) // 2, True
    while untried:
        block = max(1, min(block, len(untried) - 1))
        found = try_alone(kept + untried[block:])
        if not isinstance(found, bool):
            kept = [member for member in kept if member in found]
            untried = [member for member in untried[block:] if member in found]
            block = min(2 * block, len(untried) // 2)
        elif block > 1:
            block //= 2
        else:
            kept.append(untried.pop(0))
            minimal &= found
    return minimal
