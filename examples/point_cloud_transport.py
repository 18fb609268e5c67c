"""Optimal transport between two clouds of points, without ever holding the matrix of distances.

A block has the routes from a few sources to every target, and is made whenever it is needed.
With --mpi, each rank makes only its own blocks.
"""

import argparse
from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.spatial.distance import cdist

import rip2alm

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--points", type=int, default=200, help="in each cloud")
parser.add_argument("--mpi", action="store_true", help="share the blocks among the ranks")
options = parser.parse_args()

n = options.points
rng = np.random.default_rng(0)
sources, targets = rng.random((n, 3)), rng.random((n, 3))


def routes(chosen: np.ndarray) -> rip2alm.Columns:
    cost = cdist(sources[chosen], targets, "sqeuclidean").ravel()
    rows = np.empty((len(chosen), n, 2), np.int32)
    rows[..., 0], rows[..., 1] = chosen[:, None], n + np.arange(n)
    starts = np.arange(0, rows.size + 1, 2, dtype=np.int32)
    A = sp.csc_array((np.ones(rows.size), rows.ravel(), starts), shape=(2 * n, cost.size))
    return rip2alm.Columns(cost, A)


groups = np.array_split(np.arange(n), max(n * n // 250_000, 4))  # a block fits in the cache
comm = None
if options.mpi:
    from mpi4py import MPI

    comm = MPI.COMM_WORLD
    groups = groups[comm.rank :: comm.size]

problem = rip2alm.WideLP([partial(routes, g) for g in groups], b=np.ones(2 * n), comm=comm)
result = rip2alm.solve(problem)

pairs = np.array([(groups[block][key // n], key % n) for block, key in result.support])
if comm is None or comm.rank == 0:
    print(result)
print(f"this process holds {np.count_nonzero(result.x)} routes in use, of {n * n:,}")
