"""The command line's contract, sweeps, and its manners in a terminal and in a pipe."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import EXAMPLES, POPAC, ROOT, in_terminal, spawn
from samples import COINS, COUNTER

import popac
from popac.runners import workers

unix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and a pseudo-terminal")


def test_the_json_object(cli, write):
    answer = cli("check", write("a.pomc", COINS), "--json").json
    stats, (strategy,) = answer.pop("stats"), answer.pop("strategies")
    assert (answer.pop("engine"), answer.pop("passes")) == ("popa", ["slice"])
    assert (list(strategy), strategy["name"]) == (["name", "seconds", "states", "outcome"], "popa")
    assert answer == {
        "file": "a.pomc",
        "query": "quantitative",
        "formula": "XNu [main| first]",
        "status": "ok",
        "lower": "0.666666666666",
        "upper": "0.666666666667",
        "almost_surely": False,
        "precision": 53,
        "validation": "z3",
        "warnings": [],
    }
    assert stats.keys() >= {"states", "nodes", "equations", "nontrivial_equations", "largest_block", "seconds"}


@pytest.mark.parametrize(
    ("header", "flags", "query", "status"),
    [
        ("", [], "termination", 0),
        ("", ["-f", "F obs"], "quantitative", 0),
        ("formula: F obs;", [], "quantitative", 0),
        ("probabilistic query: approximate;", ["-f", "F obs"], "quantitative", 0),
        ("probabilistic query: qualitative; formula = F obs;", [], "qualitative", 1),
        ("probabilistic query: qualitative; formula = F obs;", ["-f", "F ret"], "qualitative", 0),
        ("probabilistic query: qualitative; formula = F obs;", ["--query", "quantitative"], "quantitative", 0),
        ("probabilistic query: qualitative; formula = F obs;", ["--query", "termination"], "termination", 0),
    ],
)
def test_flags_override_the_header(cli, write, header, flags, query, status):
    run = cli("check", *flags, write("a", header + COINS.partition("program:")[2]), "--json")
    assert (run.json["query"], run.status, "lower" in run.json) == (query, status, query != "qualitative")


def test_zero_and_one_are_exact(cli, write):
    answers = cli("check", write("a", COINS), "-f", "F ret", "-f", "G call", "--json").objects
    assert [(answer["lower"], answer["upper"]) for answer in answers] == [("1", "1"), ("0", "0")]


def test_usage(cli):
    assert cli("--version").out == f"popac {popac.__version__}\n"
    assert "examples:" in cli("--help").out
    assert [cli(*arguments).status for arguments in ([], ["chek"], ["check"], ["check", "a", "--jso"])] == [2] * 4


def test_stats(cli):
    out = cli("check", EXAMPLES / "schelling.pomc", "--stats").out
    for row in ("states", "nodes", "equations", "non-trivial equations", "largest block", "time: solve"):
        assert re.search(rf"^  {row} +\d", out, re.MULTILINE)


def test_help_and_small_queries_load_no_heavy_library():
    def loaded(*arguments):
        run = spawn(*arguments, env={"PYTHONPROFILEIMPORTTIME": "1"})
        return {line.split("|")[-1].strip() for line in run.err.splitlines()}

    heavy = {"numpy", "scipy", "mpmath", "rich", "z3"}
    assert loaded("--help") & {*heavy, "antlr4", "argparse"} == {"argparse"}
    assert loaded("check", EXAMPLES / "virus.pomc") & {*heavy, "antlr4"} == {"antlr4", "z3"}
    assert loaded("check", EXAMPLES / "virus.pomc", "--validate", "exact") & {*heavy, "antlr4"} == {"antlr4"}


@pytest.fixture
def folder(write):
    write("models/1.pomc", 'include = "part.inc";')
    write("models/part.inc", COINS)
    write("models/2.pomc", "main() { oops }")
    write("models/deeper/3.popa", popac.compile(COINS).text)
    return ["check", "models", "missing.pomc", "-f", "F obs", "-f", "XNu [main| first]"]


def summary(run):
    return [
        (Path(answer["file"]).name, answer["formula"], answer["status"], answer.get("lower")) for answer in run.objects
    ]


SWEPT = [
    (name, formula, "ok" if is_good else "error", lower if is_good else None)
    for name, is_good in (("1.pomc", True), ("2.pomc", False), ("3.popa", True), ("missing.pomc", False))
    for formula, lower in (("F obs", "0.249999999999"), ("XNu [main| first]", "0.666666666666"))
]


def test_a_sweep_goes_on_after_failures_and_ends_with_a_table(cli, folder):
    assert summary(cli(*folder, "--json")) == SWEPT
    run = cli(*folder)
    assert (run.status, len(run.out.splitlines())) == (2, 9)
    assert re.search(r"3.popa +F obs +0.2500000000", run.out)


def test_processes_keep_the_order(folder, tmp_path):
    assert summary(spawn(*folder, "--json", "--jobs", "3", cwd=tmp_path)) == SWEPT


@pytest.mark.skipif(sys.platform != "linux" or sys.version_info >= (3, 14), reason="needs forked workers")
def test_a_killed_worker_fails_only_its_own_query(cli, write, monkeypatch):
    honest = workers.run_task
    monkeypatch.setattr(
        workers, "run_task", lambda task, monitor: os._exit(9) if task.source.name == "b" else honest(task, monitor)
    )
    run = cli("check", *(write(name, COINS) for name in "abcd"), "--jobs", "2", "--json", "--validate", "exact")
    assert [answer["status"] for answer in run.objects] == ["ok", "inconclusive", "ok", "ok"]


def test_a_dask_cluster_gets_the_source_text(folder, tmp_path):
    """The workers run in another folder, so they cannot read the files."""
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=2, **local) as cluster:
        run = spawn(*folder, "--json", "--scheduler", cluster.scheduler_address, cwd=tmp_path)
    assert summary(run) == SWEPT


@unix
def test_a_terminal_gets_colour_and_names_stay_text(cli, write):
    name = write("[red]x.pomc", COINS)
    coloured, _ = in_terminal("check", name)
    assert "\x1b[" in coloured
    assert "[red]x.pomc" in coloured
    assert "\x1b" not in in_terminal("check", name, env={"NO_COLOR": "1"})[0] + cli("check", name).out


@unix
def test_long_work_shows_progress_and_ctrl_c_is_quiet(cli, write):
    seen, status = in_terminal("check", write("a", COUNTER), until=rb"explore: [\d,]+ ")
    assert status == 130
    assert "Traceback" not in seen


@unix
def test_a_closed_pipe_is_quiet():
    command = [*POPAC, "compile", EXAMPLES / "sherwood.pomc"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.read(10)
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def test_control_characters_do_not_reach_the_terminal(cli, write):
    assert "\x1b" not in cli("check", write("a", "main() { oops } // \x1b[2J")).err


@unix
@pytest.mark.parametrize("arguments", [["run", "a", "--seed", "1"], ["check", "a", "-f", "G total < 1", "--explain"]])
def test_a_narrow_terminal_breaks_no_word(cli, write, arguments):
    write(
        "a", "int total; main() { int first_long_name = uniform(1, 6), second_long_name = first_long_name; total++; }"
    )
    seen, _ = in_terminal(*arguments, env={"NO_COLOR": "1"}, columns=60)
    assert max(map(len, seen.splitlines())) <= 60 < max(map(len, cli(*arguments).out.splitlines()))
    assert seen.replace("|", "").split() == cli(*arguments).out.replace("|", "").split()


def test_the_help_lists_the_commands_and_the_operators(cli):
    bare = cli()
    assert (bare.status, "give means and variances" in bare.err) == (2, True)
    table = (ROOT / "docs" / "logic.md").read_text("utf-8").partition("## Operators")[2].partition("## The chain")[0]
    operators = [name for cell in re.findall(r"^\| (`.*?) \|", table, re.MULTILINE) for name in cell.split(", ")]
    assert len(operators) > 25
    assert {name.strip("`") for name in operators} <= set(re.split(r"[\s,]+", cli("check", "--help").out))
