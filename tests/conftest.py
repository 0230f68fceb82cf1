import json
import os
import re
import select
import signal
import subprocess
import sys
from collections import Counter
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pytest

import popac
from popac.cli.main import main

ROOT = Path(__file__).resolve().parent.parent
EXAMPLES = ROOT / "examples"
POPAC = [sys.executable, "-m", "popac"]

# A shell starts a background job with Ctrl-C ignored. The processes that the tests interrupt would inherit that.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_addoption(parser):
    parser.addoption("--update-golden", action="store_true", help="rewrite the expected IR in tests/golden")
    parser.addoption("--seeds", type=int, default=1, help="run the optimiser's random tests this many times over")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Marks the cases of a long random test as `slow`, except for its first few."""
    cases_seen = Counter()
    for item in items:
        if marker := item.get_closest_marker("slow_after"):
            cases_seen[item.function] += 1
            if cases_seen[item.function] > marker.args[0]:
                item.add_marker(pytest.mark.slow)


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


def in_terminal(*arguments, until=None, env=None, columns=80):
    """What a terminal receives, and the exit status. When `until` appears, the user presses Ctrl-C."""
    import pty
    import termios

    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, columns))
    environment = {name: value for name, value in os.environ.items() if name != "NO_COLOR"} | {"TERM": "xterm"}
    process = subprocess.Popen([*POPAC, *arguments], stdout=theirs, stderr=theirs, env=environment | (env or {}))
    os.close(theirs)
    seen = b""
    try:
        while select.select([ours], [], [], 60)[0] and (chunk := os.read(ours, 4096)):
            seen += chunk
            if until and re.search(until, seen):
                process.send_signal(signal.SIGINT)
                until = None
    except OSError:
        pass  # Linux reports the end of a terminal's output as an error.
    finally:
        os.close(ours)
    return seen.decode(), process.wait(60)


def assert_encloses(result, value, eps="1e-9"):
    assert getattr(result, "status", "ok") == "ok"
    assert result.lower <= value <= result.upper
    assert result.upper - result.lower <= Fraction(eps)


def branching(probability, children=2):
    """A process that, with this probability, starts several more."""
    return f"f() {{ bool x; x = Bernoulli({probability}); if (x) {{ {'f(); ' * children}}} }}"


class InArrays:
    """The API's queries, on the array engine."""

    check = staticmethod(partial(popac.check, engine="arrays"))
    infer = staticmethod(partial(popac.infer, engine="arrays"))
    expect = staticmethod(partial(popac.expect, engine="arrays"))


@pytest.fixture
def start_on(monkeypatch):
    """Gives a function that makes each query at the default level use one variant, and no other strategy.

    That function takes the way from a board to the variant. It gives a list that tells for each query if there was one.
    """
    from popac.compiler.passes.unit import Refusal
    from popac.driver.request import AS_WRITTEN
    from popac.engines import strategies

    def start_on(variant_for):
        outcomes = []

        def variant_or_program(board):
            if board.job.options.level is not None:
                return AS_WRITTEN
            variant = variant_for(board)
            outcomes.append(not isinstance(variant, Refusal))
            return variant if outcomes[-1] else AS_WRITTEN

        monkeypatch.setattr(strategies, "PORTFOLIO", [strategies.PORTFOLIO[0]._replace(variant_for=variant_or_program)])
        return outcomes

    return start_on
