"""Files as people save them, files that cannot be read, and the stated limits."""

import os
import random
import re
import sys
from pathlib import Path

import pytest
from conftest import EXAMPLES, ROOT, spawn
from samples import COINS, COUNTER, EXCEPTIONS, VALID

import popac

SAVED = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian without a mark": lambda text: text.encode("utf-16-be"),
    "latin-1": lambda text: text.encode("latin-1"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace("  ", "\t").encode(),
    "non-breaking spaces": lambda text: text.replace(" ", "\u00a0").encode(),
    "no final newline": lambda text: text.rstrip().encode(),
}


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("stage", [None, "popa", "opba", "product", "equations"])
def test_files_as_people_save_them(cli, write, way, stage):
    text = popac.compile(COINS, emit=stage).text if stage else COINS
    name = write("saved", SAVED[way]("# café\n" + text))
    model = [write("model", popac.compile(COINS).text)] if stage == "opba" else []
    assert cli("check", name, *model, "--json").json["lower"] == "0.666666666666"


@pytest.mark.parametrize(
    ("files", "arguments", "message"),
    [
        ({}, ["check", "a"], "cannot read a: no such file"),
        ({"a": ""}, ["check", "a"], "a is empty"),
        ({"a": "// nothing\n"}, ["check", "a"], "empty, except for comments"),
        ({"d/notes.txt": ""}, ["check", "d"], "the folder d has no"),
        ({"a": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"}, ["check", "a"], "binary file"),
        ({"a": COINS}, ["compile", "a", "-o", "no/out"], "cannot write no/out"),
        ({"a": COINS}, ["compile", "a", "-o", "a"], "it is an input"),
        ({"a": COINS}, ["check", "a", "--dump-dir", "a"], "cannot write a"),
        ({"a": COINS}, ["check", "a", "--eps", "0"], "eps must lie between"),
        ({"a": COINS}, ["check", "a", "--eps", "tiny"], "--eps must be a number"),
        ({"a": COINS}, ["compile", "a", "--emit", "ast", "--format", "dot"], "has the format text, not `dot`"),
        ({"a": "popac graph 1\nend"}, ["check", "a"], "only for reading"),
        ({"a": "popac eqs 1\nx = 1\nend"}, ["check", "a", "-f", "T"], "kind `eqs`"),
        ({"a": COINS}, ["verify", "a"], "not a certificate"),
    ],
)
def test_one_clear_line(cli, write, files, arguments, message):
    for name, content in files.items():
        write(name, content)
    run = cli(*arguments)
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert message in run.err


def test_includes(cli, write):
    header, _, program = COINS.partition("program:")
    write("models/parts/program.inc", 'program:\ninclude = "../body.inc";')
    write("models/body.inc", program)
    assert cli("check", write("models/a.pomc", f'{header}include = "parts/program.inc";')).status == 0
    write("models/body.inc", 'include = "a.pomc";')
    assert "circular include" in cli("check", "models/a.pomc").err
    os.remove("models/body.inc")
    assert "program.inc:2:1" in cli("check", "models/a.pomc").err


def test_a_failure_leaves_the_output_as_it_was(cli, write):
    write("out", "before")
    assert cli("compile", write("a.pomc", "main() { u2 x; x = 1 / x; }"), "-o", "out").status == 2
    assert {path.name: path.read_text() for path in Path().glob("[!a]*")} == {"out": "before"}


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on file size")
def test_a_full_disk_leaves_no_half_written_file(tmp_path):
    import resource
    import signal

    def cap():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    run = spawn(
        "compile",
        EXAMPLES / "coins.pomc",
        "-o",
        "out",
        cwd=tmp_path,
        preexec_fn=cap,
        env={"PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert (run.status, list(tmp_path.iterdir())) == (2, [])


LIMITS = {
    "blocks": (lambda n: f"main() {{ {'if (true) {' * n}{'}' * n} }}", None, 199, 201),
    "bodies": (lambda n: f"main() {{ bool x; {'if (x) ' * n} x = 1; }}", None, 199, 20000),
    "conditionals": (lambda n: f"main() {{ observe {'1 ? ' * n}1{' : 0' * n}; }}", None, 500, 20000),
    "constant": (lambda n: f"const K = {' * '.join(['1e1000'] * n)}; main() {{}}", None, 10, 30),
    "int": (
        lambda n: f"main() {{ int x = 1; for (int i = 0; i < {n}; i++) x *= 2; observe x % 3; }}",
        lambda n: "XNu ret",
        70,
        80,
    ),
    "brackets": (lambda n: f"main() {{ bool x; x = {'(' * n}1{')' * n}; }}", None, 199, 5000),
    "chain": (lambda n: f"main() {{ u16 x; x = x{' + 1' * n}; }}", None, 990, 1001),
    "negations": (lambda n: f"main() {{ bool x; x = {'!' * n}x; }}", None, 990, 5000),
    "width": (lambda n: f"main() {{ u{n} x; x = x - 1; }}", None, 4096, 10**30),
    "literal": (lambda n: f"main() {{ observe {'9' * n}; }}", None, 1200, 9000),
    "array": (lambda n: f"u8[{n}] a; main() {{ a[{n} - 1] = 1; }}", None, 65536, 65537),
    "frame": (lambda n: f"u4096[{n}] a; main() {{}}", None, 256, 257),
    "statements": (lambda n: f"u4096[255] a; main() {{ bool x; {'x = 1; ' * n} }}", None, 100, 4200),
    "file": (lambda n: "main() {}" + " " * n, None, 1000, 1 << 20),
    "temporal operators": (lambda n: "main() {}", lambda n: "N " * n + "stm", 256, 257),
    "formula depth": (lambda n: "main() {}", lambda n: "~" * n + "call" + " Or ret" * (n // 100), 980, 1001),
}


@pytest.mark.parametrize("name", LIMITS)
def test_limits(name):
    source, formula, allowed, refused = LIMITS[name]
    assert popac.check(source(allowed), formula and formula(allowed)).status == "ok"
    assert popac.compile(source(allowed), formula and formula(allowed), emit="cfg").text
    with pytest.raises(popac.LimitError):
        popac.check(source(refused), formula and formula(refused))


def test_long_flat_programs_need_no_nesting():
    arms = " else ".join(f"if (x == {value}) {{ y = 1; }}" for value in range(1, 1200))
    assert popac.check(f"main() {{ u16 x; bool y; x = 1199; {arms} }}", "F [main| y]").lower == 1


def test_the_state_limit_names_the_widest_variables(cli, write):
    run = cli("check", write("a.pomc", COUNTER), "-O1", "--max-states", "500", "--json")
    assert (run.status, run.json["status"]) == (3, "inconclusive")
    assert re.search(r"more than 500 states.*most values are `steps` in `main` \(\d+\)", run.err)


def test_the_state_limit_covers_the_product():
    with pytest.raises(popac.LimitError, match="stage `product`"):
        popac.check("bool g; main() { while (true) { g = Bernoulli(1, 2); } }", "N " * 30 + "g", max_states=500)


def test_the_state_limit_covers_draws_that_lead_to_few_states():
    with pytest.raises(popac.LimitError, match="values drawn"):
        popac.check("main() { u12 x, y; x = uniform(0, 1999); y = uniform(0, 1999); observe x == y; }", max_states=9000)


def test_the_time_limit_stops_endless_work(cli, write):
    run = cli("check", write("a.pomc", COUNTER), "--timeout", "0.2")
    assert run.status == 3
    assert "time limit of 0.2 s" in run.err


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on address space")
def test_a_huge_draw_is_refused_under_a_memory_cap():
    import resource

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))

    run = spawn("check", "-", input="main() { u32 x; x = uniform(0, 4000000000); observe x; }", preexec_fn=cap)
    assert run.status == 3
    assert "4,000,000,001 values" in run.err


def mutated(rng, text):
    pieces = re.findall(r"\w+|\s+|.", text)
    junk = [
        '"',
        "-",
        "0",
        "1/0",
        "1e9999",
        "9" * 30,
        "@",
        "*",
        "=",
        "\n",
        "é",
        "\\",
        "(",
        "{",
        "end",
        "::",
        "\x1b",
        "u0",
        *("int", "const", "for", "return", "break", "++", "+=", "?", ":", "[", "]", ",", "&", "0.5", "len", "query"),
    ]
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(pieces))
        other = rng.choice(pieces if rng.random() < 0.7 else junk)
        pieces[at : at + rng.choice([0, 1, 1, 1, 5])] = rng.choice([[], [other], [other]])
    lines = "".join(pieces).split("\n")
    if rng.random() < 0.2:
        lines[rng.randrange(len(lines))] = rng.choice(lines)
    return "\n".join(lines)


def originals():
    source = (ROOT / "tests" / "golden" / "tree.pomc").read_text()
    stages = {stage: popac.compile(source, emit=stage).text for stage in ("popa", "opba", "product", "equations")}
    programs = {path.stem: path.read_text().split("\n", 1)[1] for path in (ROOT / "tests" / "golden").glob("*.pomc")}
    return {**programs, **stages, "exceptions": EXCEPTIONS, "certificate": VALID}


KINDS = ["retry", "sugar", "tree", "conversions", "popa", "opba", "product", "equations", "exceptions", "certificate"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow_after(3)
def test_mutations_give_only_answers_and_diagnostics(cli, write, kind, seed=0, count=100):
    """The `cli` fixture fails on an internal error."""
    rng, texts = random.Random(seed), originals()
    model = [write("model", texts["popa"])] if kind == "opba" else []
    flags = ["--json", "--explain", "--max-states", "2000", "--validate", "exact", "--z3-timeout", "1"]
    statuses = set()
    for _ in range(count):
        name = write("mutant", mutated(rng, texts[kind]))
        run = cli("verify", name) if kind == "certificate" else cli("check", name, *model, *flags)
        assert run.status in (0, 1) or run.err
        statuses.add(run.status)
    assert {0, 2} <= statuses
