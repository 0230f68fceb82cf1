"""The text formats: round trips, passes run from text alone, hand-written files and their verifiers."""

import random
from fractions import Fraction

import pytest
from conftest import EXAMPLES, ROOT, assert_encloses, branching, spawn
from judges.logic import random_formula, text_of
from judges.programs import ATOMS, program_text
from samples import EXCEPTIONS, small_program

import popac
from popac.ir.text.lines import VERSIONS

RELEASED = ROOT / "tests" / "formats"


def same_answer(first, second):
    assert (first.status, first.query, first.formula) == (second.status, second.query, second.formula)
    assert (first.almost_surely, first.expected_time) == (second.almost_surely, second.expected_time)
    assert first.values.keys() == second.values.keys()
    if first.lower is not None:
        assert max(first.lower, second.lower) <= min(first.upper, second.upper)
        assert first.lower != first.upper or first.lower not in (0, 1) or second.lower == second.upper


def assert_every_route_agrees(source, formula=None):
    expected = popac.check(source, formula)
    stages = ["popa", "equations"] if expected.query == "termination" else ["popa", "product", "equations"]
    text = None
    for stage in stages:
        direct = popac.compile(source, formula, emit=stage).text
        assert popac.compile(direct).text == direct
        text = popac.compile(text, emit=stage).text if text else direct
        same_answer(expected, popac.check(direct))
        same_answer(expected, popac.check(text))
    if expected.formula:
        model, automaton = (popac.compile(source, formula, emit=stage).text for stage in ("popa", "opba"))
        assert popac.compile(automaton).text == automaton
        for given in (source, model):
            same_answer(expected, popac.check(given, automaton))
        same_answer(expected, popac.check(model, expected.formula))
        products = (
            popac.compile(model, automaton, emit="product").text,
            popac.compile(source, formula, emit="product").text,
        )
        # With an `int`, the search takes the nodes in another order, and so numbers them otherwise.
        assert products[0] == products[1] or "int " in popac.compile(source, emit="ast").text


# The walk has no finite pOPA.
@pytest.mark.parametrize(
    "path", sorted({*EXAMPLES.glob("*.pomc")} - {EXAMPLES / "walk.pomc"}), ids=lambda path: path.name
)
def test_every_route_on_the_examples(path):
    assert_every_route_agrees(path)


@pytest.mark.parametrize(
    ("source", "formula"),
    [
        (branching("1, 2"), None),
        (branching("1, 2"), "XNd (call And XNd call)"),
        (branching("2, 3"), None),
        ("main() { bool x; x = Bernoulli(1, 3); observe x; }", None),
        ("main() { main(); }", None),
        ("main() { bool x; x = Bernoulli(1, 3); }", "G ~obs"),
        (
            "main() { lambda(); } lambda() { A::b(); } A::b() { end(); } end() { F(); } F() {}",
            'F (A And N end) And F "F"',
        ),
    ],
)
def test_every_route_on_corners(source, formula):
    assert_every_route_agrees(source, formula)


@pytest.mark.parametrize("seed", range(8))
def test_every_route_on_random_programs(seed):
    rng = random.Random(seed)
    assert_every_route_agrees(program_text(small_program(rng, True)), text_of(random_formula(rng, ATOMS, 3)))


def test_output_does_not_depend_on_the_hash_seed(tmp_path):
    for seed in "12":
        flags = ["--dump-dir", tmp_path / seed, "--certificate", tmp_path / seed / "proof"]
        assert spawn("check", EXAMPLES / "virus.pomc", *flags, env={"PYTHONHASHSEED": seed}).status == 0
    first, second = ({path.name: path.read_bytes() for path in (tmp_path / seed).iterdir()} for seed in "12")
    assert len(first) == 8
    assert first == second


def test_the_version_line_tells_the_kind_so_pipes_work():
    text = spawn("compile", EXAMPLES / "coins.pomc").out
    assert spawn("check", "-", "--json", input=f"# a comment first\n{text}").json["lower"] == "0.666666666666"


@pytest.mark.parametrize(
    ("kind", "version"), [(kind, earlier + 1) for kind in VERSIONS for earlier in range(VERSIONS[kind])]
)
def test_files_of_every_released_version_open(cli, kind, version):
    """These samples are never regenerated. Each but the certificates has the answer 1/4."""
    sample = RELEASED / f"v{version}" / f"sample.{kind.replace('certificate', 'cert')}"
    assert sample.read_text().startswith(f"popac {kind} {version}\n")
    if kind == "certificate":
        assert cli("verify", sample).status == 0
        return
    answer = cli("check", sample, *[sample.with_suffix(".popa")] * (kind == "opba"), "--json").json
    assert Fraction(answer["lower"]) <= Fraction(1, 4) <= Fraction(answer["upper"]) < Fraction("0.2500001")


@pytest.mark.parametrize("kind", ["popa", "product", "eqs"])
def test_a_released_part_of_a_model_opens(cli, kind):
    """The sample is fitted to a conditional question, and truncated."""
    answer = cli("check", RELEASED / "v2" / f"part.{kind}", "--json").json
    assert Fraction(answer["lower"]) <= Fraction(1, 4) <= Fraction(answer["upper"]) < Fraction("0.2500001")
    assert (answer["cut_off"], answer["given"]) == (14, "XNu [main| n > 0]")


def test_keep_adds_a_proposition_that_a_formula_would_miss(cli):
    cli("compile", EXAMPLES / "coins.pomc", "-o", "plain.popa")
    run = cli("check", "plain.popa", "-f", "XNu [main|(second)==1]")
    assert run.status == 2
    assert "--keep '[main| second == 1]'" in run.err
    cli("compile", EXAMPLES / "coins.pomc", "--keep", "[main| second == 1]", "-o", "more.popa")
    assert cli("check", "more.popa", "-f", "XNu [main|(second)==1]", "--json").json["lower"] == "0.666666666666"


def test_keep_reads_pasted_text_as_a_formula_does():
    pasted = popac.compile(EXAMPLES / "coins.pomc", keep=["[main|\u00a0second]"]).text
    assert '"[main| second]"' in pasted


def test_an_automaton_compiles_without_a_model(cli):
    assert cli("compile", "-f", "XNu [main| first]", "-o", "f.opba").status == 0
    assert cli("check", "f.opba", EXAMPLES / "coins.pomc", "--json").json["lower"] == "0.666666666666"
    assert cli("check", "f.opba").status == 2


@pytest.mark.parametrize(
    ("formula", "value"),
    [(None, 1), ("F gave_up", "1/7"), ("N XNu exc", "1/4"), ("F (exc And F (han And XNd exc))", "1/32")],
)
def test_a_hand_written_popa_with_exceptions(formula, value):
    assert_encloses(popac.check(EXCEPTIONS, formula), Fraction(value))


@pytest.mark.parametrize("up", [Fraction(1, 3), Fraction(1, 2), Fraction(2, 3), Fraction(9, 10)])
def test_a_one_counter_random_walk(up):
    text = (EXAMPLES / "random-walk.popa").read_text().replace("rise 2/3 fall 1/3", f"rise {up} fall {1 - up}")
    result = popac.check(text)
    assert_encloses(result, min(1, (1 - up) / up))
    assert result.expected_time == ("finite" if up < 0.5 else "infinite" if up == 0.5 else None)
    assert_encloses(popac.check(text, "N (up And N down)"), up * (1 - up))


def refusal(text, old, new):
    assert text.count(old) == 1
    with pytest.raises(popac.InputError) as caught:
        popac.compile(text.replace(old, new))
    (error,) = caught.value.diagnostics
    return error.message, error.place.text.strip()


@pytest.mark.parametrize(
    ("old", "new", "message", "line"),
    [
        ("throw 0.25", "throw 0.2", "sum to 19/20", "push work"),
        ("push try -> work", "push try -> wrok", "unknown state `wrok`", "push try"),
        ("han  < > < =", "han  < > <", "nothing relates `han` to `exc`", "precedence han"),
        ("precedence exc  > > > >\n", "", "`exc` has no row", "labels"),
        ("pop throw work -> throw\n", "", "can reach a pop move", "state throw"),
        ("shift return -> popped\n", "", "can reach a shift move", "state return"),
        ("pop throw work -> throw", "pop throw work -> finish", "precedence condition", "pop throw work"),
        ("\nend\n", "\n", "truncated", "pop popped idle"),
        ("popa 1", "popa 9", "version 9", "popac popa"),
        ("state idle ret", "state try ret", "given twice", "state try ret"),
        ("push idle -> popped", "push main -> popped", "given twice", "push main -> popped"),
        ("ret gave_up", "ret gaveup", "unknown proposition", "state quit"),
        ("initial main\n", "", "`initial STATE` is missing", "end"),
        ("push main -> try", "psuh main -> try", "unknown line", "psuh"),
        ("throw 0.25", "throw", "expected `push STATE", "push work"),
        ("return 3/4", "return 3/0", "expected a number", "push work"),
    ],
)
def test_the_popa_verifier_names_the_line(old, new, message, line):
    found, where = refusal(EXCEPTIONS, old, new)
    assert message in found
    assert where.startswith(line)


OPBA = """popac opba 1
bit ever stratum 1 = either
bit never stratum 2 = neither
chain far stratum 2 = up never
gate here = atom obs
gate later = next ever
gate either = or here later
gate neither = not either
initial never
accept least
end"""
PRODUCT = """popac product 1
item yes
item no
item stay
initial yes holds
initial no fails
rule yes = 1/3 stay
rule no = 2/3
rule stay = 1 stay
bottom stay : stay
peers stay : stay
end"""
EQS = "popac eqs 1\nanswer p = y\nx = 1/4 + 1/2 * x^2\ny = 1 - x\nend"


def test_a_hand_written_product():
    assert_encloses(popac.check(PRODUCT), Fraction(1, 3))


@pytest.mark.parametrize(
    ("text", "old", "new", "message", "line"),
    [
        (OPBA, "never stratum 2", "never stratum 1", "under a negation", "bit never"),
        (OPBA, "next ever", "next never", "reads one of stratum 2", "bit ever"),
        (OPBA, "far stratum 2", "far stratum 1", "reads one of stratum 2", "chain far"),
        (OPBA, "or here later", "or here neither", "only gates above", "gate either"),
        (OPBA, "accept least\n", "", "`accept least` is missing", "end"),
        (OPBA, "initial never", "initial nevr", "unknown bit", "initial"),
        (PRODUCT, "rule no = 2/3\n", "", "no rule derives `no`", "item no"),
        (PRODUCT, "1/3 stay", "1/3 sty", "unknown item", "rule yes"),
        (PRODUCT, "peers stay : stay", "peers stay : yes", "seed must be one of the peers", "bottom"),
        (PRODUCT, "stay = 1 stay", "stay = 1", "exactly one member", "item stay"),
        (EQS, "x^2", "z^2", "unknown variable `z`", "x ="),
        (EQS, "x^2", "y", "depends on itself", "y ="),
        (EQS, "1/4 +", "1/4 -", "expected a term", "x ="),
        (EQS, "y = 1 - x", "x = 1", "given twice", "x = 1"),
        (EQS, "\nend", "\nend\nz = 1", "more after `end`", "z = 1"),
    ],
)
def test_the_other_verifiers_name_the_line(text, old, new, message, line):
    found, where = refusal(text, old, new)
    assert message in found
    assert where.startswith(line)


ONE_CALL = """popac popa 1
labels call ret spare
precedence call  < = <
precedence ret   > > >
precedence spare < > <
initial enter
state enter call
state leave ret
state after call
push enter -> leave 1/4 enter 3/4
shift leave -> leave
pop leave enter -> leave
end"""


def test_termination_needs_no_moves_after_the_end_but_a_formula_does():
    assert_encloses(popac.check(ONE_CALL.replace("leave 1/4 enter 3/4", "leave")), 1)
    with pytest.raises(popac.InputError, match="can reach a push move"):
        popac.check(ONE_CALL, "F ret")


def test_a_label_that_no_state_has_cannot_break_the_precedence_condition():
    text = ONE_CALL.replace("enter -> leave\n", "enter -> after\n").replace("leave 1/4 enter 3/4", "leave")
    assert popac.check(text).almost_surely
    with pytest.raises(popac.InputError, match="precedence condition"):
        popac.check(text.replace("state after call", "state after call\nstate other spare"))
