"""Experiments: constants, their sweeps, and the tables and pictures that come of them."""

import csv
from fractions import Fraction

import pytest
from conftest import EXAMPLES, assert_encloses, spawn

import popac

TOSSES = """formula = XNu [main| heads == N];
const N = 2, p = 0.5;
main() { int heads; for (int i = 0; i < N; i++) heads += Bernoulli(p); }"""


@pytest.mark.parametrize("flags", [[], ["--jobs", "2"]])
def test_a_sweep_is_the_product_of_its_settings(write, tmp_path, flags):
    run = spawn(
        "check", write("a", TOSSES), "--set", "N=1..2,4", "--set", "p=0.1..0.3:0.2,1/3", "--json", *flags, cwd=tmp_path
    )
    assert [tuple(answer["constants"].values()) for answer in run.objects] == [
        (n, p) for n in "124" for p in ("0.1", "0.3", "1/3")
    ]
    for answer in run.objects:
        n, p = map(Fraction, answer["constants"].values())
        assert Fraction(answer["lower"]) <= p**n <= Fraction(answer["upper"])


def test_tables_have_a_column_for_each_constant(cli, write):
    lines = cli("check", write("a", TOSSES), "--set", "N=1,3", "--set", "p=0.5").out.splitlines()
    assert lines[0].split() == ["file", "query", "N", "p", "answer", "time"]
    assert lines[2].split()[-5:-2] == ["3", "0.5", "0.1250000000"]
    run = cli("infer", "a", "heads", "--set", "p=1,2")
    assert [line.split() for line in run.out.splitlines()[1:]] == [["1", "2", "1", "1"], ["2", "error"]]
    assert (run.status, "p=2: the probability is 2" in run.err) == (2, True)


@pytest.mark.parametrize(
    ("setting", "status", "message"),
    [
        ("n=3", 2, "did you mean `N`?"),
        ("heads=3", 2, "no constant `heads`"),
        ("N", 2, "NAME=VALUE"),
        ("N=1,p=2", 2, "repeat it"),
        ("N=three", 2, "must be a number"),
        ("N=1e400000", 2, "too many digits"),
        ("N=3..1", 2, "is empty"),
        ("p=0.1..0.9", 2, "needs a step"),
        ("N=1..1e30", 3, "100,000 points"),
    ],
)
def test_bad_settings(cli, write, setting, status, message):
    run = cli("check", write("a", TOSSES), "--set", setting)
    assert (run.status, run.out, message in run.err) == (status, "", True)


def test_the_api_takes_numbers_and_tables():
    assert_encloses(popac.check(TOSSES, constants={"N": 3, "p": 0.1}), Fraction(1, 1000))
    source = "const W; main() { int x = Categorical(W); }"
    for weights in ([1, "1/2"], "[1, 0.5]"):
        assert_encloses(popac.infer(source, "x", constants={"W": weights}).outcomes[0].posterior, Fraction(2, 3))
    with pytest.raises(popac.InputError, match="has no value"):
        popac.compile(source)


def test_text_stays_text_in_a_spreadsheet(cli, write):
    run = cli(
        "check",
        write("=a", TOSSES),
        "--formula=-1 < N And F ret",
        "-f",
        "F [main| heads / 0]",
        "--set",
        "N=-0,2",
        "--set",
        "p=1/3",
        "--csv",
    )
    rows = list(csv.DictReader(run.out.splitlines()))
    assert [(row["file"], row["N"], row["status"]) for row in rows] == [
        ("'=a", n, status) for status in ("ok", "error") for n in "02"
    ]
    assert (rows[0]["formula"], rows[0]["lower"], rows[0]["p"]) == ("'-1 < N And F ret", "1", "0.333333333333333")
    rows = list(csv.DictReader(cli("infer", "=a", "--csv", "--", "-heads").out.splitlines()))
    assert [row["'-heads"] for row in rows] == ["-2", "-1", "0"]


def header_of(run):
    return run.out.splitlines()[0].split(",")


def test_only_the_user_s_colliding_columns_are_renamed(cli, write):
    write("a", "const status = 1, lower = 2, const_status = 3; main() { int seconds = 1, fine; }")
    settings = ["--set", "status=4", "--set", "lower=5", "--set", "const_status=6", "--csv"]
    assert header_of(cli("check", "a", *settings))[:5] == [
        "file",
        "const_const_status",
        "const_lower",
        "const_status",
        "status",
    ]
    run = cli("infer", "a", "seconds", "fine", "lower", *settings)
    (row,) = csv.DictReader(run.out.splitlines())
    assert len(row) == len(header_of(run))
    assert [row[title] for title in ("status", "lower", "expr_lower", "expr_seconds", "fine")] == ["ok", *"5510"]


def test_the_header_has_the_columns_of_later_rows(cli, write):
    write("m/1.pomc", TOSSES)
    write("m/2.pomc", "main() { observe Bernoulli(1/4); }")
    rows = list(csv.DictReader(cli("check", "m", "--csv").out.splitlines()))
    assert [row["rejected_upper"][:4] for row in rows] == ["", "0.75"]
    write("m/3.eqs", (EXAMPLES / "golden-ratio.eqs").read_text())
    rows = list(csv.DictReader(cli("check", "m", "--csv").out.splitlines()))
    assert [row["x_lower"][:5] for row in rows] == ["", "", "0.618"]


def test_a_sweep_of_means_shows_which_rows_miss_the_threshold(cli, write):
    arguments = ["expect", write("a", TOSSES), "heads", "--set", "N=1,3", "--at-least", "1"]
    run = cli(*arguments)
    assert (run.status, [line.split()[-1] for line in run.out.splitlines()]) == (1, ["1", "no", "yes"])
    rows = csv.DictReader(cli(*arguments, "--csv").out.splitlines())
    assert [row["threshold_holds"] for row in rows] == ["false", "true"]


def test_results_are_tables_in_a_notebook():
    assert "<th>heads &lt; 1</th>" in popac.infer(TOSSES, "heads < 1")._repr_html_()
    assert "<td>0.2500000000</td>" in popac.check(TOSSES)._repr_html_()
