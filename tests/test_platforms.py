"""What differs between systems, as far as one of them can show it."""

import ctypes
import subprocess
import sys

import numpy as np
import pytest

import rip2alm
from rip2alm import _blas


def test_the_configuration_is_that_of_this_process(capsys, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    rip2alm.show_config()
    first, *lines = capsys.readouterr().out.splitlines()
    facts = dict(line.split(maxsplit=1) for line in lines)
    assert first == f"rip2alm {rip2alm.__version__}"
    assert (facts["BLAS"], facts["threads"]) == ("SciPy's", "1")
    assert facts["compiler"].startswith(("GCC", "Clang", "MSVC"))
    assert facts["vectors"].startswith(("AVX", "SSE2", "NEON"))
    command = subprocess.check_output([sys.executable, "-m", "rip2alm", "--version"], text=True)
    assert command.splitlines()[:3] == [first, *lines[:2]]


@pytest.mark.parametrize(
    ("library", "expected"),
    [
        ("numpy.libs/blas.so", True),
        ("numpy/.dylibs/blas.dylib", True),
        ("scipy.libs/blas.dll", False),
        ("scipy/.dylibs/blas.dylib", False),
        ("numpy-env/blas.so", False),
    ],
)
def test_numpys_blas_is_known_in_each_layout(tmp_path, library, expected):
    assert _blas.belongs_to_numpy(tmp_path / library, tmp_path / "numpy") == expected


def test_a_blas_with_wide_integers_is_declined_with_a_warning():
    name = b"void (char *, int64_t *, double *, int64_t *, int64_t *)"
    arguments = ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p
    capsule = ctypes.PYFUNCTYPE(ctypes.py_object, *arguments)(("PyCapsule_New", ctypes.pythonapi))
    with pytest.warns(RuntimeWarning, match="64-bit integers"):
        assert not _blas.adopt({"dpotrf": capsule(1, name, None)})
    assert rip2alm.solve(rip2alm.QP(np.eye(50) + 1, np.ones(50))).success
