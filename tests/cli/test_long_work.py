"""Work that takes long: what the user is told meanwhile, and what is left after Ctrl-C."""

import csv
import json
import os
import re
import signal
import subprocess
import sys
import time
from fractions import Fraction

import impatient
import pytest
from conftest import in_terminal, spawn
from samples import COINS, COUNTER, ESCAPE

from popac.driver.job import Job
from popac.driver.request import AS_WRITTEN
from popac.driver.system import memory
from popac.engines.outlook import outlook_of_query
from popac.engines.popa_engine import PopaEngine
from popac.ir.common import address_space
from popac.ir.common.limits import Monitor
from popac.ir.common.source import Source
from popac.options import Options, Task
from popac.queries.infer import prepare_infer

unix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals or a terminal")

IMPATIENT = [sys.executable, impatient.__file__]


def interrupted(*arguments, cwd, whole_group=False):
    """The output and the errors of a run in which the user presses Ctrl-C on reading the note."""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [*IMPATIENT, *arguments, "--timeout", "200"]  # If no note comes, the test must still end.
    with subprocess.Popen(command, cwd=cwd, start_new_session=True, **streams) as process:
        assert "may have no end" in process.stderr.readline()
        (os.killpg if whole_group else os.kill)(process.pid, signal.SIGINT)
        errors, output = process.stderr.read(), process.stdout.read()
    assert (process.returncode, "Traceback" in errors) == (130, False)
    return output, errors


@unix
def test_ctrl_c_gives_the_best_bounds(write, tmp_path):
    output, errors = interrupted("check", write("a", ESCAPE), "--json", "--certificate", "proof", cwd=tmp_path)
    answer = json.loads(output)
    assert (answer["status"], round(float(answer["lower"]), 9), answer["upper"]) == ("inconclusive", 0.5, "1")
    assert "interrupted" in answer["error"]["message"]
    assert "Ctrl-C or --timeout gives those bounds" in errors
    assert (tmp_path / "proof").exists()


@unix
def test_ctrl_c_keeps_the_finished_rows_of_a_table(write, tmp_path):
    output, errors = interrupted("check", write("a", ESCAPE), "--set", "escape=0,1,0", cwd=tmp_path)
    _, finished, unfinished = output.splitlines()
    assert finished.split()[2:4] == ["0", "1"]
    assert re.search(r"inconclusive: \[0\.(5|49999)", unfinished)
    assert "1 of 3 queries were not tried" in errors


@pytest.mark.skipif(sys.platform != "linux" or sys.version_info >= (3, 14), reason="needs forked workers")
@pytest.mark.parametrize("whole_group", [False, True])
def test_ctrl_c_keeps_the_rows_that_other_jobs_finished_later(write, tmp_path, whole_group):
    # The first query gives no note, so the note shows that the other job has got to the fourth.
    names = [write("stuck", COUNTER), write("a", COINS), "a", write("b", ESCAPE), "a"]
    output, _ = interrupted("check", *names, "--csv", "-j2", "-O0", cwd=tmp_path, whole_group=whole_group)
    rows = list(csv.DictReader(output.splitlines()))
    assert [row["status"] for row in rows] == ["inconclusive", "ok", "ok", "inconclusive"]
    assert Fraction(rows[3]["lower"]) > 0.49


@unix
def test_a_second_ctrl_c_ends_even_a_call_into_a_library():
    script = """import hashlib
from popac.runners.interrupts import stopping_gently
with stopping_gently(lambda: None):
    print(flush=True)
    hashlib.pbkdf2_hmac("sha256", b"", b"", 2_000_000_000)"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        for _ in range(2):
            time.sleep(0.3)
            assert process.poll() is None
            process.send_signal(signal.SIGINT)
        try:
            assert process.wait(60) == 130
        finally:
            process.kill()


@unix
@pytest.mark.parametrize("form", [[], ["--csv"], ["--json"]])
def test_a_row_is_written_before_the_next_is_known(write, tmp_path, form):
    command = [*IMPATIENT, "check", write("a", ESCAPE), "--set", "escape=0,1", *form]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert next(line for line in process.stdout if "termination" in line)
            assert process.poll() is None
        finally:
            process.kill()


@unix
def test_a_sweep_shows_how_far_it_is(cli, write):
    seen, status = in_terminal("check", write("a", ESCAPE), "--set", "escape=0,1,0", until=rb"1 of 3 done; \w+")
    assert (status, "inconclusive" in seen) == (130, True)


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (["check"], "the probability is proved to lie in [0.49999"),
        (["expect", "far"], "the mean of `far` is proved to lie in ["),
        (["compile"], "--max-states N"),
    ],
)
def test_the_outlook_is_told_once(cli, write, monkeypatch, command, expected):
    monkeypatch.setattr(Monitor, "elapsed", impatient.jumping(impatient.past_the_time_limit))
    run = cli(command[0], write("a", ESCAPE), *command[1:], "--timeout", "1000")
    (note,) = re.findall(r"note: after \d+ s.*?\n\n", run.err, re.DOTALL)
    assert all(text in note for text in (expected, "if `far` in `main` keeps growing", "Ctrl-C or --timeout"))


def test_the_outlook_has_what_the_array_engine_has_proved(cli, write, monkeypatch):
    monkeypatch.setattr(Monitor, "elapsed", impatient.jumping(impatient.past_the_time_limit))
    source = "main() { int x = 1, y = 1; while (x > 0 && y > 0) { x += 1 {0.6} -1; y += x {1/2} -1; } }"
    run = cli("check", write("a", source), "--timeout", "1000", "--engine", "arrays")
    assert "so far, the probability is proved to lie in [0.8" in run.err


def test_the_hint_at_a_limit_names_what_can_help(cli, write, monkeypatch):
    monkeypatch.setattr(Monitor, "elapsed", impatient.jumping(impatient.past_the_time_limit))
    hint = cli("check", write("a", ESCAPE), "--timeout", "1000", "--json").json["error"]["hint"]
    assert ("`far`" in hint, "raise --timeout" in hint) == (True, False)


def test_the_hint_about_z3_is_not_overwritten(cli, write, monkeypatch):
    from popac.solver import smt

    monkeypatch.setattr(smt, "_ask", lambda *arguments, **options: (None, None))
    source = "main() { int x = 1, y; while (x * y < 99) { x += 1 {1/2} -1; y += Bernoulli(1/9); } }"
    run = cli("check", write("a", source), "--upper-bound", "z3", "--json", "-O1")
    assert "--z3-timeout" in run.json["error"]["hint"]


def test_a_limit_in_one_expression_leaves_the_others(cli, write, monkeypatch):
    monkeypatch.setattr(Monitor, "elapsed", impatient.jumping(impatient.past_the_time_limit))
    source = "main() { int n; while (Bernoulli(1 - 1e-9)) n++; }"
    run = cli("expect", write("a", source), "n * n * n", "n", "-O1", "--timeout", "1000", "--json")
    _, easy = run.json["expectations"]
    assert (run.status, round(float(easy["mean"]["lower"]))) == (3, 10**9 - 1)


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/slurm/job/step\n", {"slurm/job/memory.max": "700", "slurm/job/step/memory.max": "max"}, [700]),
        ("0::/user.slice\n", {"memory.max": "900", "user.slice/memory.high": "500"}, [900, 500]),
        ("5:cpu,memory:/job\n1:name=systemd:/\n", {"memory/job/memory.limit_in_bytes": "300"}, [300]),
        ("4:memory:/docker/1f/job\n", {"memory/job/memory.limit_in_bytes": "200"}, [200]),
        ("4:memory:/a/b\n", {"memory/a/b/memory.limit_in_bytes": "8", "memory/b/memory.limit_in_bytes": "1"}, [8]),
        ("1:cpu:/\n0::/user.slice\n", {"unified/user.slice/memory.max": "400"}, [400]),
        ("", {"memory.max": "100", "elsewhere/memory.max": "1"}, [100]),
    ],
)
def test_the_memory_limit_of_any_enclosing_cgroup_counts(write, tmp_path, membership, files, expected):
    for name, text in {"self": membership, **files}.items():
        write(name, text)
    assert list(memory.cgroup_limits(str(tmp_path / "self"), str(tmp_path))) == expected


@pytest.mark.skipif(sys.platform != "linux", reason="the address space is read from /proc")
@pytest.mark.parametrize("megabytes", [40, 140, *(pytest.param(size, marks=pytest.mark.slow) for size in (280, 420))])
def test_a_limit_on_address_space_ends_with_a_message_about_memory(tmp_path, megabytes):
    import resource

    def limit_address_space():
        resource.setrlimit(resource.RLIMIT_AS, (megabytes << 20, megabytes << 20))

    (tmp_path / "a").write_text(
        "main() { int a = 400, b = 400; while (a % 900 && b % 900) { a += 1 {1/2} -1; b += uniform(-1, 1); } }"
    )
    run = spawn("check", tmp_path / "a", "-f", "XNu a == 0", preexec_fn=limit_address_space, timeout=200)
    assert (run.status, "memory" in run.err, "bug" in run.err) == (3, True, False)


def test_a_factorisation_without_room_is_not_started(monkeypatch):
    from scipy.sparse import eye_array

    from popac.solver.numeric.superlu import factorise

    assert factorise(eye_array(1000)).shape == (1000, 1000)
    monkeypatch.setattr(address_space, "address_space_left", lambda: 10_000)
    with pytest.raises(MemoryError):
        factorise(eye_array(1000))


def test_the_note_names_a_result_that_explodes_and_knows_a_finite_model():
    def note_on(value):
        source = f"int size() {{ if (Bernoulli(0.6)) return 1; return {value}; }} main() {{ int n = size(); }}"
        job = Job(Task(Source("a", source), None, Options(), command="infer", expressions=("n",)))
        (query,) = prepare_infer(job).queries
        engine = PopaEngine(query.request, AS_WRITTEN)
        engine.advance(most_work=5000, is_truncation_enough=False)
        return outlook_of_query(query.request, engine, engine.status().states)

    endless, bounded = note_on("size() + size()"), note_on("min(900, size() + size())")
    assert ("may have no end" in endless.message, "finite, but large" in bounded.message) == (True, True)
    assert "cap the result of `size`" in endless.hint
