"""Errors and warnings: their words, their places and their hints."""

import pytest
from conftest import EXAMPLES

import popac


def errors_of(source, formula=None, kind=popac.InputError, **options):
    with pytest.raises(kind) as caught:
        popac.check(source, formula, **options)
    return caught.value.diagnostics


def marked(diagnostic):
    place = diagnostic.place
    return place.text[place.column - 1 : place.column - 1 + place.length]


@pytest.mark.parametrize(
    ("body", "message", "span", "hint"),
    [
        ("x = 1 + ;", "expected an expression, found `;`", ";", None),
        ("x = 1 x = 2;", "expected `;`, found `x`", "x", None),
        ("x = (1;", "expected `)`, found `;`", ";", None),
        ("if (x = 1) {}", "expected `)`, found `=`", "=", "`==`"),
        ("x = 1 ? 2;", "expected `:`, found `;`", ";", None),
        ("x = 1 $ 2;", "unexpected character `$`", "$", None),
        ("return x;", "`main` has no result", "return x;", "int main"),
        ("} int g() { return; ", "must return a value", "return;", None),
        ("x = g(); } int g() { if (false) return 1;", "`g` ends without a result", "}", "`return`"),
        ("x = f(x, a);", "`f` has no result", "f(x, a)", "int f"),
        ("break;", "not inside a loop", "break;", None),
        ("x = bernoulli(1, 2);", "no function is named", "bernoulli", "`Bernoulli`"),
        ("x = flip(0.5);", "no function is named", "flip", "`Bernoulli`"),
        ("x = a[x++];", "found `++`", "++", "statement of its own"),
        ("float p = 0.5;", "found `p`", "p", "const"),
        ("const K = 2;", "found `K`", "K", "outside the functions"),
        ("int[2] b = {1, 2};", "found `{`", "{", "square brackets"),
        ("int[] b = [1, 2];", "found `]`", "]", "needs its length"),
        ("int b = 2 ^ 3;", "`^`", "^", "**"),
        ("int b = 1 << 3;", "found `<`", "<", "no shifts"),
        ("int[2] b = [1, 2, 3];", "needs an int[2]", "[1, 2, 3]", "[3]"),
        ("int[2][2] b = [[1, 2], [3]];", "same length", "[3]", "pad"),
        ("int[2][2] b; x = 2; b[0][x] = 1;", "index 2 is out of range", "b[0][x]", "0 to 1"),
        ("int[x] b;", "must be constant", "x", None),
        ("if (x) { int t = 1; } x = t;", "no variable is named `t`", "t", None),
        ("if (x) { int x; }", "declared twice", "x", None),
        ("x = Categorical(0, 0);", "all the weights are 0", "Categorical(0, 0)", None),
        ("x = Categorical(1, -1);", "-1 is negative", "Categorical(1, -1)", None),
        ("x = 1 {0.5} 2 {0.4};", "below 1", "x = 1 {0.5} 2 {0.4};", "takes the rest"),
        ("x = 1; observe x / 2 < 0.7;", "compared with a fraction", "x / 2", "1.0 * a / b"),
        ("x = x & 1;", "expected `;`, found `&`", "&", "`&&`"),
        ("whlie (x) {}", "expected `;`, found `{`", "{", "`while`"),
        ("/* x = 1;", "never closed", "/*", "*/"),
        ("else {}", "expected a statement or `}`, found `else`", "else", None),
        ("} g(y) {", "found `y`", "y", "needs a type"),
        ("x = *;", "non-probabilistic", "*", "uniform"),
        ("try { x = 1; }", "non-probabilistic", "try", "no exceptions"),
        ("throw;", "non-probabilistic", "throw", "no exceptions"),
        ("xx = 1;", "no variable is named `xx`", "xx", "`x`"),
        ("mian();", "no function is named `mian`", "mian", "`main`"),
        ("u2 x;", "declared twice", "x", None),
        ("x = a;", "is an array", "a", "a[0]"),
        ("x[0] = 1;", "not an array", "x[0]", None),
        ("x = 4u2;", "4 does not fit in u2", "4u2", "0 to 3"),
        ("x = 0.5;", "only be a probability", "0.5", None),
        ("f(x);", "takes 2 arguments, not 1", "f(x);", "line 1"),
        ("f(x + 1, a);", "needs a variable", "x + 1", "copied back"),
        ("f(x, &a);", "passed by value", "&a", "drop the `&`"),
        ("f(x, x);", "needs a u2[3]", "x", "is a u2"),
        ("x = uniform(0, 1); x = 3 % x;", "division by zero: 3 % 0", "3 % x", None),
        ("x = 3; x = a[x];", "index 3 is out of range", "a[x]", "0 to 2"),
        ("x = Uniform(1, 1);", "Uniform(1, 1) is an empty range", "Uniform(1, 1)", "stops at b - 1"),
        ("x = 1 {-1 : 2} 0;", "-1 : 2 is negative", "{-1 : 2}", None),
        ("x = 1 {1 : x} 0;", "division by zero in the probability 1 : 0", "{1 : x}", None),
        ("x = 1 {3 : 4} 2 {1 : 2} 0;", "sum to 5/4", "x = 1 {3 : 4} 2 {1 : 2} 0;", None),
    ],
)
def test_errors_in_programs(body, message, span, hint):
    (error,) = errors_of(f"u2[3] a; main() {{ u2 x; {body} }} f(u2 &r, u2[3] v) {{}}")
    assert message in error.message
    assert marked(error) == span
    assert hint in error.hint if hint else not error.hint


def test_a_constant_in_the_style_of_prism():
    with pytest.raises(popac.InputError) as caught:
        popac.check("const double loss = 0.1; main() { }")
    assert "`const loss = 0.1;`" in caught.value.diagnostics[0].hint


@pytest.mark.parametrize(
    ("formula", "message", "span", "hint"),
    [
        ("F tos", "no label, function or variable is named `tos`", "tos", "`toss`"),
        ("F [mian| first]", "no function is named `mian`", "[mian| first]", "`main`"),
        ("F [| first]", "no variable is named `first`", "first", None),
        ("F first == a", "no function has all of", "first == a", None),
        ("call HUd ret", "hierarchical operator", "HUd", "chained to it"),
        ("HNu (call)", "hierarchical operator", "HNu", "chained to it"),
        ("F (call And", "expected a formula, found the end", "", "never closed"),
        ("call -> ret", "expected a formula, found `>`", ">", "`-->`"),
        ("call and ret", "found `and`", "and", "`And`"),
        ("GF call", "found `call`", "call", "`G F`"),
        ("first = 1", "found `=`", "=", "`==`"),
        ("1 + F call", "cannot be part of an arithmetic", "F call", None),
        ("F 1 / first", "division by zero", "1 / first", None),
    ],
)
def test_errors_in_formulas(formula, message, span, hint):
    (error,) = errors_of(EXAMPLES / "coins.pomc", formula)
    assert message in error.message
    assert (error.place.file, marked(error)) == ("<formula>", span)
    assert hint in error.hint if hint else not error.hint


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("formulas = F ret;", "non-probabilistic"),
        ("probabilistic query: quantitive;", "unknown query kind"),
        ("probabilistic query: qualitative;", "needs a formula"),
        ("formula = ret; formula = ret;", "second formula"),
    ],
)
def test_errors_in_headers(header, message):
    (error,) = errors_of(f"{header}\nprogram:\nmain() {{}}")
    assert message in error.message
    assert error.place.line == 1


def test_a_missing_semicolon_is_reported_where_it_belongs():
    (error,) = errors_of("main() {\n  u2 x;\n  x = 1\n\n  x = 2;\n}")
    assert (error.place.line, error.place.column) == (3, 8)


def test_independent_errors_come_together():
    found = errors_of("main() {\n  p = q + r;\n  if (s) { g(); }\n}\nmain() {}")
    assert [marked(error) for error in found] == ["p", "q", "r", "s", "g", "main"]


def test_the_terminal_form_and_the_json_form(cli, write):
    write("lib/part.inc", "// a helper\nf() {\n\tu2 x;\n\tx = y;\n}\n")
    run = cli("check", write("a.pomc", 'main() { f(); }\ninclude = "lib/part.inc";\n'), "--json")
    assert run.err.replace("./", "").splitlines()[:5] == [
        "error: no variable is named `y`",
        " --> lib/part.inc:4:6",
        "  |",
        "4 |     x = y;",
        "  |         ^",
    ]
    assert (run.status, run.json["status"], run.json["error"]["line"], run.json["error"]["column"]) == (
        2,
        "error",
        4,
        6,
    )


def test_a_fault_shows_a_shortest_execution():
    source = """main() { u2 x; x = uniform(0, 3); if (x == 1) { x = 2; x = 1; x = 0; } pick(x); observe 1 / x; }
    pick(u2 &x) { if (x == 3) { x = 0; } else { x = 1; } }"""
    (error,) = errors_of(source)
    assert [line.split()[2:4] for line in error.notes[1:]] == [
        ["call", "main"],
        ["stm", "main:"],
        ["call", "pick:"],
        ["stm", "pick:"],
        ["ret", "pick"],
    ]
    assert "draws x = 3" in error.notes[2]


@pytest.mark.parametrize(
    ("source", "formula", "message", "span"),
    [
        ("main() { u2 x; while (true) { x = x + 3; observe x; } }", None, "3 + 3 wraps around to 2 in u2", "x + 3"),
        ("main() { s4 x; x = 1; observe x < 8; }", None, "8 becomes -8", "x < 8"),
        ("main() { bool b; b = 2; }", None, "2 becomes 0", "2"),
        ("main() { u8 x; x = 2u8 * 3 / 2; }", None, "POPACheck reads it", "2u8 * 3 / 2"),
        ("main() { bool x; f(); } f() { bool x; x = 1; }", "F x", "declared in `main` and `f`", "x"),
        ("bool f; main() { f(); } f() {}", "F f", "means the function here", "f"),
        (
            "main() { u2 n; n = 0; query f(n); } f(u2 n) { observe n; }",
            None,
            "never be accepted when n=0",
            "query f(n);",
        ),
        ("main() { u2 x; x = 1; }", "G ~[main| x == 2]", "`[main| x == 2]` is never true", "[main| x == 2]"),
    ],
)
@pytest.mark.parametrize("optimize", [True, False])
def test_warnings(source, formula, message, span, optimize):
    (warning,) = popac.check(source, formula, optimize=optimize).warnings
    assert message in warning.message
    assert marked(warning) == span


def test_what_is_unreachable_or_explicit_gives_no_warning():
    source = "main() { u2 x; if (x) { x = x + 3; x = 1 / 0; } x = (2 * 1) / 2; x = 1 {2 * 1 / 3} 0; }"
    assert popac.check(source).warnings == ()


@pytest.mark.parametrize(("formula", "hint"), [("F [x >= 1]", "write `F (...)`"), ("G ([x > 2])", "[main| x > 2]")])
def test_square_brackets_around_an_atom_get_a_hint(formula, hint):
    with pytest.raises(popac.InputError) as caught:
        popac.check("int x; main() { x++; }", formula)
    assert hint in caught.value.diagnostics[0].hint
