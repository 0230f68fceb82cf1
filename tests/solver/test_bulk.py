"""The solver and the checker for arrays, against the ordinary ones on the same system spelled out."""

import random
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from popac.ir.bulk import BulkBounds, BulkSystem, Edges, Inflow
from popac.ir.common.diagnostics import Defect
from popac.ir.common.limits import Monitor
from popac.ir.equations import Answer, System
from popac.solver.bulk import blocks, checker
from popac.solver.bulk.checker import check_in_bulk
from popac.solver.bulk.ladder import refine_in_bulk
from popac.solver.checker import check_certificate


def random_system(rng):
    """Each state but the last has three edges, one of them onwards. Some denominators are too long to be kept."""
    states = rng.randint(3, 25)
    first = Fraction(1, rng.choice([3, 4, 10**60 + 7]))
    probabilities = [Fraction(1, 2), first, Fraction(1, 2) - first]
    edges = [
        (source, source + 1 if kind == 0 else rng.randrange(states), kind)
        for source in range(states - 1)
        for kind in range(3)
    ]
    costs = [probability * rng.choice([0, 1, 10**12]) for probability in probabilities]
    arrays = (np.array(column, np.intc) for column in zip(*edges, strict=True))
    small = System([[], []], [Answer("ends", "=", 0), Answer("cost", "=", 1)])
    outputs = {0: (0, states - 1), 1: (1, states - 1)}
    return BulkSystem(Edges(states, *arrays), probabilities, [(), [Inflow(0, costs)]], outputs, small)


def is_accepted(check, *arguments):
    try:
        check(*arguments)
    except Defect:
        return False
    return True


@pytest.mark.parametrize("seed", range(20))
def test_each_step_narrows_the_bounds_and_passes_the_ordinary_checker(seed):
    solutions = refine_in_bulk(random_system(random.Random(seed)), Monitor())
    for width, solution in zip([1e-9, 1e-19, 1e-29], solutions, strict=False):
        check_certificate(solution.whole_certificate())
        lower, upper = solution.certificate.claims["ends"]
        assert lower <= 1 <= upper < lower + Fraction(width)
    assert width == 1e-29


@pytest.mark.parametrize("seed", range(20))
def test_the_checker_accepts_no_spoiled_bounds_that_the_ordinary_one_refuses(seed):
    rng, refused = random.Random(seed), 0
    solution = next(refine_in_bulk(random_system(rng), Monitor()))
    bounds = solution.bulk
    for _ in range(40):
        digit = rng.choice(rng.choice([*bounds.lower, *bounds.upper, bounds.direction]))
        state = rng.randrange(len(digit) - 1)
        before = digit[state]
        digit[state] = rng.choice([0, before ^ 1, rng.getrandbits(bounds.digit_bits)])
        if is_accepted(check_in_bulk, solution.certificate, bounds, Monitor()):
            check_certificate(solution.whole_certificate())
        else:
            refused += 1
        digit[state] = before
    assert refused > 10


def test_the_checker_tells_a_tie_from_the_last_unit():
    """x0 = 1, and x1 = x0 / 2, in digits of 4 bits."""
    edges = Edges(2, *(np.array([number], np.intc) for number in (0, 1, 0)))
    system = BulkSystem(edges, [Fraction(1, 2)], [()], {}, System([], []))
    solution = next(refine_in_bulk(system, Monitor()))

    def digits(*numbers):
        return [np.array([number >> shift & 15 for number in numbers], np.intc) for shift in (0, 4, 8)]

    def holds(lower, upper, direction=2):
        bounds = BulkBounds(system, 4, 2, [digits(256, lower)], [digits(256, upper)], digits(2, direction))
        return is_accepted(check_in_bulk, solution.certificate, bounds, Monitor())

    assert [holds(128, 128), holds(129, 129), holds(127, 127), holds(128, 128, direction=1)] == [
        True,
        False,
        False,
        False,
    ]


def grid(*lengths):
    """A walk that leaves at the border."""
    matrix = sparse.csr_array((1, 1))
    for length in lengths:
        line = sparse.eye_array(length, k=1) + sparse.eye_array(length, k=-1)
        matrix = sparse.kronsum(matrix, line / (2 * len(lengths)))
    return sparse.csr_array(matrix)


@pytest.mark.parametrize(
    "matrix",
    [
        grid(20, 20, 20),
        grid(60, 60),
        sparse.csr_array(
            sparse.block_array([[None, grid(30, 30)], [sparse.eye_array(900), sparse.eye_array(900) / 1000]])
        ),
        sparse.csr_array(sparse.eye_array(3000, k=-300) / 2 + sparse.eye_array(3000) / 3),
        sparse.csr_array(sparse.kron(sparse.eye_array(200), grid(5)) + sparse.eye_array(1000, k=7) / 10),
    ],
    ids=["space", "plane", "two draws", "levels", "small components"],
)
@pytest.mark.parametrize("iterations", [2, 4000])
def test_every_method_solves_its_shape(matrix, iterations, monkeypatch):
    monkeypatch.setattr(blocks, "_MOST_ITERATIONS", iterations)
    planted = np.linspace(1, 2, matrix.shape[0])
    solver = blocks.BlockSolver(matrix.copy(), Monitor())
    assert np.allclose(solver.times(planted), matrix @ planted)
    assert np.allclose(solver.solve(planted - matrix @ planted), planted, rtol=1e-8)


@pytest.mark.parametrize(("sides", "fills_in"), [((30_000,), False), ((150, 150), False), ((20, 20, 20), True)])
def test_only_a_space_is_iterated_on(sides, fills_in):
    matrix = grid(*sides)
    order = breadth_first_order(matrix, np.ravel_multi_index([side // 2 for side in sides], sides))[0]
    system = sparse.eye_array(len(order), format="csr") - matrix[order][:, order]
    assert blocks._fills_in(system) == fills_in


@pytest.mark.parametrize("bits", [1, 7, 8, 25, 26])
def test_the_checker_s_digits_add_up_to_their_numbers(bits):
    rng = random.Random(bits)
    numbers = [0, 1, 2**64 - 1, 2**200 - 1, *(rng.getrandbits(length) for length in range(1, 200, 3))]
    digits = checker._digits_of(numbers, bits)
    assert all(digit.min() >= 0 and digit.max() < 2**bits for digit in digits)
    for index, number in enumerate(numbers):
        assert sum(int(digit[index]) << bits * position for position, digit in enumerate(digits)) == number
