"""Product to equations.

    item i = 1/2 j + 1/2 k, with j in a bottom component    =>    i = 1/2 * (j * scale) + 1/2 * k

Inside a bottom component the seed is pinned to 1, which gives the other items relative to it. `scale` is the
probability that the seed's node never pops, divided by the sum of the relative values at that node.
"""

from popac.compiler.summary.simplify import simplified
from popac.ir.equations import Answer, Complement, Facts, Ratio, Row, System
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

    scaled: dict[int, int] = {}
    home: dict[int, int] = {}
    for seed, members, peers, leaves in product.bottoms:
        scale = add(Ratio(add(Complement(leaves)), add([(ONE, (peer,)) for peer in peers])))
        scaled |= {member: add([(ONE, (member, scale))]) for member in members}
        home |= dict.fromkeys(members, seed)
    if scaled:
        for item, rules in enumerate(product.rules):
            own = home.get(item)
            rows[item] = [
                (coefficient, tuple([used if home.get(used, own) == own else scaled[used] for used in factors]))
                for coefficient, factors in rules
            ]
        for bottom in product.bottoms:
            rows[bottom.seed] = [(ONE, ())]

    holds, fails = (
        add([(ONE, (scaled.get(item, item),)) for item, verdict in product.initial.items() if verdict is wanted])
        for wanted in (True, False)
    )
    if product.excluded:
        # What meets the condition. If runs are missing, they all might.
        outside = add([(ONE, (scaled.get(item, item),)) for item in product.excluded])
        inside = add(Complement((outside,)) if product.misses_runs else [(ONE, (holds,)), (ONE, (fails,))])
        holds, fails = add(Ratio(holds, inside)), add(Ratio(fails, inside))
    # Two routes to one number check each other. If runs are missing, they still bound it from both sides.
    below, above = (">=", "<=") if product.misses_runs else ("=", "=")
    answers = [Answer("probability", below, holds), Answer("probability", above, add(Complement((fails,))))]
    return simplified(System(rows, answers, product.masses))
