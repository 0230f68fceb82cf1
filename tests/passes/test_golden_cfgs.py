"""For each pass, a program in and a CFG out. `pytest --update-golden` rewrites the CFGs in tests/golden/passes."""

import re
from pathlib import Path

import pytest
from conftest import ROOT

from popac.compiler.passes import pipelines

FOLDER = ROOT / "tests" / "golden" / "passes"
# The command and the arguments that bring each pass in.
QUERIES = {
    "sum_results": ("expect", "edges"),
    "cap": ("check",),
    "defer_truncation": ("check",),
    "rewards": ("expect", "steps"),
    "slice": ("infer", "wet"),
    "tail_calls": ("infer", "x", "--engine", "arrays"),
    "inline": ("infer", "x", "--engine", "arrays"),
    "coalesce": ("infer", "x", "--engine", "arrays"),
    "merge_counters": ("check",),
    "counter_to_stack": ("check",),
    "escapes": ("check",),
    "instrument": ("check", "-f", "G (obs --> [| stock > 0])", "--engine", "arrays"),
    "fold_draws": ("infer", "sum", "--engine", "arrays"),
}


def test_every_pass_has_a_golden_file():
    assert set(QUERIES) == {value.name for value in vars(pipelines).values() if isinstance(value, pipelines.Pass)}


@pytest.mark.parametrize("name", QUERIES)
def test_the_cfg_after_a_pass(name, cli, request):
    command, *arguments = QUERIES[name]
    run = cli(command, FOLDER / f"{name}.pomc", *arguments, "--save-temps", "temps", "--json")
    assert name in run.json["passes"]
    text = min(Path("temps").glob(f"{name}.??-{name}.cfg")).read_text("utf-8").partition("invariants\n")[0]
    if name == "escapes":
        text = re.sub(r"if .*>= 0 ->", "if FAR ->", text)  # The ranking function is Z3's choice.
    if request.config.getoption("--update-golden"):
        (FOLDER / f"{name}.cfg").write_text(text, "utf-8")
    assert text == (FOLDER / f"{name}.cfg").read_text("utf-8")
