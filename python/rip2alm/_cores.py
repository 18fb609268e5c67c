"""How many threads a solve may take without being asked."""

from __future__ import annotations

import functools
import math
import os
from contextlib import suppress
from pathlib import Path


def usable_cores() -> int:
    """The least of the process's affinity, its container's quota, and OMP_NUM_THREADS."""
    affine = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    limits = (affine, cpu_quota(), int(asked) if asked.isdecimal() else None)
    return min(filter(None, limits), default=1)


@functools.cache
def cpu_quota(root: Path = Path("/")) -> int | None:
    """In cores, rounded up: the tightest of the process's control groups and their parents."""
    groups = {"/"}
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                groups |= {group, *map(str, Path(group).parents)}
    quotas = []
    for group in groups:
        for mount, names in (("", ["cpu.max"]), ("cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"])):
            folder = root / "sys/fs/cgroup" / mount / group.lstrip("/")
            with suppress(OSError, ValueError):  # no such file, or "max"
                quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
                if quota > 0 and period > 0:
                    quotas.append(math.ceil(quota / period))
    return min(quotas, default=None)
