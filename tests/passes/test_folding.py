"""Folded draws: against -O1, against counting, and by the states that they save."""

import random
from fractions import Fraction
from itertools import product

import pytest
from conftest import InArrays, assert_encloses
from judges import walks

import popac
from popac.compiler.arrays import space
from popac.compiler.passes import folding


@pytest.fixture
def regions(monkeypatch):
    """The list gets the outcomes of each region that is folded."""
    found, add = [], folding._add_folded_draw
    monkeypatch.setattr(folding, "_add_folded_draw", lambda *given: found.append(given[1]) or add(*given))
    return found


def assert_overlap(first, second, source):
    assert (first is None) == (second is None), source
    assert first is None or (first.lower <= second.upper and second.lower <= first.upper), source


@pytest.mark.parametrize("batch", range(4))
@pytest.mark.slow_after(1)
def test_folding_changes_no_answer(batch, regions, monkeypatch, request):
    for seed in range(batch, 40 * request.config.getoption("--seeds"), 4):
        rng = random.Random(seed)
        source = walks.dice_game(rng)
        monkeypatch.setattr(space, "FEWEST_LANES", rng.choice([0, 10**9]))
        names = ["x", "y", rng.choice(["a", "b", "small", "guard", "marks[0] + 2 * marks[1]"])]
        finite = source.replace("paid +=", "paid =")  # -O1 would keep the sum in the state.
        folded, plain = InArrays.infer(finite, *names), popac.infer(finite, *names, optimize=1)
        assert [outcome.values for outcome in folded.outcomes] == [outcome.values for outcome in plain.outcomes], source
        for ours, theirs in zip(folded.outcomes, plain.outcomes, strict=True):
            assert_overlap(ours.probability, theirs.probability, source)
        folded, plain = InArrays.expect(source, "paid"), popac.expect(source, "paid", optimize=1)
        assert_overlap(folded.expectations[0].mean, plain.expectations[0].mean, source)
        assert_overlap(folded.expectations[0].variance, plain.expectations[0].variance, source)
    assert len(regions) >= 10


@pytest.mark.parametrize(
    ("turn", "outcomes"),
    [
        ("x += uniform(1, 6) + uniform(1, 6);", 11),
        ("int r = uniform(1, 100); if (r <= 30) x++; else if (r <= 50) x += 2; else x += 3;", 3),
        ("int sum; for (int i = 0; i < 3; i++) sum += uniform(1, 4); x += sum;", 10),
        ("int a = uniform(1, 6), b = uniform(1, 6); x++; if (x % 2 && a == b) x++;", 2),
    ],
)
def test_outcomes_with_the_same_effect_are_one(turn, outcomes, regions):
    InArrays.infer(f"main() {{ int x; while (x < 20) {{ {turn} }} }}", "x")
    assert [len(region) for region in regions] == [outcomes]


def test_a_battle_of_risk(regions):
    source = """main() {
      int lost;
      for (int i = 0; i < 10; i++) {
        int x = uniform(1, 6), y = uniform(1, 6), z = uniform(1, 6), u = uniform(1, 6), v = uniform(1, 6);
        int high = max(x, max(y, z)), middle = x + y + z - high - min(x, min(y, z));
        if (high <= max(u, v)) lost++;
        if (middle <= min(u, v)) lost++;
      }
    }"""
    losses = 0
    for dice in product(range(6), repeat=5):
        attack, defence = sorted(dice[:3])[1:], sorted(dice[3:])
        losses += sum(attacker <= defender for attacker, defender in zip(attack, defence, strict=True))
    assert_encloses(InArrays.expect(source, "lost").expectations[0].mean, Fraction(10 * losses, 6**5), "1e-8")
    assert [len(region) for region in regions] == [4]


def test_a_fault_or_a_wrap_in_a_region_is_reported_only_if_a_run_meets_it(regions):
    template = "main() {{ int x; u2 n; while (x < 9) {{ x++; if (x == {when}) {{ {statement} x += n; }} }} }}"
    faults, wraps = "n = 2 / (uniform(0, 1) + uniform(0, 1));", "n = uniform(0, 2) + uniform(0, 2);"
    for statement in (faults, wraps):
        assert InArrays.infer(template.format(when=20, statement=statement), "x").warnings == ()
    with pytest.raises(popac.InputError, match="division by zero"):
        InArrays.infer(template.format(when=8, statement=faults), "x")
    (warning,) = InArrays.infer(template.format(when=8, statement=wraps), "x").warnings
    assert ("u2" in warning.message, regions) == (True, [])
