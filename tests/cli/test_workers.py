"""When the processes that answer queries are missing, wrong or lost. All of them run on this machine."""

import json
import os
import pickle
import signal
import subprocess
import sys
import time
from pathlib import Path

import impatient
import pytest
from conftest import EXAMPLES, POPAC, spawn
from samples import COUNTER, ESCAPE

from popac.ir.common.limits import Monitor

COINS = EXAMPLES / "coins.pomc"


def cluster_of(workers, processes=False, **options):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    return distributed.LocalCluster(n_workers=workers, processes=processes, **local, **options)


def test_a_cluster_without_workers_says_so_and_keeps_the_time_limit():
    with cluster_of(0) as cluster:
        run = spawn("check", COINS, "--scheduler", cluster.scheduler_address, "--timeout", "1.5", timeout=60)
    assert run.status == 3
    assert "had no worker" in run.err


def test_a_lost_scheduler_is_one_line():
    with cluster_of(0) as cluster:
        command = [*POPAC, "check", COINS, "--scheduler", cluster.scheduler_address]
        process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
        assert "waiting for one" in process.stderr.readline()
    rest = process.communicate(timeout=100)[1]
    assert (process.returncode, rest.count("\n")) == (3, 1)
    assert "was lost" in rest


def test_another_version_does_not_open_the_task(monkeypatch):
    from popac.runners import remote

    assert remote.run_if_same("another", "run", 0, pickle.dumps("no task")) == remote.ANOTHER_VERSION
    monkeypatch.setattr(remote, "fingerprint", lambda: "another")
    with cluster_of(1) as workers:
        run = spawn("check", COINS, "--scheduler", workers.scheduler_address, timeout=60)
    assert (run.status, run.out) == (3, "")
    assert "another version of popac" in run.err


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_workers_end_with_their_parent(tmp_path):
    (tmp_path / "a").write_text(COUNTER)
    command = [*POPAC, "check", "a", "a", "--jobs", "2", "-O0", "--timeout", "100"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) as parent:
        children = Path(f"/proc/{parent.pid}/task/{parent.pid}/children")
        if not os.path.exists(children):
            parent.kill()
            pytest.skip("this kernel lists no children")
        while len(children.read_text().split()) < 2:
            time.sleep(0.05)
        parent.terminate()
        # The pipe closes only when the workers, which share it, are gone too.
        assert parent.communicate(timeout=30)[0] == b""


def test_windows_gets_no_more_jobs_than_it_can_wait_for(monkeypatch):
    from popac.runners.processes import usable_jobs

    monkeypatch.setattr(sys, "platform", "linux")
    assert usable_jobs(100, 80) == 80
    monkeypatch.setattr(sys, "platform", "win32")
    assert usable_jobs(100, 80) == 61


def wait_until(condition):
    deadline = time.monotonic() + 100
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
def test_a_task_ends_with_its_client(tmp_path, monkeypatch, ending):
    monkeypatch.setattr(Monitor, "elapsed", impatient.jumping(impatient.past_the_outlook))
    (tmp_path / "a").write_text(ESCAPE)
    with cluster_of(1) as cluster:
        command = [*POPAC, "check", "a", "--json", "--timeout", "500", "--scheduler", cluster.scheduler_address]
        with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as client:
            assert b"may have no end" in client.stderr.readline()
            client.send_signal(getattr(signal, ending))
            output, _ = client.communicate(timeout=100)
        wait_until(lambda: not cluster.workers[0].active_keys)
    if ending == "SIGINT":
        assert (client.returncode, round(float(json.loads(output)["lower"]), 9)) == (130, 0.5)


@pytest.mark.skipif(sys.platform != "linux", reason="weighs the process through /proc")
def test_a_worker_keeps_its_memory_limit(tmp_path):
    (tmp_path / "a").write_text(ESCAPE)
    with cluster_of(1, processes=True, memory_limit="350MB") as cluster:
        run = spawn("check", "a", "--json", "--scheduler", cluster.scheduler_address, cwd=tmp_path, timeout=200)
    assert (run.status, round(float(run.json["lower"]), 9)) == (3, 0.5)


# A spawned worker imports the main script, and there it gets Ctrl-C, before it has any handler.
INTERRUPTED_AT_THE_START = """
import multiprocessing, os, signal
if __name__ == "__main__":
    from popac.cli.main import run
    multiprocessing.set_start_method("spawn")
    run()
else:
    os.killpg(0, signal.SIGINT)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
def test_ctrl_c_while_workers_start_prints_no_traceback(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(INTERRUPTED_AT_THE_START)
    command = [sys.executable, script, "check", COINS, COINS, "--jobs", "2"]
    run = subprocess.run(command, capture_output=True, text=True, start_new_session=True, timeout=100)
    assert (run.returncode, "Traceback" in run.stderr) == (130, False)
