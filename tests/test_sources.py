"""Where `read` takes a model from, its limits, and what becomes of a write that fails."""

import gzip
import io
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from support import ROOT

from rip2alm import LP, read, solve, write

DIET = (ROOT / "examples/diet.mps").read_bytes()
SMALL = b"max\n x\nst\n x <= 2\nend\n"
COMMAND = [sys.executable, "-m", "rip2alm"]


def zipped(members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


@pytest.mark.parametrize(
    "stream",
    [
        io.BytesIO(SMALL),
        io.StringIO(SMALL.decode()),
        io.BytesIO(gzip.compress(SMALL)),
        io.BytesIO(zipped({"model": SMALL, "__MACOSX/._model": b"\0", "folder/": b""})),
        io.BytesIO(zipped({"README.txt": b"notes", "a.lp.gz": gzip.compress(SMALL)})),
    ],
)
def test_an_open_file_is_read_and_left_open(stream):
    assert solve(read(stream)).objective == 2
    assert not stream.closed


def test_the_command_reads_standard_input():
    done = subprocess.run(
        [*COMMAND, "-"], input=gzip.compress(SMALL), capture_output=True, check=True
    )
    assert b"objective  2\n" in done.stdout


@pytest.mark.parametrize(
    ("content", "limits", "message"),
    [
        (zipped({"a.lp": SMALL, "b.mps": DIET}), {}, "must hold one model, but it holds 2"),
        (zipped({"a.lp": SMALL})[:-30], {}, "zip data is damaged"),
        (gzip.compress(b"\n" * 2**24) * 300, {}, "raise max_bytes"),
        (gzip.compress(b"x" * 2**24) * 300, {}, "raise max_line"),
        (zipped({"a.mps": DIET}), {"max_bytes": len(DIET) - 1}, "raise max_bytes"),
        (DIET, {"max_line": 20}, "more than 20 bytes; raise max_line"),
        (DIET, {"max_bytes": 0}, "max_bytes must be a positive number"),
    ],
    ids=range(7),
)
def test_what_is_refused(content, limits, message):
    with pytest.raises(ValueError, match=message):
        read(io.BytesIO(content), **limits)


def test_a_model_at_its_limits_is_read():
    longest = max(map(len, DIET.splitlines()))
    assert read(io.BytesIO(DIET), max_bytes=len(DIET), max_line=longest).row_upper[0] == 2600


def test_equal_problems_give_equal_compressed_files(tmp_path):
    for name in ("a.mps.gz", "b.mps.gz"):
        write(LP([1]), tmp_path / name)
    assert (tmp_path / "a.mps.gz").read_bytes() == (tmp_path / "b.mps.gz").read_bytes()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_names_the_file():
    with pytest.raises(OSError, match="/dev/full"):
        write(LP([1]), "/dev/full")
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [*COMMAND, "-", "--json"], input=SMALL, stdout=full, stderr=subprocess.PIPE, check=False
        )
    assert (done.returncode, done.stderr) == (
        2,
        b"rip2alm: standard output: No space left on device\n",
    )


@pytest.mark.parametrize("code", ["\x1b", "\x7f", "\x9b", "\u202e"])
@pytest.mark.parametrize("rows", ["a{0}: x >= 2\n b: x <= 1", "a: x >= b{0}", "a: x{0}-y >= 1"])
def test_names_send_no_control_codes_to_a_terminal(code, rows, tmp_path, capsys):
    from rip2alm._cli import main

    (tmp_path / "a.lp").write_text(f"min\n x\nst\n {rows.format(code)}\nend", "utf-8")
    main([str(tmp_path / "a.lp")])
    shown = "".join(capsys.readouterr())
    assert code not in shown
    dropped = code == "\u202e"  # it is invisible, so the LP reader leaves it out
    assert dropped or "?" in shown or ascii(code)[1:-1] in shown
