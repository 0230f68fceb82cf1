"""Which engine answers, what a result says of that, and the files that show its model."""

import json
from fractions import Fraction
from pathlib import Path

import pytest
from conftest import EXAMPLES, InArrays, assert_encloses

import popac
from popac.compiler.lowering.exploration import Exploration
from popac.engines import strategies

SQUARE = """const N = 70;
main() {
  int x = N / 2, y = N / 2;
  while (x % N && y % N) if (Bernoulli(1/2)) x += 1 {1/2} -1; else y += 1 {1/2} -1;
}"""
QUEUE = "main() { int n = 2; while (n > 0) n += 1 {3/4} -1; }"
DRIFT = "main() { int n = 1; while (n > 0) n += 1 {(n + 3) / (n + 4)} -1; }"
OFFSPRING = "main() { int n = 1; while (n > 0) n += Geometric(1/4) - 1; }"
DICE = "int cost; roll() { cost += uniform(1, 6); } main() { int n; while (n < 3) { roll(); n += Bernoulli(1/2); } }"


def test_a_result_names_its_engine_its_passes_and_every_strategy(cli, write):
    run = cli("check", write("a", SQUARE), "-f", "XNu x == N", "--json")
    assert (run.json["engine"], run.json["passes"]) == ("arrays", ["instrument", "fold_draws"])
    outcomes = [(each["name"], each["outcome"]) for each in run.json["strategies"]]
    assert outcomes == [("popa", "not finished"), ("arrays", "gave the answer")]
    assert all(each["states"] > 1000 for each in run.json["strategies"])
    shown = cli("check", write("b", DRIFT), "--stats").out
    for text in ("engine  ", "escapes", "strategy: popa+escapes", "replaced by", "refused: no unbounded counter"):
        assert text in shown


@pytest.mark.parametrize("engine", ["popa", "arrays"])
def test_either_engine_can_be_chosen(engine):
    result = popac.check(SQUARE, "XNu x == N", constants={"N": 20}, engine=engine)
    assert_encloses(result, Fraction(1, 4))
    assert (result.engine, [strategy.name for strategy in result.strategies]) == (engine, [engine])
    assert_encloses(popac.expect(DICE, "cost", engine=engine).expectations[0].mean, 21, "1e-7")


def test_the_array_engine_has_escapes_and_longer_tables():
    escaping = InArrays.check(OFFSPRING)
    assert_encloses(escaping, Fraction(1, 3))
    rare = InArrays.infer("main() { int n = Geometric(1/2); observe n >= 200; }", "n == 200")
    assert_encloses(rare.outcomes[-1].posterior, Fraction(1, 2))
    winners = [
        each.name for result in (escaping, rare) for each in result.strategies if each.outcome == "gave the answer"
    ]
    assert winners == ["arrays+escapes", "arrays+tails"]


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ([EXAMPLES / "random-walk.popa"], "needs a program"),
        (["a", "--exact"], "--exact"),
        (["a", "-O1"], "-O1"),
        (["a", "--dump-dir", "d"], "--save-temps"),
        (["a", "-f", "F (call And XNd T)"], "the stack"),
        (["a", "-f", "G Once call"], "the past"),
        (["a", "--query", "unfold&export"], "unfold&export"),
        (["endless", "-f", "G F [main| on]"], "never end"),
    ],
)
def test_an_engine_that_cannot_serve_is_a_usage_error(arguments, reason, cli, write):
    write("a", DICE)
    write("endless", "main() { bool on; while (true) on = Bernoulli(1/2); }")
    run = cli("check", *arguments, "--engine", "arrays")
    assert (run.status, "the engine `arrays`" in run.err, reason in run.err) == (2, True, True)


def test_an_unknown_engine_is_refused():
    with pytest.raises(popac.InputError, match="auto, popa or arrays"):
        popac.check(DICE, engine="fast")


def without_times(fields):
    if isinstance(fields, dict):
        return {name: without_times(value) for name, value in fields.items() if name not in ("seconds", "stages")}
    return [without_times(value) for value in fields] if isinstance(fields, list) else fields


@pytest.mark.parametrize(
    ("source", "arguments", "model"),
    [
        (SQUARE, ["-f", "XNu x == N", "--set", "N=16", "--engine", "arrays"], "chain"),
        (SQUARE, ["-f", "F x == 3", "--set", "N=8"], "product"),
        (QUEUE, [], "popa"),
        (DRIFT, [], "popa"),
        (DICE, [], "popa"),
    ],
)
def test_save_temps_changes_nothing_and_its_equations_give_the_answer(source, arguments, model, cli, write):
    plain = cli("check", write("a.pomc", source), *arguments, "--json").json
    saved = cli("check", "a.pomc", *arguments, "--json", "--save-temps", "temps").json
    assert without_times(saved) == without_times(plain)
    passes = [path.stem.partition("-")[2] for path in sorted(Path("temps").glob("a.??-*.cfg"))]
    assert list(dict.fromkeys(passes)) == ["source", *saved["passes"]]
    assert Path(f"temps/a.{model}").exists()
    again = cli("check", "temps/a.eqs", "--json").json
    assert all(abs(Fraction(again[end]) - Fraction(saved[end])) < 1e-11 for end in ("lower", "upper"))


def test_save_temps_explains_generated_variables_and_shows_the_ranking_function(cli, write):
    source = (
        "int hop(int n) { return n + (1 {1/3} -1); } main() { int x = 2, n; while (x > 0) { x = hop(x); n += x; } }"
    )
    cli("expect", write("a.pomc", source.replace("n += x", "n++")), "n", "-O1", "--save-temps", "temps")
    assert "L1 bounds `n` on the missing runs" in max(Path("temps").glob("a.??-*.cfg")).read_text()
    cli("infer", write("b.pomc", DICE), "n", "--engine", "arrays", "--save-temps", "temps")
    assert "of the inlined function `roll`" in next(Path("temps").glob("b.??-inline.cfg")).read_text()
    assert "only for reading" in cli("check", "temps/b.chain").err


def test_a_popa_with_escapes_keeps_what_it_trusts(cli, write):
    answer = cli("check", write("a.pomc", DRIFT), "--dump-dir", "d", "--json").json
    assert Path("d/a.popa").read_text().startswith("popac popa 3\n")
    assert cli("check", "d/a.popa", "--json").json["trusted"] == answer["trusted"] != []
    assert cli("compile", "d/a.popa").out.count("\ntrusted ") == 1


def test_a_dump_that_loses_the_answer_points_to_save_temps(cli, write):
    run = cli("check", write("a", SQUARE), "-f", "XNu x == N", "--dump-dir", "d", "--max-states", "900")
    assert (run.status, "--save-temps" in run.err) == (3, True)


@pytest.mark.parametrize("helper", ["", "toss(int &n) { for (int i = 0; i < 6; i++) n += uniform(0, 3); }"])
def test_a_collapse_that_is_paused_goes_on_where_it_was(helper, monkeypatch):
    body = "toss(&sum);" if helper else "sum += uniform(0, 18);"
    source = f"{helper} main() {{ int sum; for (int turn = 0; turn < 5; turn++) {{ {body} }} }}"
    whole = popac.infer(source, "sum", engine="popa", exact=True)
    monkeypatch.setattr(strategies, "WORK_BEFORE_ARRAYS", 1)
    turns, run = [], Exploration.run
    monkeypatch.setattr(Exploration, "run", lambda *arguments: turns.append(run(*arguments)))
    paused = popac.infer(source, "sum", engine="popa", exact=True)
    assert (paused.outcomes, paused.stats, len(turns) > 4) == (whole.outcomes, whole.stats, True)


def test_code_that_only_the_closures_run_counts_as_work():
    def strategies_for(padding):
        source = f"""main() {{ u3[4] d; bool any; for (int i = 0; i < 4; i++) d[i] = uniform(0, 7);
          for (int i = 0; i < 4; i++) any = any || d[i] {" + 0" * padding} == d[(i + 1) % 4] + 7; }}"""
        return [strategy.name for strategy in popac.infer(source, "any").strategies]

    assert (strategies_for(0), strategies_for(300)) == (["popa"], ["popa", "arrays"])


@pytest.mark.parametrize(
    ("declarations", "step", "formula", "truth"),
    [
        ("", "", "XNu x == 0 Or PNu x == 0", Fraction(2, 3)),
        ("int[900] wall; check() { observe !wall[x]; }", "check();", "XNu x == 0", Fraction(2, 3)),
        ("check() { x = x; observe x < 2; }", "check();", "F [| x == 0]", Fraction(1, 2)),
        ("back() { x -= uniform(0, 1); observe x != 2; }", "if (x == 2) query back();", "XNu x == 0", 1),
    ],
)
def test_small_edits_stay_with_the_array_engine(declarations, step, formula, truth):
    source = f"int x = 1; {declarations} main() {{ while (x % 3) {{ x += 1 {{1/2}} -1; {step} }} }}"
    assert_encloses(InArrays.check(source, formula), truth)


@pytest.mark.parametrize(("body", "adjacent"), [("", True), ("observe false;", True), ("bool b = true;", False)])
@pytest.mark.parametrize("engine", ["popa", "arrays"])
def test_an_empty_body_has_no_chain(body, adjacent, engine):
    verdicts = [
        popac.check(f"main() {{ {body} }}", f"{operator} T", engine=engine).lower for operator in ("PNu", "XNu")
    ]
    assert verdicts == [adjacent, not adjacent]


def test_json_of_a_failure_has_no_engine(cli, write):
    fields = json.loads(cli("check", write("a", "main() { oops }"), "--json").out)
    assert (fields["status"], "engine" in fields) == ("error", False)
