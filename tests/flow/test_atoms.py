"""-O2 has an atom only where the formula asks for it. It must not evaluate one elsewhere, or call it never true."""

from fractions import Fraction

import pytest
from conftest import assert_encloses

import popac

LEVELS = pytest.mark.parametrize("level", [0, 1, 2])


@LEVELS
@pytest.mark.parametrize(
    ("body", "formula"),
    [
        ("if (Bernoulli(1/2)) n = 2;", "F [| 6 / n == 3]"),
        ("if (Bernoulli(1/2)) n = 2;", "[| 6 / n == 6] W [| 6 % n == 1]"),
        ("if (Bernoulli(1/2)) n = 2;", "G [| a[n - 1] < n - 1 || n == 1] And ~F n == 2"),
        ("observe Bernoulli(1/2);", "XNu (obs And [| 6 / n == 6])"),
        ("observe Bernoulli(1/2); n = 0;", "XNu (obs And [| 6 / n == 6])"),
        ("observe Bernoulli(1/2);", "F (obs And [| a[n - 1] == 0])"),
    ],
)
def test_no_atom_is_evaluated_on_dead_variables(body, formula, level):
    source = f"int n = 1; int[2] a = [0, 0]; main() {{ {body} }}"
    if "n = 0" in body and level < 2:
        with pytest.raises(popac.InputError, match="division by zero"):
            popac.check(source, formula, optimize=level)
    else:
        assert_encloses(popac.check(source, formula, optimize=level), Fraction(1, 2))


@LEVELS
@pytest.mark.parametrize(
    ("source", "formula"),
    [
        ("int g; main() { g = 1; g = 0; }", "G (ret --> ~(g == 1))"),
        ("int g; main() { g = 1; g = 0; }", "G (call And main --> XNu ~(g == 1))"),
        ("main() { f(); query g(); } f() {} g() {}", "G (qry --> ~f)"),
        ("main() { f(); query g(); } f() { g(); } g() {}", "G (qry --> ~(f Or ret))"),
        ("u2 n; main() { n = 1; observe n; }", "F [| n - 1 == 0 && n]"),
    ],
)
def test_an_atom_that_holds_somewhere_is_not_called_never_true(source, formula, level):
    warnings = popac.check(source, formula, optimize=level).warnings
    assert [warning.message for warning in warnings if "never true" in warning.message] == []


@pytest.mark.parametrize("formula", ["F x > 0", "G x == 0", "x == 0 U x > 0", "x == 0 W x > 0"])
def test_the_verdicts_that_hide_a_later_fault(formula):
    source = "int x; main() { x = 1; int y = 1 / (x - 1); }"
    assert popac.check(source, formula).status == "ok"
    with pytest.raises(popac.InputError):
        popac.check(source, formula, optimize=1)


def test_slicing_keeps_a_fault_that_only_a_large_int_reaches():
    source = f"main() {{ int x = -1; x *= {2**40}; x *= {2**40}; int y = 1 / (x + {2**80}); }}"
    result = popac.check(source)
    assert (bool(result.cut_off), "ends or faults" in result.trusted[0]) == (True, True)
