"""What a program's text shows of the values that an expression can have when the entry function returns.

This range bounds what the truncated runs can add to a mean, so the range must hold on all runs.
"""

from collections.abc import Mapping
from math import inf

from popac.compiler.flow.counters import Increment, Linear
from popac.compiler.flow.ranges import Range, combined, range_of
from popac.compiler.flow.signs import never_negative
from popac.ir.cfg import Cfg


def final_range(form: Linear, cfg: Cfg, increments: Mapping[int, Increment]) -> Range:
    """The range of an expression. `cfg` is without the `increments` of its counters."""
    is_never_negative = never_negative(cfg)
    terms: list[tuple[int, Range]] = []
    for counter, factor in form.counters.items():
        amounts = [increment.amount for increment in increments.values() if increment.counter == counter]
        only_grows = all(map(is_never_negative, amounts))
        terms.append((factor, Range(cfg.program.initial_value(counter) if only_grows else -inf, inf)))
    for factor, term in form.rest:
        low, high = range_of(term)
        terms.append((factor, Range(max(low, 0) if is_never_negative(term) else low, high)))
    total = Range(0, 0)
    for factor, values in terms:
        total = combined("+", [total, combined("*", [Range(factor, factor), values])])
    return total
