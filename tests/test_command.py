"""The `rip2alm` command."""

import csv
import json
import signal
import subprocess
import sys

import pytest
from support import ROOT, hard_lp, highs

from rip2alm import LP, read, write
from rip2alm._cli import main

DIET = str(ROOT / "examples" / "diet.mps")
COMMAND = [sys.executable, "-m", "rip2alm"]


def test_it_prints_a_table_and_a_summary():
    done = subprocess.run([*COMMAND, DIET], capture_output=True, text=True, check=True)
    assert "primal     dual      gap" in done.stdout
    assert "optimal: " in done.stdout
    assert not done.stderr


def test_json_is_all_that_it_prints(capsys):
    assert main([DIET, "--json", "--tol", "1e-9"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["objective"] == pytest.approx(highs(read(DIET))[1], rel=1e-8)
    assert max(summary["errors"].values()) <= 1e-9


def test_names_stay_text_in_a_spreadsheet_and_exact_in_json(tmp_path, capsys):
    names = ["=1+1", "007", "MAR1", "1e5", "TRUE", "café", "a,b", "x"]
    write(
        LP(range(8), [[1] * 8], row_upper=99, lower=range(8), column_names=names),
        tmp_path / "a.mps",
    )
    for name in ("out.csv", "out.json"):
        assert main([str(tmp_path / "a.mps"), "--quiet", "--solution", str(tmp_path / name)]) == 0
    assert not capsys.readouterr().out
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as stream:
        columns = [row for row in csv.DictReader(stream) if row["kind"] == "column"]
    assert [row["name"] for row in columns] == [f"'{name}" for name in names[:5]] + names[5:]
    assert [float(row["value"]) for row in columns] == list(range(8))
    listed = json.loads((tmp_path / "out.json").read_text("utf-8"))
    assert [column["name"] for column in listed["columns"]] == names
    assert listed["rows"] == [{"name": "R0", "value": 28, "multiplier": 0}]


def test_another_status_exits_with_1_and_writes_the_certificate(tmp_path):
    write(LP([1], [[1]], row_upper=-1, lower=0), tmp_path / "a.mps")
    assert main([str(tmp_path / "a.mps"), "--solution", str(tmp_path / "out.json")]) == 1
    assert json.loads((tmp_path / "out.json").read_text())["rows"][0]["certificate"] > 0
    assert main([DIET, "--time-limit", "0"]) == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.mps"], "missing.mps: No such file"),
        ([__file__], "line 1: "),
        ([str(ROOT)], "directory"),
        ([DIET, "--tol", "-1"], "tol must be"),
        ([DIET, "--solution", "no/such/folder.csv"], "a folder that exists"),
        ([DIET, "--solution", DIET], "would overwrite the problem"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(capsys, arguments, message):
    assert main(arguments) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.usefixtures("ctrl_c")
def test_ctrl_c_reports_and_writes_the_best_point(tmp_path):
    write(hard_lp(), tmp_path / "a.mps")
    arguments = [tmp_path / "a.mps", "--tol", "1e-30", "--solution", tmp_path / "out.json"]
    with subprocess.Popen([*COMMAND, *arguments], stdout=subprocess.PIPE, text=True) as process:
        next(line for line in process.stdout if line.startswith(("first-order", "interior")))
        process.send_signal(signal.SIGINT)
        assert "stopped: " in process.stdout.read()
    assert process.returncode == 1
    assert json.loads((tmp_path / "out.json").read_text())["status"] == "stopped"
