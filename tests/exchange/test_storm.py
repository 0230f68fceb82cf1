"""PRISM and JANI models through Storm, and the `.drn` files that popac writes for Storm."""

import importlib.util
import json
from fractions import Fraction

import pytest
from conftest import assert_encloses, branching, spawn

import popac

needs_storm = pytest.mark.skipif(not importlib.util.find_spec("stormpy"), reason="needs stormpy")

LADDER = """dtmc
const int N;
const double p;
const bool slips;
formula high = rung >= N - 1;
module climber
  rung : [0..N] init 0;
  [up] rung < N -> p : (rung' = rung + 1) + 1 - p : (rung' = slips ? 0 : rung);
endmodule
label "top" = rung = N;
label "never" = rung < 0;
rewards "tries" [up] true : 1; endrewards
rewards rung = 0 : 1/2; endrewards
"""
CONSTANTS = {"N": 3, "p": "1/3", "slips": True}
ROUNDED = LADDER.replace("1 - p", "0.666666")

_SET_TO = [
    {"location": "l", "probability": {"exp": p}, "assignments": [{"ref": "x", "value": x}]}
    for p, x in ((0.1, 1), (0.9, 2))
]
JANI = {
    "jani-version": 1,
    "name": "choice",
    "type": "dtmc",
    "variables": [
        {
            "name": "x",
            "type": {"kind": "bounded", "base": "int", "lower-bound": 0, "upper-bound": 2},
            "initial-value": 0,
        }
    ],
    "automata": [
        {
            "name": "a",
            "locations": [{"name": "l"}],
            "initial-locations": ["l"],
            "edges": [
                {"location": "l", "guard": {"exp": {"op": "=", "left": "x", "right": 0}}, "destinations": _SET_TO}
            ],
        }
    ],
    "system": {"elements": [{"automaton": "a"}]},
}


@needs_storm
def test_labels_expressions_constants_and_rewards_of_a_prism_model():
    # Three successes in a row take 3 + 9 + 27 tries, and a run is on the lowest rung for 27 of those.
    result = popac.expect(LADDER, "tries", "reward", count='"high"', until="top", constants=CONSTANTS, exact=True)
    assert [each.mean.lower for each in result.expectations] == [39, Fraction(27, 2), 3]
    assert "Storm" in result.trusted[0]
    # Storm would stop exploring at the target of `F "rung=1"`, if that were its only property.
    formula = 'F ("rung=1" And N "rung=2") And N N (rung == 2) And G ~never And "true"'
    assert_encloses(popac.check(LADDER, formula, constants=CONSTANTS), Fraction(1, 9))
    assert popac.check(LADDER, 'G F "rung=1"', constants=CONSTANTS).upper == 0


@needs_storm
def test_rounded_probabilities_in_a_prism_model_are_normalised_in_the_open():
    result = popac.check(ROUNDED, "F top", constants=CONSTANTS)
    assert (result.lower, "normalised" in result.trusted[1]) == (1, True)


@needs_storm
def test_a_jani_model_is_built_in_exact_arithmetic():
    assert popac.check(json.dumps(JANI), 'F "x=1"', exact=True).exact == Fraction(1, 10)


@needs_storm
def test_a_sweep_in_several_processes_prints_nothing_of_storm(write, tmp_path):
    write("ladder.pm", LADDER)
    flags = ["--set", "N=1..2", "--set", "p=0.5", "--set", "slips=false", "-j2", "--exact", "--csv"]
    run = spawn("expect", "ladder.pm", "tries", "--until", "top", *flags, cwd=tmp_path)
    assert (run.status, run.err, len(run.out.splitlines())) == (0, "", 3)


@needs_storm
@pytest.mark.parametrize(
    ("source", "formula", "constants", "line", "cause"),
    [
        (LADDER.replace("dtmc", "mdp"), "F top", CONSTANTS, 1, "Markov decision process"),
        (json.dumps(JANI | {"type": "mdp"}, indent=1), 'F "x=1"', {}, 4, "Markov decision process"),
        ("ctmc\nmodule m x : [0..1]; [] x = 0 -> 3 : (x' = 1); endmodule", "F init", {}, 1, "continuous-time"),
        (LADDER.replace("init 0;", "init 0"), "F top", CONSTANTS, 8, 'expecting ";"'),
        ('{"jani-version": 1,\n,}', "F init", {}, 2, "syntax error"),
        (LADDER, "F top", {"N": 3}, 3, "no value for `p` and `slips`"),
        (LADDER, "F top", CONSTANTS | {"M": 1}, None, "no constant `M`"),
        (LADDER, 'F "rugn=1"', CONSTANTS, 1, "neither a label"),
        (LADDER.replace("rung + 1", "rung + 2"), "F top", CONSTANTS, None, "out-of-bounds"),
        (json.dumps(JANI).replace('"value": 2', '"value": 3'), "F init", {}, None, "out-of-bounds"),
        (ROUNDED.replace("rung + 1", "rung + 2"), "F top", CONSTANTS, None, "out-of-bounds"),
        (LADDER.replace("1 - p", "p"), "F top", CONSTANTS, None, "sum to 2/3"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_model_that_cannot_be_built_gets_its_cause(source, formula, constants, line, cause):
    with pytest.raises(popac.InputError) as caught:
        popac.check(source, formula, constants=constants)
    (error,) = caught.value.diagnostics
    assert (error.place and error.place.line, cause in error.message) == (line, True), error


@needs_storm
def test_the_limits_hold_while_storm_builds():
    with pytest.raises(popac.LimitError, match="time limit"):
        popac.check(LADDER, "F top", constants=CONSTANTS | {"N": 10**9}, timeout=0.5)
    with pytest.raises(popac.LimitError, match="more than 10 states"):
        popac.check(LADDER, "F top", constants=CONSTANTS | {"N": 100}, max_states=10)


def test_without_stormpy_the_error_says_how_to_install_it(cli, write, monkeypatch):
    find_spec = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None if name == "stormpy" else find_spec(name))
    run = cli("check", write("ladder.prism", LADDER), "-f", "F top")
    assert (run.status, 'pip install ".[storm]"' in run.err) == (2, True)


# Export


def answer_of_storm(path, formula):
    stormpy = pytest.importorskip("stormpy")
    model = stormpy.build_model_from_drn(f"{path}")
    (query,) = stormpy.parse_properties(f"P=? [{formula}]")
    return stormpy.model_checking(model, query, environment=stormpy.environments.sound()).get_value(0)


def test_an_exported_program_has_exact_fractions_and_its_propositions(tmp_path):
    source = "main() { int n; while (n < 3 && Bernoulli(2/3)) n++; }"
    compiled = popac.compile(source, "F [main| n == 3]", format="drn")
    assert not compiled.warnings
    assert popac.check(compiled.text, 'F "[main| n == 3]"', exact=True).exact == Fraction(8, 27)
    assert "// label p6: '[main| n == 3]'" in compiled.text
    (tmp_path / "out.drn").write_text(compiled.text)
    assert answer_of_storm(tmp_path / "out.drn", 'F "p6"') == pytest.approx(8 / 27, abs=1e-6)


def test_only_a_stack_without_a_bound_is_truncated(tmp_path):
    deep = popac.compile("main() { f(40); } f(int n) { if (n > 0) f(n - 1); }", format="drn", max_depth=5)
    assert (deep.warnings, "cutoff" in deep.text) == ((), False)
    truncated = popac.compile(popac.compile(branching("2/3")).text, format="drn", max_depth=8)
    assert "truncated at the depth 8" in truncated.warnings[0].message
    assert "truncated at the depth 8" in truncated.text.splitlines()[0]
    ended = popac.check(truncated.text, "F terminated")
    assert 0.49 < ended.lower <= ended.upper < 0.5
    (tmp_path / "out.drn").write_text(truncated.text)
    assert answer_of_storm(tmp_path / "out.drn", 'F "terminated"') == pytest.approx(float(ended.lower), abs=1e-5)


def test_an_infinite_program_is_not_exported():
    with pytest.raises(popac.LimitError):
        popac.compile("main() { int n; while (n != -1) n += Bernoulli(1/2); }", format="drn", max_states=500)
