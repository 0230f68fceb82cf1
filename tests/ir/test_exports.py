"""What other tools read: Graphviz, the `z3` command and Storm."""

import random
import re
import shutil
import subprocess
import sysconfig
from fractions import Fraction
from pathlib import Path

import pytest
from conftest import EXAMPLES, branching

import popac

AWKWARD = """popac popa 1
proposition odd "a \\"b\\" \\\\N &lt; <i>"
initial node
state node stm odd @ {x|y}:3 \\ "quoted"
push node -> node
pop node * -> node
end"""


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
@pytest.mark.parametrize("stage", ["cfg", "popa", "opba", "graph", "product"])
def test_graphviz_draws_every_stage_with_names_intact(stage):
    source, formula = "main() { bool node; node = Bernoulli(1, 3); if (node) { A::b(); } } A::b() {}", "F A::b"
    drawing = popac.compile(source, formula, emit=stage, format="dot").text
    done = subprocess.run(["dot", "-Tsvg"], input=drawing, capture_output=True, text=True, check=True)
    assert done.stderr == ""
    assert ("main" if stage == "product" else "A::b") in done.stdout


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_graphviz_gets_text_as_text():
    drawing = popac.compile(AWKWARD, format="dot").text
    svg = subprocess.run(["dot", "-Tsvg"], input=drawing, capture_output=True, text=True, check=True).stdout
    assert "a &quot;b&quot; \\N &amp;lt; &lt;i&gt;" in svg


def z3_output(text):
    command = shutil.which("z3", path=sysconfig.get_path("scripts")) or "z3"
    return subprocess.run([command, "-in", "-T:20"], input=text, capture_output=True, text=True, check=True).stdout


def test_z3_solves_the_exported_equations():
    output = z3_output(popac.compile(EXAMPLES / "coins.pomc", emit="equations", format="smtlib").text)
    assert output.startswith("sat")
    assert re.findall(r"\(/ (\d)\.0 (\d)\.0\)", output) == [("2", "3")] * 2


def test_names_that_smtlib_reserves():
    text = popac.compile("popac eqs 1\nanswer p = let\nlet = 1/2 * assert\nassert = 1/2\nend", format="smtlib").text
    assert "(/ 1.0 4.0)" in z3_output(text)


def storm(prefix, formula, after=0):
    """Storm's probability of a path formula, `after` some steps from the initial state."""
    stormpy = pytest.importorskip("stormpy")
    model = stormpy.build_model_from_explicit(f"{prefix}.tra", f"{prefix}.lab")
    (query,) = stormpy.parse_properties(f"P=? [{formula}]")
    result = stormpy.model_checking(model, query)
    values = [result.get_value(state.id) for state in model.states]
    for _ in range(after):
        rows = (state.actions[0].transitions for state in model.states)
        values = [sum(move.value * values[move.column] for move in row) for row in rows]
    return values[0]


def test_storm_agrees_on_a_bounded_program(cli):
    formula = "F (ret And [main| cell == 2])"
    run = cli("check", EXAMPLES / "tic-tac-toe.pomc", "--query", "unfold&export", "-f", formula, "-o", "game", "--json")
    assert (run.json["files"], run.json["stats"]["cut_off_states"]) == (["game.tra", "game.lab"], 0)
    (label,) = [name for name, text in run.json["labels"].items() if text == "[main| cell == 2]"]
    ours = float(popac.check(EXAMPLES / "tic-tac-toe.pomc", formula).lower)
    assert storm("game", f'F ("ret" & "{label}")') == pytest.approx(ours, abs=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_storm_agrees_on_endless_runs(cli, write, seed):
    rng = random.Random(seed)
    source = f"""probabilistic query: unfold&export;
    u2 n; bool g; main() {{ while (true) {{ step(); }} }}
    step() {{ if (n == 3) {{ g = !g; }} n = (n + 1u3) % 4 {{1 : {rng.randint(2, 5)}}} 0; }}"""
    steps = rng.randint(14, 24)
    formula = f"{'N ' * steps}(~g U (stm And n == 0))"
    labels = cli("check", write("loop.pomc", source), "-f", formula, "--json").json["labels"]
    (zero,) = [name for name, text in labels.items() if text == "n == 0"]
    ours = float(popac.check(source, formula, query="quantitative").lower)
    assert 0 < ours < 1
    assert storm("loop", f'!"g" U ("stm" & "{zero}")', steps) == pytest.approx(ours, abs=1e-5)


def test_truncated_states_bracket_the_answer(cli, write):
    run = cli("check", write("tree.pomc", branching("2, 3")), "--query", "unfold&export", "--max-depth", "6")
    assert run.status == 0
    lines = Path("tree.lab").read_text().splitlines()
    assert any(line.endswith(" cutoff") for line in lines)
    ends, is_cut = storm("tree", 'F "terminated"'), storm("tree", 'F "cutoff"')
    assert 0.45 < ends < Fraction(1, 2)
    assert ends + is_cut == pytest.approx(1, abs=1e-5)


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_graphviz_gets_no_control_character():
    drawing = popac.compile(AWKWARD.replace("&lt;", "\\u0000\\u0007"), format="dot").text
    assert (
        "\\x00\\x07"
        in subprocess.run(["dot", "-Tsvg"], input=drawing, capture_output=True, text=True, check=True).stdout
    )


@pytest.mark.skipif(not shutil.which("cvc5"), reason="needs cvc5")
def test_cvc5_gives_the_values():
    text = popac.compile(EXAMPLES / "coins.pomc", format="smtlib").text
    assert "(/ 2 3)" in subprocess.run(["cvc5", "--lang=smt2"], input=text, capture_output=True, text=True).stdout


def test_storm_reads_the_label_of_a_long_name(cli, write):
    name = "long" * 40
    source = f"main() {{ bool x; x = Bernoulli(1, 4); if (x) {{ {name}(); }} }} {name}() {{}}"
    labels = cli("check", write("a.pomc", source), "--query", "unfold&export", "--json").json["labels"]
    (label,) = [identifier for identifier, text in labels.items() if text == name]
    assert storm("a", f'F "{label}"') == pytest.approx(0.25)


def test_all_states_after_the_end_are_terminated(cli, write):
    states = ["initial a", "state a stm", "state b call", "state c call"]
    moves = ["push a -> b", "pop b a -> b", "push b -> c", "push c -> c"]
    cli("check", write("a.popa", "\n".join(["popac popa 1", *states, *moves, "end"])), "--query", "unfold&export")
    lines = Path("a.lab").read_text().splitlines()[3:]
    assert ["terminated" in line for line in lines] == [False] + [True] * 22


def test_an_export_keeps_a_probability_that_no_float_holds(cli, write, tmp_path):
    source = "main() { bool rare = Bernoulli(1e-400 / 3); }"
    cli("check", write("a", source), "--query", "unfold&export", "--keep", "rare")
    written = [line.split()[2] for line in (tmp_path / "a.tra").read_text().splitlines()[1:]]
    assert "3.3333333333333333e-401" in written
