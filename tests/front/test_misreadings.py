"""First attempts that get an answer to another question, and their sensible neighbours, which stay quiet."""

import pytest

import popac

DIE = "u3 face; main() { u2 n; n = uniform(1, 2); roll(); } roll() { face = uniform(1, 6); }"
EVEN = "u3 face; main() { face = uniform(1, 6); observe face % 2 == 0; }"


@pytest.mark.parametrize(
    ("source", "formula", "words"),
    [
        (DIE, "G n < 3", "(main --> n < 3)"),
        (DIE, "G (face == 6 Or [main| n < 3])", "false outside `main`"),
        (DIE, "[main| n < 3] U face > 0", "false outside `main`"),
        (DIE, "[main| n < 3] U roll", None),
        (DIE, "G (main --> n < 3)", None),
        (DIE, "G ~[main| n == 2]", None),
        (DIE, "G ([main| n == 2] --> [main| n > 1])", None),
        (DIE, "F face == 1 || face == 2", "PRISM reads it as `F (a || b)`"),
        (DIE, "G face < 6 && call", "PRISM reads it as `G (a && b)`"),
        (DIE, "call && face < 3 U face == 6", "`(a && b) U q`"),
        (DIE, "(F face == 1) || face == 2", None),
        (DIE, "F face == 1 || F face == 2", None),
        (DIE, "F face < 3", "`face < 3` is true before any statement"),
        (DIE, "G face > 0", "makes the formula false"),
        (DIE, "face > 0 U face == 6", "first position"),
        (DIE, "face == 6", "`XNu face == 6`"),
        (DIE, "F (ret And face < 3)", None),
        (DIE, "F main", None),
        (EVEN, "XNu face == 2", "not conditioned"),
        (EVEN, "G face < 7", None),
        (EVEN, "XNu ret", None),
        (EVEN, "F (face == 2 And ~obs)", None),
        ("u2 top; main() { observe top < 2; }", None, "`top` is read but never given a value"),
        ("main() { u2[2] a; f(a); } f(u2[2] b) { observe b[0] < 2; }", None, "`a` is read but never"),
        ("main() { u2 a; f(a); observe a; } f(u2 &b) { b = 1; }", None, None),
        ("main(u2 n) { while (n) { n = n - 1; } }", None, "nothing passes a value to `n`"),
        ("f(u2 n) { if (n < 2) { f(n + 1); } }", None, None),
        ("helper() {} main() { helper(); }", None, "`main` never runs"),
        ("start() { main(); } main() {}", None, None),
        ("main() { bool x; x = 1 {50 : 50} 0; }", None, "write 50 and 100"),
        ("main() { bool x; x = 1 {1 : 2} 0; }", None, None),
    ],
)
@pytest.mark.parametrize("optimize", [True, False])
def test_warnings(source, formula, words, optimize):
    found = [
        f"{warning.message}; {warning.hint}" for warning in popac.check(source, formula, optimize=optimize).warnings
    ]
    assert [words in text for text in found] == [True] if words else found == []


@pytest.mark.parametrize("command", [["check"], ["compile"], ["run"], ["infer", "x"]])
def test_strict_makes_a_warning_an_error(cli, write, command):
    write("odd", "main() { bool x; x = 1 {1 : 1} 0; }")
    write("fine", "main() { bool x; x = 1 {1 : 2} 0; }")
    runs = [(name, *flags) for name in ("odd", "fine") for flags in (["--strict"], [])]
    assert [cli(command[0], name, *command[1:], *flags).status for name, *flags in runs] == [2, 0, 0, 0]


@pytest.mark.parametrize(
    ("formula", "message", "hint"),
    [
        ("P=? [ F face=1 ]", "`P=? [...]` is PRISM's", "only the formula"),
        ('P>=0.9 [F "done"]', "`P>=0.9 [...]` is PRISM's", "--at-least 0.9"),
        ('R{"steps"}=? [F face=1]', "`R=? [...]` is PRISM's", "popac"),
        ("S=? [face=1]", "`S=? [...]` is PRISM's", "G F p"),
        ("F<=5 face == 1", "`F<=5` is PRISM's", "steps <= 5"),
        ("call U[0,7] ret", "`U[0,7]` is PRISM's", "steps <= 7"),
        ("HNd (F call)", "`HNd` is a hierarchical", ""),
        ("G HBu (call And ret)", "`HBu` is a hierarchical", ""),
    ],
)
def test_refusals_name_the_notation(formula, message, hint):
    for source, given in ((DIE, formula), (f"formula = {formula};\n{DIE}", None)):
        with pytest.raises(popac.InputError) as caught:
            popac.check(source, given)
        (error,) = caught.value.diagnostics
        assert message in error.message
        assert hint in error.hint


def test_a_literal_may_have_a_plus():
    assert popac.check("u4 x; main() { x = +3 + +4u4; }", "F x == +7").lower == 1
