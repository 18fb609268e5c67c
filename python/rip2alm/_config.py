"""`show_config`."""

from __future__ import annotations

import platform

import numpy as np
import scipy
from threadpoolctl import threadpool_info

from . import _blas, _core
from ._cores import usable_cores
from ._version import __version__


def configuration() -> str:
    compiler, library, vectors = _core.build()
    loaded = [
        f"{each['internal_api']} {each['version']} on {each['num_threads']} threads"
        for each in threadpool_info()
        if each["user_api"] == "blas"
    ]
    python = f"{platform.python_implementation()} {platform.python_version()}"
    facts = {
        "compiler": f"{compiler.strip()}, with {library}",
        "vectors": vectors,
        "BLAS": "SciPy's" if _blas.ADOPTED else "none: Eigen stands in, since SciPy's does not fit",
        "loaded": "; ".join(loaded) or "no BLAS whose threads can be set",
        "threads": usable_cores(),
        "Python": f"{python}, NumPy {np.__version__}, SciPy {scipy.__version__}",
        "system": platform.platform(),
    }
    return "\n".join([f"rip2alm {__version__}", *(f"{k:9} {v}" for k, v in facts.items())])


def show_config() -> None:
    """Prints what a bug report needs: version, compiler, vector level, BLAS and threads."""
    print(configuration())
