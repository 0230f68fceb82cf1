"""Translation validation and the verifier, against passes that are broken on purpose. No judge takes part."""

import pytest
from conftest import InArrays
from units import source_of

import popac
from popac.compiler.flow.observation import Observation
from popac.compiler.passes import folding, slicing
from popac.compiler.passes.calls import coalescing, inlining, tail_calls
from popac.compiler.passes.counters import merging, stacking
from popac.compiler.passes.instrument import probes, writer
from popac.compiler.passes.validation.validator import Validator
from popac.ir import ast
from popac.ir.cfg_verifier import verify_cfg
from popac.ir.common.diagnostics import Defect

FAIR_STEP = "x += 1 {1/2} -1;"


@pytest.fixture(autouse=True)
def only_the_first_round(monkeypatch):
    """The later rounds depend on the clock."""
    monkeypatch.setattr(Validator, "validate_further", lambda *arguments: None)


def assert_caught(pass_name, query, *arguments):
    with pytest.raises(popac.LimitError, match=f"internal error: the pass `{pass_name}`"):
        query(*arguments)


def test_a_parameter_and_a_result_in_one_variable(monkeypatch):
    source = """int f(int n) { int result = 0; return n + 1; }
    main() { int x = uniform(1, 3); x = f(x); }"""
    assert InArrays.expect(source, "x").expectations[0].mean.lower > 2
    monkeypatch.setattr(coalescing._Coalescer, "_interfere", lambda *arguments: False)
    monkeypatch.setattr(
        coalescing._Coalescer, "_web_of", lambda self, variable, start: set(self._cfg.nodes_of("main")[1:-1])
    )
    assert_caught("coalesce", InArrays.expect, source, "x")
    # The search for a ranking function inlines too, at every level.
    endless = source.replace("x = f(x);", "while (Bernoulli(9/10)) x = f(x);")
    assert_caught("coalesce", lambda: popac.expect(endless, "x", optimize=0))


def test_a_rejection_that_does_not_undo_a_call(monkeypatch):
    source = f"""int cash = 5; pay(int &n) {{ cash++; n++; observe Bernoulli(1/2); }}
    main() {{ int x = 1; while (x > 0) {FAIR_STEP} pay(&cash); }}"""
    with monkeypatch.context() as patches:
        patches.setattr(writer._OutermostWriter, "_bits_undone_by_a_rejection", lambda self: 0)
        assert_caught("instrument", InArrays.check, source.replace("x > 0", "x % 3"), "XNu [| cash == 5]")
    monkeypatch.setattr(inlining, "written_globals", lambda cfg: dict.fromkeys(cfg.entries, 0))
    assert_caught("inline", popac.check, source, "XNu [| cash == 5]")


@pytest.mark.parametrize(
    "query", [(popac.check, "F (qry And [main| x == 9]) And XNu ret"), (popac.expect,)], ids=["qry", "obs"]
)
def test_an_atom_at_a_query_that_reads_the_window(query, monkeypatch):
    source = (
        f"coin() {{ observe Bernoulli(1/2); }} main() {{ int x = 5; while (x > 0) {{ query coin(); {FAIR_STEP} }} }}"
    )
    monkeypatch.setattr(Observation, "tests_between_statements", lambda self, function: self.tests_at(4, function))
    ask, *formula = query
    options = {} if formula else {"count": "obs And [main| x == 5]"}
    assert_caught("counter_to_stack", lambda: ask(source, *formula, **options))


def test_two_counters_of_one_name_in_one_level(monkeypatch):
    source = "int n = 2; main() { while (n > 0) n += 1 {3/5} -1; int n = 1; while (n > 0) n += 1 {4/5} -1; }"
    add_call = stacking._Writer._add_call

    def calling_the_first_level(self, name, *rest, **named):
        add_call(self, name, *rest, **named)
        statements = self._builder._statements
        for index, statement in enumerate(statements):
            if isinstance(statement.action, ast.Call):
                statements[index] = statement._replace(action=statement.action._replace(callee="main::$2.n.above"))

    monkeypatch.setattr(stacking._Writer, "_add_call", calling_the_first_level)
    assert_caught("counter_to_stack", popac.check, source)


def test_an_inlined_call_without_its_positions(monkeypatch):
    source = f"""bool lamp; wait() {{}} off() {{ lamp = false; }}
    main() {{ int x = 1; while (x > 0) {{ {FAIR_STEP} if (x == 4) {{ lamp = true; wait(); off(); }} }} }}"""
    monkeypatch.setattr(inlining._Inliner, "_add_position", lambda *arguments: None)
    assert_caught("inline", popac.check, source, "F (lamp And ~off) And XNu ret")


def test_an_atom_whose_fault_is_skipped(monkeypatch):
    monkeypatch.setattr(probes, "checks_in", lambda test: [])
    assert_caught("instrument", InArrays.check, "main() { int x = uniform(0, 3); }", "XNu (x != 0 And 4 / x > 0)")


def test_a_tail_call_that_overwrites_a_parameter_early(monkeypatch):
    source = "int f(int a, int b) { return a > b ? a : f(b, a); } main() { int x = f(1, 2); }"
    monkeypatch.setattr(tail_calls, "reads", lambda argument: 0)
    assert_caught("tail_calls", InArrays.infer, source, "x")


def test_merged_counters_whose_sum_is_read(monkeypatch):
    source = "main() { int a = 3, b; while (a > b && (a + b != 5 || a > 3)) if (Bernoulli(1/2)) b++; else a++; }"
    monkeypatch.setattr(merging, "_common_slope", lambda *arguments: 1)
    assert_caught("merge_counters", popac.check, source)


def test_a_loop_that_counts_its_bound_down_although_the_bound_is_read_later(monkeypatch):
    source = "main() { int k = uniform(1, 4), heads; for (int i = 0; i < k; i++) heads += Bernoulli(1/2); heads += k; }"
    monkeypatch.setattr(merging, "_require_alike_when_lowered", lambda action, pair: None)
    assert_caught("merge_counters", InArrays.expect, source, "heads * heads")


def test_a_wrong_liveness(monkeypatch):
    monkeypatch.setattr(slicing, "overwritten", lambda target: target.variable.mask)
    source = "one() {} main() { int[2] a; one(); a[0] = uniform(1, 2); a[uniform(0, 1)] = 5; }"
    assert_caught("slice", InArrays.infer, source, "a[0] + a[1]")


@pytest.mark.parametrize("defect", ["probability", "merging"])
def test_a_folded_draw_with_another_distribution(defect, monkeypatch):
    source = "main() { int sum; for (int i = 0; i < 3; i++) sum += uniform(1, 3) + uniform(1, 2); }"
    merged = folding._Folder._merged

    def shifted(self, ends):
        first, second, *others = merged(self, ends)
        return [first._replace(probability=second.probability), second._replace(probability=first.probability), *others]

    if defect == "probability":
        monkeypatch.setattr(folding._Folder, "_merged", shifted)
    else:
        monkeypatch.setattr(folding._Folder, "_effect_of", lambda self, run, *rest: run.valuation % 3)
    assert_caught("fold_draws", InArrays.infer, source, "sum")


def test_a_difference_is_no_answer_on_the_command_line(cli, write, monkeypatch, capsys):
    from popac.cli.main import main

    monkeypatch.setattr(probes, "checks_in", lambda test: [])
    name = write("a", "main() { int x = uniform(0, 3); }")
    status = main(["check", name, "-f", "XNu (x != 0 And 4 / x > 0)", "--engine", "arrays"])
    out, err = capsys.readouterr()
    assert (status, "probability" in out, "the pass `instrument`" in err) == (3, False, True)


def test_slicing_alone_is_not_validated():
    result = popac.expect("main() { int n, dead = uniform(1, 5); while (Bernoulli(1/2)) n++; }", "n")
    assert (result.passes, "validate passes" in result.stage_seconds) == (("rewards", "slice"), False)


def with_node(cfg, index, **changes):
    return cfg._replace(nodes=[*cfg.nodes[:index], cfg.nodes[index]._replace(**changes), *cfg.nodes[index + 1 :]])


def with_local(cfg, variable):
    main = cfg.program.entry
    functions = cfg.program.functions | {"main": main._replace(locals=(*main.locals, variable))}
    return cfg._replace(program=cfg.program._replace(functions=functions))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda cfg: with_node(cfg, 2, successors=(99,)), "out of that function"),
        (lambda cfg: with_node(cfg, 1, successors=(2,)), "has 1 successors"),
        (lambda cfg: with_node(cfg, 2, successors=(0,)), "leads to the entry"),
        (lambda cfg: with_node(cfg, 2, function="f"), "belongs to `f`"),
        (lambda cfg: with_node(cfg, 2, action=cfg.nodes[-2].action), "not in scope"),
        (lambda cfg: with_node(cfg, 2, action=cfg.nodes[2].action._replace(is_silent=True)), "makes no position"),
        (lambda cfg: with_node(cfg, 3, action=cfg.nodes[3].action._replace(arguments=())), "does not match"),
        (lambda cfg: cfg._replace(loops=[]), "no loop holds both"),
        (lambda cfg: with_local(cfg, ast.Variable("y", ast.BOOL, (), 1)), "overlaps"),
        (lambda cfg: with_local(cfg, ast.Variable("x", ast.BOOL, (), 99))._replace(generated=[("x", "")]), "several"),
    ],
)
def test_the_verifier_names_what_is_wrong(spoil, message):
    _, derivation = source_of("main() { int x; while (x < 3) { x = uniform(0, 3); f(x); } } f(int n) { n = 1; }")
    verify_cfg(derivation.unit.cfg)
    with pytest.raises(Defect, match=message):
        verify_cfg(spoil(derivation.unit.cfg))
