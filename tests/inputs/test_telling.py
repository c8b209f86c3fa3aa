"""How the user learns what was read: the log, progress, warnings and standard error."""

import io
import subprocess
import sys
import threading

import pytest

import bnp
from bnp.inputs import notes
from problems.bin_packing import BinPacking

BAR = {"capacity": 500}


def test_the_log_shows_what_was_read(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "Doors\n#,Size (cm),Capacity (m)\n1,20,3\n2,50\nTotal,70"
    )
    BinPacking.read(path, log=(log := io.StringIO()))
    assert log.getvalue().splitlines() == [
        f"Read 2 rows from {path}: 'Size (cm)' as weight in cm; "
        "'Capacity (m)' as capacity in cm, from m",
        "  Left out: '#', the sums in line 5",
        "  Left out: 'Doors'",
    ]


def test_a_long_reading_shows_progress(monkeypatch):
    class Log(io.StringIO):
        def flush(self):
            is_written.set()

    is_written = threading.Event()
    monkeypatch.setattr(notes, "_PROGRESS_SECONDS", 0.001)
    with notes.logging_to(log := Log()):
        notes.working_on("big.csv")
        while "Reading big.csv (" not in log.getvalue():
            assert is_written.wait(60)
            is_written.clear()


def test_notes_are_warnings_at_the_callers_line():
    with pytest.warns(bnp.InputWarning, match="table 1: no use is made of 'cut'") as caught:
        BinPacking.from_tables({"part": ["a"], "size": [3], "cut": [False]}, **BAR)
    assert [each.filename for each in caught] == [__file__]


def test_notes_reach_standard_error_of_a_quiet_command(tmp_path):
    (path := tmp_path / "a.csv").write_text("Item,Value,Weight,Take\nTent,5,4,no\n")
    command = [sys.executable, "-W", "ignore", "-m", "bnp", "solve", "knapsack", path, "--quiet"]
    flags = ["--json", "--capacity", "1", "--capacity", "2", "--method", "compact"]
    said = subprocess.run([*command, *flags], capture_output=True, text=True, check=True).stderr
    assert [line[:11] for line in said.splitlines()] == ["bnp: note: "] * 2
    assert "--capacity is given more than once" in said and "'Take' (no)" in said
