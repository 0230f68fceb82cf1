"""When the processes that answer queries are missing, wrong or lost. All of them run on this machine."""

import os
import pickle
import subprocess
import sys
import time
from pathlib import Path

import pytest
from conftest import EXAMPLES, POPAC, spawn
from samples import COUNTER

COINS = EXAMPLES / "coins.pomc"


def cluster_of(workers):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    return distributed.LocalCluster(n_workers=workers, processes=False, **local)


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
    from popac.cli import cluster

    assert cluster.run_if_same("another", pickle.dumps("no task")) is None
    monkeypatch.setattr(cluster, "_fingerprint", lambda: "another")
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
