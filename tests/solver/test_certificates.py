"""`popac verify` accepts what `popac check` writes, and rejects each kind of tampering."""

import subprocess
import sys
from pathlib import Path

import pytest
from conftest import EXAMPLES, branching
from samples import VALID

from popac.ir.common.limits import Monitor
from popac.ir.common.source import Source
from popac.ir.text.certificate import read_proof
from popac.ir.text.reader import Reader
from popac.solver import second_opinion

BOUNDS = {
    "lower bound too high": ("x 49/100 51/100 1", "x 101/200 51/100 1"),
    "upper bound too low": ("x 49/100 51/100 1", "x 49/100 99/200 1"),
    "no direction": ("x 49/100 51/100 1", "x 49/100 51/100"),
    "wrong direction": ("a 0.4 0.6 1", "a 0.4 0.6 9"),
    "another coefficient": ("1/3 + 2/3", "1/4 + 2/3"),
    "complement too high": ("rest 49/100 51/100", "rest 1/2 51/100"),
    "complement too low": ("rest 49/100 51/100", "rest 49/100 1/2"),
    "ratio too high": ("share 49/51", "share 50/51"),
    "ratio too low": ("51/49", "50/49"),
    "mass left out": ("mass a b\n", ""),
    "below what the mass leaves": ("a 0.4 0.6", "a 0.4 0.59"),
    "a linear block at any fixed point": ("loop 0 0", "loop 1 1 1"),
    "a critical bound for other equations": ("1/2 + 1/2 * c^2", "2/5 + 3/5 * c^2"),
    "an input with no upper bound": ("x 49/100 51/100 1", "x 49/100 inf 1"),
}
CLAIMS = {
    "claim narrower below": ("p 49/100 51/100", "p 1/2 51/100"),
    "claim narrower above": ("p 49/100 51/100", "p 49/100 1/2"),
    "claim about nothing": ("claim p", "claim r"),
    "claim through a one-sided answer": ("answer p = x", "answer p >= x"),
}


def z3_confirms(text):
    return second_opinion.confirms(read_proof(Reader(Source("a", text), "certificate", Monitor())).certificate)


def test_a_hand_written_certificate_is_valid(cli, write):
    run = cli("verify", write("a.cert", VALID))
    assert run.status == 0
    assert "1 `mass` line" in run.out
    assert z3_confirms(VALID)


@pytest.mark.parametrize("name", BOUNDS | CLAIMS)
def test_tampering_is_rejected(cli, write, name):
    old, new = (BOUNDS | CLAIMS)[name]
    assert VALID.count(old) == 1
    run = cli("verify", write("a.cert", VALID.replace(old, new)))
    assert (run.status, run.out) == (1, "")
    assert "--> a.cert:" in run.err
    assert not z3_confirms(VALID.replace(old, new))


@pytest.mark.parametrize("direction", ["1", "1/1000", "1000", ""])
def test_a_lower_bound_at_a_larger_fixed_point_is_rejected(cli, write, direction):
    text = f"popac certificate 1\nclaim p 1 1\nanswer p = x\nx = 1/3 + 2/3 * x^2\nbound x 1 1 {direction}\nend"
    run = cli("verify", write("a.cert", text))
    assert run.status == 1
    assert "below the least solution" in run.err
    assert not z3_confirms(text)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("end\n", "", "truncated"),
        ("bound c 1 1 1\n", "", "`c` has no bound"),
        ("bound c 1 1 1", "bound c -1 1 1", "expected a number"),
        ("mass a b", "mass a rest", "cannot be in a mass"),
        ("rest = 1 - x", "rest = 1 - share", "depends on itself"),
        ("certificate 1", "certificate 9", "version 9"),
    ],
)
def test_a_malformed_certificate_is_bad_input(cli, write, old, new, message):
    run = cli("verify", write("a.cert", VALID.replace(old, new)))
    assert run.status == 2
    assert message in run.err


@pytest.mark.parametrize("path", sorted(EXAMPLES.iterdir()), ids=lambda path: path.name)
def test_certificates_of_the_examples_travel(cli, path):
    assert cli("check", path, "--certificate", "a.cert", "--eps", "1e-20").status == 0
    assert cli("verify", "a.cert").status == 0


def test_a_certificate_holds_the_support_chain_too(cli, write):
    cli("check", write("a.pomc", branching("1, 3")), "--certificate", "a.cert")
    (claim,) = [line for line in Path("a.cert").read_text().splitlines() if line.startswith("claim calls")]
    assert not claim.endswith("inf")
    assert cli("verify", "a.cert").status == 0


def test_the_checker_shares_no_code_with_the_solver():
    script = "import sys, popac.solver.checker; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert [name for name in loaded if name.startswith("popac.solver.")] == ["popac.solver.checker"]
    assert not {"numpy", "mpmath", "z3"} & set(loaded)
