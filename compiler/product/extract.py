"""Product to equations.

    item i = 1/2 j + 1/2 k, with j in a bottom component    =>    i = 1/2 * (j * scale) + 1/2 * k

Inside a bottom component the seed is pinned to 1, which gives the other items relative to it. `scale` is the
probability that the seed's node never pops, divided by the sum of the relative values at that node.
"""

from collections.abc import Iterable

from popac.compiler.equations.simplify import simplified
from popac.ir.equations import PROBABILITY, Answer, Complement, Facts, Ratio, Row, System
from popac.ir.popa import ONE
from popac.ir.product import Product, almost_surely


def product_facts(product: Product) -> Facts:
    verdict = almost_surely(set(product.initial.values()), product.misses_runs)
    return Facts(product.query, verdict, None, product.undecided, product.trusted, product.cut_off)


def extract_equations(product: Product) -> System:
    rows: list[Row] = [*product.rules]

    def add(row: Row) -> int:
        rows.append(row)
        return len(rows) - 1

    def add_sum(variables: Iterable[int]) -> int:
        return add([(ONE, (variable,)) for variable in variables])

    absolute: dict[int, int] = {}  # for each item of a bottom component, the variable with its true value
    seed_of: dict[int, int] = {}
    for seed, members, peers, leaves in product.bottoms:
        scale = add(Ratio(add(Complement(leaves)), add_sum(peers)))
        absolute |= {member: add([(ONE, (member, scale))]) for member in members}
        seed_of |= dict.fromkeys(members, seed)
    if absolute:
        for item, rules in enumerate(product.rules):
            # Only the other items of its own component may read a relative value.
            seed = seed_of.get(item, -1)
            rows[item] = [
                (coefficient, tuple([used if seed_of.get(used, seed) == seed else absolute[used] for used in factors]))
                for coefficient, factors in rules
            ]
        for bottom in product.bottoms:
            rows[bottom.seed] = [(ONE, ())]

    holds = add_sum(absolute.get(item, item) for item, verdict in product.initial.items() if verdict)
    fails = add_sum(absolute.get(item, item) for item, verdict in product.initial.items() if not verdict)
    if product.missing is not None:
        # Nothing is subtracted, so a rare condition costs no precision. The runs that are missing may all meet it.
        included = add_sum((holds, fails, product.missing))
        holds, fails = add(Ratio(holds, included)), add(Ratio(fails, included))
    elif product.excluded:
        excluded = add_sum(absolute.get(item, item) for item in product.excluded)
        # The runs that meet the condition. Those that are missing all might.
        included = add(Complement((excluded,))) if product.misses_runs else add_sum((holds, fails))
        holds, fails = add(Ratio(holds, included)), add(Ratio(fails, included))
    # Two routes to one number check each other. If runs are missing, they still bound it from both sides.
    below, above = (">=", "<=") if product.misses_runs else ("=", "=")
    answers = [Answer(PROBABILITY, below, holds), Answer(PROBABILITY, above, add(Complement((fails,))))]
    return simplified(System(rows, answers, product.masses))
