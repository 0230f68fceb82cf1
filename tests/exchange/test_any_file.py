"""What holds for every format of another tool: it is recognised, and no damage to a file causes a crash."""

import gzip
import json
import random
import re

import pytest
from conftest import EXAMPLES, branching
from test_chains import COIN
from test_grammars import ptsv
from test_storm import JANI, LADDER, needs_storm

import popac

GRAMMAR = (EXAMPLES / "sentences.pcfg").read_text("utf-8")
PPDA = ptsv("p X (a) -> q Y X. (p, X, 1 - a, (p, pop)) q Y (0.5) -> p.", "q0 := p\ngamma0 := X", "pPDA", "let a = 1/4")
_NOISE = [
    "",
    "",
    "\n",
    " ",
    "[",
    "]",
    "(",
    ")",
    "'",
    '"',
    "|",
    "\\",
    "#",
    ":",
    "@",
    "%",
    "-",
    "0",
    "1e999999",
    "9" * 5000,
    "٣",
    "²",
    "/0",
    "\u2028",
]


def mutated(text, rng):
    pieces = re.findall(r"\w+|\s+|.", text)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(pieces))
        pieces[at : at + rng.randint(0, 2)] = [rng.choice(_NOISE if rng.random() < 0.7 else pieces)]
    return "".join(pieces[: rng.randrange(len(pieces)) if rng.random() < 0.1 else None])


def assert_survives_mutations(cli, write, name, text, flags, seed, count):
    rng, statuses = random.Random(seed), set()
    for _ in range(count):
        run = cli("check", write(name, mutated(text, rng)), *flags, "--json", "--timeout", "20")
        assert "internal error" not in run.out
        assert (run.json["status"] == "error") == (run.status == 2)
        statuses.add(run.status)
    assert 2 in statuses


@pytest.mark.slow_after(3)
@pytest.mark.parametrize(
    ("name", "text"), [("a.pcfg", GRAMMAR), ("a.ptsv", PPDA), ("a.drn", COIN)], ids=["pcfg", "ptsv", "drn"]
)
@pytest.mark.parametrize("seed", range(12))
def test_a_damaged_file_gets_an_answer_or_an_error(cli, write, name, text, seed):
    assert_survives_mutations(cli, write, name, text, ["--until", "done"] if name == "a.drn" else [], seed, 60)


@needs_storm
@pytest.mark.slow
@pytest.mark.parametrize("name", ["a.prism", "a.jani"])
def test_a_damaged_model_for_storm_gets_an_answer_or_an_error(cli, write, name):
    flags = ["--set", "N=2", "--set", "p=0.5", "--set", "slips=1"] if name == "a.prism" else []
    text = LADDER if name == "a.prism" else json.dumps(JANI)
    assert_survives_mutations(cli, write, name, text, [*flags, "-f", "G init"], 0, 30)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("m.tra", "dtmc\n0 1 0.5\n", "explicit format"),
        ("m.txt", "2 3\n0 1 0.5\n", "explicit format"),
        ("m.lab", "#DECLARATION\ninit\n#END\n", "explicit format"),
        ("m.umb", b"index.json\0\0\0", "UMB"),
        ("m.drn.gz", gzip.compress(COIN.encode()), "unpack it"),
        ("m.txt", "HOA: v1\nStates: 1\n", "HOA"),
        ("m.pomc", "prec = call < call;\nformulas = F a;\nopa:\n initials = 0;\n", "POMC"),
        ("m.rmc", "A(1,1);\n", "PReMo"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_format_that_is_not_read_is_named(cli, write, name, content, words):
    run = cli("check", write(name, content))
    assert (run.status, words in run.err, "which popac does not read" in run.err) == (2, True, True)


@pytest.mark.parametrize("name", ["model.pm", "model.drn", "model.pcfg", "model.tra"])
def test_a_program_stays_a_program_under_any_name(cli, write, name):
    program = f"/* S -> 'a' [1]\ndtmc module m endmodule */ formula:call-->T;\ndtmc() {{ f(); }} {branching('1/3')}"
    assert cli("check", write(name, program), "--json").json["lower"] == "1"


def test_a_folder_has_the_models_of_other_tools_unless_they_restate_a_program(cli, write):
    files = {"a.pcfg": GRAMMAR, "b.PTSV": PPDA, "c.drn": COIN, "d.pomc": branching("1/3"), "d.prism": LADDER}
    for name, text in files.items():
        write(f"models/{name}", text)
    answers = cli("check", "models", "--json").objects
    assert [(answer["file"][len("models/") :], answer["status"]) for answer in answers] == [
        (name, "ok") for name in files
    ][:4]


def test_the_flags_for_chains_are_refused_elsewhere():
    with pytest.raises(popac.InputError, match="--until is for a Markov chain, and <text> is a grammar"):
        popac.check(GRAMMAR, until="cat")
