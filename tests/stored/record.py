"""Stores samples of every format, as the installed version writes them: record.py FOLDER.

Run it once for each release that changes a format, with that release installed.
"""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np

from rip2alm import LP, NLP, QP, Columns, Conic, WideLP, cones, prox, solve, write


def problems():
    shared = {"A": [[2, 1, 0], [1, 3, -1]], "row_lower": [2, None], "row_upper": [8, 9]}
    shared |= {"lower": [0, 0, None], "upper": [3, None, 0]}
    names = {"row_names": ["labour", "steel"], "column_names": ["bolts", "nuts", "scrap"]}
    return {
        "lp": LP([3, 2, 1], maximize=True, offset=1.5, **shared, **names),
        "qp": QP(np.diag([2.0, 4, 1]), [-1, -1, 1], **shared, **names),
        "infeasible": LP([1, 1], [[1, 1], [1, 1]], row_lower=[3, None], row_upper=[None, 2]),
        "nlp": NLP(np.linalg.norm, [1, 1, -1], h=prox.L1(0.25), **shared),
    }


def since_format_2():
    every = [cones.SecondOrder(3), cones.PSD(2), cones.Exponential(), cones.Power(0.3)]
    G = np.cos(np.arange(24.0)).reshape(12, 2)
    h = np.array([2, 0, 0, 1, 0, 1, -1, 1, 1, 1, 1, 0])
    return {
        "conic": Conic([1, 2], G=G, h=h, cones=every),
        "sdp": Conic([1, 2], G=G[3:6], h=h[3:6], cones=every[1:2]),
        "wide": WideLP([Columns(c=[1, 2, 4], A=[[1, 1, 0], [0, 1, 1]])], b=[2, 1]),
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir()
    for name, problem in (problems() | since_format_2()).items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps((problem, solve(problem))))
        if isinstance(problem, Conic):
            write(problem, folder / (f"{name}.cbf" if name == "conic" else f"{name}.dat-s"))
        elif name in ("lp", "qp", "infeasible"):
            write(problem, model := folder / f"{name}.mps")
            for suffix in (".csv", ".json"):
                flags = ["--quiet", "--solution", model.with_suffix(suffix)]
                subprocess.run([sys.executable, "-m", "rip2alm", model, *flags], check=False)
