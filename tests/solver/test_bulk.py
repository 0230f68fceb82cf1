"""The solver and the checker for arrays, against the ordinary ones on the same system spelled out."""

import random
from bisect import bisect_right
from fractions import Fraction
from itertools import islice, product

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from popac.ir.bulk import (
    BulkBounds,
    BulkSystem,
    Edges,
    Layer,
    LayerBounds,
    LinearSum,
    Products,
    ProductSum,
    Quotients,
)
from popac.ir.certificate import Certificate
from popac.ir.common.diagnostics import Defect
from popac.ir.common.limits import Monitor
from popac.ir.equations import Answer, System
from popac.solver.bulk import blocks, checker, newton
from popac.solver.bulk.checker import check_in_bulk
from popac.solver.bulk.ladder import BulkSolver, IllConditioned
from popac.solver.bulk.ordering import levels_of
from popac.solver.checker import check_certificate

NO_ANSWERS = System([], [])


def indices(*numbers):
    return np.array(numbers, np.intc)


def columns(rows):
    return [indices(*column) for column in zip(*rows, strict=True)]


def solutions_of(system):
    return BulkSolver(Monitor()).refine(system)


def random_system(rng):
    """Each state but the last has three ways on, one of them forwards. Some denominators are too long to be kept.

    In half of the systems a way may call a subcritical recursion, which surely ends.
    """
    states = rng.randint(3, 25)
    first = Fraction(1, rng.choice([3, 4, 10**60 + 7]))
    probabilities = [Fraction(1, 2), first, Fraction(1, 2) - first, Fraction(2, 3), Fraction(1, 3)]
    start, first_call, second_call, exit_state = range(states, states + 4)
    edges = [(start, exit_state, 3), (start, first_call, 4)]
    returns = [(first_call, exit_state, second_call), (second_call, exit_state, exit_state)]
    size, share_of_calls = states + 4, rng.choice([0, 0.3])
    for source, kind in product(range(states - 1), range(3)):
        target = source + 1 if kind == 0 else rng.randrange(states)
        if rng.random() < share_of_calls:
            returns.append((size, exit_state, target))
            target, size = size, size + 1
        edges.append((source, target, kind))
    edges, returns = Edges(*columns(edges)), Products(*columns(returns))
    rewards = [probability * rng.choice([0, 1, 10**12]) for probability in probabilities]
    visits = Layer(size, indices(0, start), [LinearSum(edges, probabilities, 0)], [ProductSum(returns, 0, 0)])
    linear_sums = [LinearSum(edges, probabilities, 1), LinearSum(edges, rewards, 0)]
    earned = Layer(size, indices(), linear_sums, [ProductSum(returns, 1, 0), ProductSum(returns, 0, 1)])
    small = System([[], []], [Answer("ends", "=", 0), Answer("reward", "=", 1)])
    return BulkSystem([visits, earned], {0: (0, states - 1), 1: (1, states - 1)}, small)


def nested_quotients(depth):
    """Each level is 1 over a seventh of the level below. So the last variable is 1 if the depth is even."""
    edges = [(2 * level, 2 * level + 1, 0) for level in range(depth)]
    quotients = [(0, 2 * level + 1, 2 * level + 2) for level in range(depth)]
    sums = [LinearSum(Edges(*columns(edges)), [Fraction(1, 7)], 0)]
    layer = Layer(2 * depth + 1, indices(0), sums, quotients=Quotients(*columns(quotients)))
    return BulkSystem([layer], {0: (0, 2 * depth)}, System([[]], [Answer("ends", "=", 0)]))


def is_accepted(check, *arguments):
    try:
        check(*arguments)
    except Defect:
        return False
    return True


@pytest.mark.parametrize("seed", range(20))
def test_each_step_narrows_the_bounds_and_passes_the_ordinary_checker(seed, monkeypatch):
    monkeypatch.setattr(newton, "_LARGEST_DENSE_BLOCK", 100 * (seed % 2))
    solutions = solutions_of(random_system(random.Random(seed)) if seed else nested_quotients(8))
    for width, solution in zip([1e-9, 1e-19, 1e-29], solutions, strict=False):
        check_certificate(solution.whole_certificate())
        lower, upper = solution.certificate.claims["ends"]
        assert lower <= 1 <= upper < lower + Fraction(width)
    assert width == 1e-29


@pytest.mark.parametrize("seed", range(20))
def test_the_checker_accepts_no_spoiled_bounds_that_the_ordinary_one_refuses(seed):
    rng, refused = random.Random(seed), 0
    solution = next(solutions_of(random_system(rng) if seed > 2 else nested_quotients(3)))
    bounds = solution.bulk
    for _ in range(40):
        digit = rng.choice(rng.choice(rng.choice(bounds.layers)))
        variable = rng.randrange(len(digit))
        before = digit[variable]
        digit[variable] = rng.choice([0, before ^ 1, rng.getrandbits(bounds.digit_bits)])
        if is_accepted(check_in_bulk, solution.certificate, bounds, Monitor()):
            check_certificate(solution.whole_certificate())
        else:
            refused += 1
        digit[variable] = before
    assert refused > 10


def holds(layer, lower, upper, direction):
    """Whether the checker accepts these numerators over 256, in digits of 4 bits."""

    def digits(numbers):
        return [indices(*(number >> shift & 15 for number in numbers)) for shift in (0, 4, 8)]

    system = BulkSystem([layer], {}, NO_ANSWERS)
    bounds = BulkBounds(system, 4, 2, [LayerBounds(digits(lower), digits(upper), digits(direction))])
    return is_accepted(check_in_bulk, Certificate(NO_ANSWERS, [], [], [], {}), bounds, Monitor())


def test_the_checker_tells_a_tie_from_the_last_unit():
    """x0 = 1, x1 = x0 / 2, and x2 = x1 * x1."""
    halving = LinearSum(Edges(*columns([(0, 1, 0)])), [Fraction(1, 2)], 0)
    layer = Layer(3, indices(0), [halving], [ProductSum(Products(*columns([(1, 1, 2)])), 0, 0)])
    exact, direction = [256, 128, 64], [2, 2, 3]
    assert holds(layer, exact, exact, direction)
    assert holds(layer, [256, 127, 63], [256, 129, 66], direction)
    assert not holds(layer, [256, 129, 64], [256, 129, 66], direction)
    assert not holds(layer, [256, 127, 63], [256, 127, 66], direction)
    assert not holds(layer, [256, 127, 64], exact, direction)
    assert not holds(layer, exact, [256, 129, 65], direction)
    assert not holds(layer, exact, exact, [2, 1, 3])
    assert not holds(layer, exact, exact, [2, 2, 2])


def branching(fork):
    """x0 = 1, x1 = fork * x0, x2 = x1 * x3, and x3 = (1 - fork) * x0 + x2 * x3."""
    sums = [LinearSum(Edges(*columns([(0, 1, 0), (0, 3, 1)])), [fork, 1 - fork], 0)]
    return Layer(4, indices(0), sums, [ProductSum(Products(*columns([(1, 3, 2), (2, 3, 3)])), 0, 0)])


def test_the_checker_refuses_the_greater_fixed_point_as_a_lower_bound():
    layer, greater = branching(Fraction(3, 4)), [256, 192, 192, 256]
    assert holds(layer, [256, 192, 63, 84], greater, [1, 2, 80, 100])
    assert not any(holds(layer, greater, greater, [1, 2, step, 100]) for step in range(1, 256))


def test_the_checker_refuses_a_quotient_on_a_cycle():
    """x0 = 1, x1 = x2 and x2 = x0 / x1 has the bounds 1, but no least solution."""
    copy = LinearSum(Edges(*columns([(2, 1, 0)])), [Fraction(1)], 0)
    on_a_cycle = Layer(3, indices(0), [copy], quotients=Quotients(*columns([(0, 1, 2)])))
    on_none = Layer(3, indices(0), [copy], quotients=Quotients(*columns([(0, 0, 2)])))
    assert [holds(layer, [256] * 3, [256] * 3, [1, 2, 1]) for layer in (on_none, on_a_cycle)] == [True, False]


def complete_tree(depth):
    """Each level makes two calls of the level below, and has a rare exit too. Every call returns."""
    edges, returns = [], []
    for level in range(depth):
        below, rare_below, joined, usual, rare = range(3 * level, 3 * level + 5)
        returns += [(below, below, joined), (below, rare_below, joined), (rare_below, below, joined)]
        returns.append((rare_below, rare_below, rare))
        edges += [(joined, usual, 0), (joined, usual, 1), (joined, rare, 2)]
    size = 3 * depth + 2
    edges, returns = Edges(*columns([*edges, (size, 0, 0), (size, 0, 1), (size, 1, 2)])), Products(*columns(returns))
    shares = [Fraction(1, 7), Fraction(5, 7) + Fraction(1, 11), Fraction(1, 7) - Fraction(1, 11)]
    visits = Layer(size + 1, indices(size), [LinearSum(edges, shares, 0)], [ProductSum(returns, 0, 0)])
    small = System([[], [], [(Fraction(1), (0,)), (Fraction(1), (1,))]], [Answer("ends", "=", 2)])
    return BulkSystem([visits], {0: (0, size - 2), 1: (0, size - 1)}, small)


@pytest.mark.parametrize("depth", [5, 20, 30, 40])
def test_a_deep_tree_gets_narrow_bounds_although_each_level_doubles_the_errors(depth):
    for solution in islice(solutions_of(complete_tree(depth)), 5):
        check_certificate(solution.whole_certificate())
        lower, upper = solution.certificate.claims["ends"]
        assert lower <= 1 <= upper
    assert upper - lower < Fraction(1, 10**12)


def test_a_critical_system_gets_no_bounds():
    with pytest.raises(IllConditioned):
        next(solutions_of(BulkSystem([branching(Fraction(1, 2))], {}, NO_ANSWERS)))


@pytest.mark.parametrize("seed", range(10))
def test_a_block_reads_only_earlier_blocks_and_its_own_cycles(seed):
    rng = random.Random(seed)
    uses = [(rng.randrange(40), rng.randrange(40)) for _ in range(rng.choice([30, 50]))]
    order, block_ends, is_cyclic = levels_of(40, *columns(uses), Monitor())
    block_of = {int(variable): bisect_right(block_ends, position) for position, variable in enumerate(order)}
    assert len(block_of) == 40
    for factor, reader in uses:
        assert block_of[factor] < block_of[reader] + is_cyclic[block_of[reader]]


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
