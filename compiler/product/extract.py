"""Product to equations.

    item i = 1/2 j + 1/2 k, with j in a bottom component    =>    i = 1/2 * (j * scale) + 1/2 * k

Inside a bottom component the seed is pinned to 1, which gives the other items relative to the seed. `scale` is the
probability that the seed's node never pops, divided by the sum of the relative values at that node.
"""

from collections.abc import Callable, Iterable, Mapping

from popac.compiler.equations.simplify import simplified
from popac.ir.equations import PROBABILITY, Answer, Complement, Facts, Ratio, Row, System
from popac.ir.popa import ONE
from popac.ir.product import Product, almost_surely


def product_facts(product: Product) -> Facts:
    verdict = almost_surely(set(product.initial.values()), product.misses_runs)
    return Facts(product.query, verdict, None, product.undecided, product.trusted, product.truncated)


def extract_equations(product: Product) -> System:
    system, _ = _whole_system(product)
    return simplified(system)


def item_equations(product: Product) -> System:
    """The system with an answer for the probability of each item, in their order."""
    system, absolute = _whole_system(product)
    answers = [Answer(f"{item}", "=", absolute.get(item, item)) for item in range(len(product.rules))]
    return simplified(system._replace(answers=answers))


def _whole_system(product: Product) -> tuple[System, dict[int, int]]:
    """The system, and for each item of a bottom component the variable with its true value."""
    rows: list[Row] = [*product.rules]
    words: dict[int, str] = {}

    def add(row: Row, meaning: str = "") -> int:
        words[len(rows)] = meaning
        rows.append(row)
        return len(rows) - 1

    def add_sum(variables: Iterable[int], meaning: str) -> int:
        return add([(ONE, (variable,)) for variable in variables], meaning)

    absolute: dict[int, int] = {}
    seed_of: dict[int, int] = {}
    for seed, members, peers, leaves in product.bottoms:
        node = ": ".join(filter(None, [f"the node of {product.name(seed)}", product.note(seed)]))
        stays = add(Complement(leaves), f"the probability of never popping, for {node}")
        relative = add_sum(peers, f"the sum of the relative values at {node}")
        scale = add(Ratio(stays, relative), f"the factor from relative values to probabilities, for {node}")
        absolute |= {member: add([(ONE, (member, scale))]) for member in members}
        seed_of |= dict.fromkeys(members, seed)
    if absolute:
        for item, rules in enumerate(product.rules):
            # Only the other items of the same component may read a relative value.
            seed = seed_of.get(item, -1)
            rows[item] = [
                (coefficient, tuple([used if seed_of.get(used, seed) == seed else absolute[used] for used in factors]))
                for coefficient, factors in rules
            ]
        for bottom in product.bottoms:
            rows[bottom.seed] = [(ONE, ())]

    holds = add_sum(
        (absolute.get(item, item) for item, verdict in product.initial.items() if verdict),
        "the probability that the formula holds",
    )
    fails = add_sum(
        (absolute.get(item, item) for item, verdict in product.initial.items() if not verdict),
        "the probability that the formula fails",
    )
    if product.missing is not None or product.excluded:
        meets = "the probability of the runs that meet the condition, or are missing"
        if product.missing is not None:
            # Nothing is subtracted, so a rare condition costs no precision. The missing runs may all meet the
            # condition.
            included = add_sum((holds, fails, product.missing), meets)
        elif product.misses_runs:
            excluded = [absolute.get(item, item) for item in product.excluded]
            included = add(Complement((add_sum(excluded, "the probability that the condition fails"),)), meets)
        else:
            included = add_sum((holds, fails), "the probability of the condition")
        holds = add(Ratio(holds, included), "the probability that the formula holds, given the condition")
        fails = add(Ratio(fails, included), "the probability that the formula fails, given the condition")
    # Two routes to one number check each other. If runs are missing, the two routes still bound the number from both
    # sides.
    below, above = (">=", "<=") if product.misses_runs else ("=", "=")
    rest = add(Complement((fails,)), "the probability that the formula does not fail")
    answers = [Answer(PROBABILITY, below, holds), Answer(PROBABILITY, above, rest)]
    note = _describer(product, words, absolute)
    notes = {PROBABILITY: f"of {product.query.formula or 'the formula'}"}
    return System(rows, answers, product.masses, note=note, answer_notes=notes), absolute


def _describer(product: Product, words: Mapping[int, str], absolute: Mapping[int, int]) -> Callable[[int], str]:
    item_of = {variable: item for item, variable in absolute.items()}

    def note(variable: int) -> str:
        if words.get(variable):
            return words[variable]
        item = item_of.get(variable, variable)
        kind = "relative value" if variable in absolute else "probability"
        return ": ".join(filter(None, [f"the {kind} of {product.name(item)}", product.note(item)]))

    return note
