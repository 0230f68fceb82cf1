"""Which calls a question cannot see. To it, such a call is no different from a `stm` of the caller.

G (call And search --> XNu found)    =>    a call of `inspect` is invisible, and one of `search` is not
"""

from collections import defaultdict
from collections.abc import Sequence

from popac.compiler.flow.slicing import Slice
from popac.compiler.logic.relevance import Relevance
from popac.ir import ast
from popac.ir.digraph import strong_components
from popac.ir.popa import CALL, RET, STM

# Passing a call is the one thing that recurses on the program, so deeper towers of calls are left visible.
_MOST_NESTED = 40


def invisible_calls(part: Slice, relevance: Relevance, propositions: Sequence[ast.Proposition]) -> set[int]:
    cfg, tests = part.cfg, dict(propositions)
    callees: dict[str, set[str]] = defaultdict(set)
    opaque = set(relevance.stepwise)
    for function, action, _, _ in cfg.points:
        if isinstance(action, ast.Call):
            callees[function].add(action.callee)
        if (isinstance(action, ast.Call) and action.is_query) or (isinstance(action, ast.Skip) and action.is_costly):
            opaque.add(function)

    def blends(caller: str, callee: str) -> bool:
        """Whether each position of the callee itself has the letter of a `stm` in the caller."""
        seen, spots = part.seen[STM, caller], [(label, callee) for label in (CALL, STM, RET)]
        return (
            caller not in relevance.stepwise
            and all(relevance.looks[spot] == relevance.looks[STM, caller] for spot in spots)
            and relevance.counted.isdisjoint(spots)
            and not seen & (part.liveness.written[callee] | ~cfg.program.global_mask)
            and all(tests[name][caller] == tests[name].get(callee) for name in relevance.asked.get((STM, caller), ()))
        )

    names = list(cfg.entries)
    number = {name: index for index, name in enumerate(names)}
    height: dict[str, int] = {}  # of the functions that neither recurse nor hold anything visible
    for first, *others in strong_components([[number[own] for own in callees[name]] for name in names]):
        name = names[first]
        is_plain = (
            not others and name not in opaque and all(own in height and blends(name, own) for own in callees[name])
        )
        if is_plain and (below := max(map(height.__getitem__, callees[name]), default=0)) < _MOST_NESTED:
            height[name] = below + 1
    pairs = {
        (caller, callee)
        for caller in names
        for callee in callees[caller]
        if callee in height and blends(caller, callee)
    }
    return {
        index
        for index, (function, action, _, _) in enumerate(cfg.points)
        if isinstance(action, ast.Call) and not action.is_query and (function, action.callee) in pairs
    }
