"""The public Python API."""

import gc
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from importlib.resources import files

import pytest
from conftest import EXAMPLES, assert_encloses, branching

import popac


def test_every_public_name_exists_and_types_ship():
    assert [getattr(popac, name).__name__ for name in popac.__all__] == popac.__all__
    assert files("popac").joinpath("py.typed").is_file()


def test_a_path_or_text():
    path = EXAMPLES / "coins.pomc"
    for source in (path, str(path), path.read_text()):
        result = popac.check(source, eps=1e-20)
        assert isinstance(result.lower, Fraction)
        assert_encloses(result, Fraction(2, 3), "1e-20")


def test_errors_are_one_family_and_can_be_pickled():
    for source, options, kind in (
        ("no such file", {}, popac.InputError),
        (branching("1, 3"), {"query": "sideways"}, popac.InputError),
        (branching("1, 3"), {"eps": -1}, popac.InputError),
        (branching("1, 3"), {"max_states": 2, "formula": "F G call"}, popac.LimitError),
    ):
        with pytest.raises(popac.PopacError) as caught:
            popac.check(source, **options)
        copy = pickle.loads(pickle.dumps(caught.value))
        assert (type(copy), copy.diagnostics) == (kind, caught.value.diagnostics)


def test_threads_get_their_own_answers_and_the_interpreter_is_restored():
    before = sys.getrecursionlimit(), sys.get_int_max_str_digits(), gc.isenabled()
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda n: popac.check(branching(f"{n}, {n + 1}"), eps="1e-30"), range(2, 14)))
    for n, result in enumerate(results, 2):
        assert_encloses(result, Fraction(1, n), "1e-30")
    assert (sys.getrecursionlimit(), sys.get_int_max_str_digits(), gc.isenabled()) == before
