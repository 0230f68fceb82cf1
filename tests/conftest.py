import json
import os
import subprocess
import sys
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import pytest

from popac.cli.main import main

ROOT = Path(__file__).resolve().parent.parent
EXAMPLES = ROOT / "examples"
POPAC = [sys.executable, "-m", "popac"]


def pytest_addoption(parser):
    parser.addoption("--update-golden", action="store_true", help="rewrite the expected IR in tests/golden")
    parser.addoption("--seeds", type=int, default=1, help="run the optimiser's random tests this many times over")


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def objects(self):
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def json(self):
        (only,) = self.objects
        return only


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        run = Run(status, *capsys.readouterr())
        assert "internal error" not in run.err
        return run

    return run


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    return write


def spawn(*arguments, env=None, **options):
    """Runs the command line in a process of its own."""
    command = [*POPAC, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", env=os.environ | (env or {}), **options)
    assert "Traceback" not in done.stderr
    return Run(done.returncode, done.stdout, done.stderr)


def assert_encloses(result, value, eps="1e-9"):
    assert getattr(result, "status", "ok") == "ok"
    assert result.lower <= value <= result.upper
    assert result.upper - result.lower <= Fraction(eps)


def branching(probability, children=2):
    """A process that, with this probability, starts several more."""
    return f"f() {{ bool x; x = Bernoulli({probability}); if (x) {{ {'f(); ' * children}}} }}"
