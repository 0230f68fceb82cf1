"""What a person reads in the stages: the notes on equations, literals, and the drawing of a pOPA."""

import re
from pathlib import Path

import pytest
from conftest import EXAMPLES, branching
from samples import OFF_BY_ONE

import popac
from popac.compiler.equations import notes
from popac.ir.common.limits import Monitor

GIVEN = ["-f", "F hits == 2", "--given", "F hits == 1"]
QUERIES = [
    ["check", branching("2, 3")],
    ["check", branching("2, 3"), "-f", "G F call"],
    ["check", OFF_BY_ONE, *GIVEN],
    [
        "check",
        "main() { int n; while (Bernoulli(1/2)) n++; observe n % 3; }",
        "-f",
        "XNu n % 2 == 0",
        "--given",
        "XNu ret",
    ],
    ["infer", OFF_BY_ONE, "hits", "hits > 1"],
    ["infer", "main() { int n; while (Bernoulli(1/2)) n++; }", "n"],
    ["infer", "main() { int n; while (Bernoulli(1/2)) n++; observe n % 3; }", "n"],
    [
        "expect",
        "main() { int n; while (Bernoulli(1/2)) n += 1 {1/3} -1; observe Bernoulli(1/2); }",
        "n",
        "--count",
        "stm",
    ],
]


def equations_in(text):
    return [line for line in text.splitlines() if re.match(r"x\d+ = |answer ", line)]


@pytest.mark.parametrize("query", QUERIES)
@pytest.mark.parametrize("way", ["-O1", "-O2", "arrays"])
def test_every_equation_and_answer_has_a_note(cli, write, query, way):
    command, source, *rest = query
    flags = [way.replace("arrays", "-O2"), "--dump-dir", "out"]
    if way == "arrays" and "f(); f();" not in source:
        flags = ["--engine", "arrays", "--save-temps", "out"]
    assert cli(command, write("a", source), *rest, *flags, "--certificate", "proof").status == 0
    for path in [Path("proof"), *Path().glob("out/*.eqs")]:
        lines = equations_in(path.read_text())
        assert lines
        assert [line for line in lines if " @ " not in line] == []
    assert cli("verify", "proof").status == 0


def test_a_note_leads_to_the_line_and_an_answer_to_its_expression(cli, write):
    cli("infer", write("a", OFF_BY_ONE), "hits + 1", "--dump-dir", "out")
    text = Path("out/a.eqs").read_text()
    assert re.search(r"answer value2 = x\d+ @ a return where `hits \+ 1` is 3\n", text)
    assert re.search(r"= 1/2 @ the probability of getting from n\d+ to the exit n\d+ in main:4 hits=1 shot=2", text)
    assert {path.suffix for path in Path("out").iterdir()} == {".ast", ".cfg", ".popa", ".graph", ".eqs"}


def test_the_ends_of_an_array_chain_are_named_in_words(cli, write):
    cli("check", write("a", OFF_BY_ONE), *GIVEN, "--certificate", "proof", "--engine", "arrays")
    assert ", where the formula fails and its condition holds\n" in Path("proof").read_text()
    cli("infer", "a", "hits", "--certificate", "proof", "--engine", "arrays")
    assert ", a return with 2\n" in Path("proof").read_text()


def test_notes_survive_reading_and_printing():
    text = 'popac eqs 3\nanswer p = x @ "a # and a \\""\nx = 1/2 * y @ half of y = 1 @ once\ny = 1\nend\n'
    assert popac.compile(text, emit="equations").text == text
    written = popac.compile(EXAMPLES / "schelling.pomc", emit="equations").text
    assert popac.compile(written, emit="equations").text == written
    assert popac.compile("popac eqs 1\nx = 1/2\nend\n", emit="equations").text.startswith("popac eqs 1\n")


def test_no_note_is_worded_without_a_file(monkeypatch):
    monkeypatch.setattr(notes.Popa, "origin", property(lambda popa: pytest.fail("a note was worded")))
    assert popac.expect(OFF_BY_ONE, "hits").status == popac.infer(OFF_BY_ONE, "hits").status == "ok"


def test_a_literal_has_a_width_only_where_that_matters():
    for stage in ("ast", "cfg"):
        assert not re.search(r"\du\d", popac.compile(OFF_BY_ONE, emit=stage).text)
        assert "1u2" in popac.compile("main() { u2 x; x = x + 1; }", emit=stage).text


@pytest.mark.parametrize("stage", ["ast", "cfg", "graph"])
def test_a_stage_for_reading_says_so(cli, write, stage):
    run = cli("check", write("b", popac.compile(OFF_BY_ONE, emit=stage).text))
    assert (run.status, "only for reading" in run.err) == (2, True)


def test_a_drawing_has_a_box_for_each_function_and_one_edge_for_an_assignment():
    drawing = popac.compile("main() { f(); } f() { bool b = Bernoulli(1/3); observe b; }", format="dot").text
    assert re.findall(r'subgraph \w+ { label="(\w+)"', drawing) == ["main", "f"]
    (draw,) = re.findall(r"(s\d+) \[label=\"s\d+: stm f", drawing)
    assert sorted(re.findall(rf'{draw} -> s\d+ \[label=" (\S+) ", style="solid"', drawing)) == ["1/3", "2/3"]
    assert drawing.count(f"{draw} -> ") == 2


def test_a_dump_that_is_slow_or_too_large_names_save_temps(cli, write, monkeypatch):
    write("a", "main() { u8 x, y; x = uniform(0, 40); y = uniform(0, 40); observe x != y; }")
    run = cli("infer", "a", "x > y", "--dump-dir", "out", "--max-states", "500")
    assert (run.status, "--save-temps" in run.err, Path("out/a.cfg").exists()) == (3, True, True)
    monkeypatch.setattr(Monitor, "elapsed", lambda monitor: 11.0 * (monitor.count > 500))
    assert "start at -O1" in cli("infer", "a", "x > y", "--dump-dir", "out").err
    assert cli("infer", "a", "x > y", "--dump-dir", "out", "-O1").err == ""


def test_a_fault_in_infer_still_dumps_what_was_finished(cli, write):
    assert cli("infer", write("a", "main() { int x; x = 1 / x; }"), "x", "--dump-dir", "out").status == 2
    assert {path.name for path in Path("out").iterdir()} == {"a.ast", "a.cfg"}
