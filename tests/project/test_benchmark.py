"""The benchmark runs every family. How fast is not tested."""

import subprocess
import sys

import pytest
from conftest import ROOT

FAMILIES = ["plane", "space", "board", "album", "urn", "duel"]
FAMILIES += ["heap", "minimax", "brackets", "colony"]
FAMILIES += ["loop", "counter", "observations", "recursion", "sherwood", "conjunction", "nesting"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs wait4")
def test_every_family_gets_an_answer_and_a_bad_file_is_reported(tmp_path):
    (tmp_path / "bad.pomc").write_text("main() {")
    command = [sys.executable, ROOT / "tools" / "benchmark.py", tmp_path, "--sizes", "2", "--repeat", "1"]
    done = subprocess.run([*command, *(f"--family={name}" for name in FAMILIES)], capture_output=True, text=True)
    rows = [line.split() for line in done.stdout.splitlines()[1:-1]]
    assert [(row[0], row[1] == "failed:") for row in rows] == [
        *((f"{name}-2.pomc", False) for name in FAMILIES),
        ("bad.pomc", True),
    ]
    assert done.returncode == 1
