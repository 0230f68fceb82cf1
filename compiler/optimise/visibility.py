"""Which calls a question cannot see. To the question, such a call is no different from a `stm` of the caller.

    G (call And search --> XNu found)    =>    a call of `inspect` is invisible, and one of `search` is not

This holds even if the call fails an `observe`, overflows or never returns: all its positions look like that `stm`.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping

from popac.compiler.flow.liveness import Liveness
from popac.compiler.flow.observation import Observation
from popac.ir import ast
from popac.ir.cfg import Cfg
from popac.ir.common.digraph import strong_components
from popac.ir.popa import CALL, RET, STM

# Passing a call is the one thing that recurses on the program, so calls that nest deeper than this stay visible.
_MOST_NESTED = 40


def invisible_calls(cfg: Cfg, liveness: Liveness, observation: Observation) -> set[int]:
    """The CFG nodes of the invisible calls, in a sliced CFG."""
    relevance, tests = observation.relevance, dict(observation.subjects.propositions)
    callees: dict[str, set[str]] = defaultdict(set)
    opaque = set(relevance.stepwise)  # the functions that hold something visible themselves
    for function, action, _, _ in cfg.nodes:
        if isinstance(action, ast.Call):
            callees[function].add(action.callee)
        if (isinstance(action, ast.Call) and action.is_query) or ast.is_costly(action):
            opaque.add(function)

    def blends(caller: str, callee: str) -> bool:
        """Whether each position of the callee itself has the letter of a `stm` in the caller."""
        callee_sites = [(label, callee) for label in (CALL, STM, RET)]
        changed_or_local = liveness.written[callee] | ~cfg.program.global_mask
        return (
            caller not in relevance.stepwise
            and all(relevance.residuals[site] == relevance.residuals[STM, caller] for site in callee_sites)
            and relevance.counted.isdisjoint(callee_sites)
            and not observation.bits_read[STM, caller] & changed_or_local
            and all(tests[atom][caller] == tests[atom].get(callee) for atom in relevance.asked.get((STM, caller), ()))
        )

    transparent = _transparent_functions(list(cfg.entries), callees, opaque, blends)
    invisible_pairs = {
        (caller, callee) for caller in cfg.entries for callee in callees[caller] & transparent if blends(caller, callee)
    }
    return {
        index
        for index, (function, action, _, _) in enumerate(cfg.nodes)
        if isinstance(action, ast.Call) and not action.is_query and (function, action.callee) in invisible_pairs
    }


def hidden_atoms(cfg: Cfg, invisible: Collection[int]) -> set[str]:
    """The labels, functions and modules that may hold only inside invisible calls."""
    atoms: set[str] = set()
    for index in invisible:
        call = cfg.nodes[index].action
        assert isinstance(call, ast.Call)
        atoms.update(ast.modules_of(call.callee), ["ret"])
    return atoms


def _transparent_functions(
    names: list[str], callees: Mapping[str, set[str]], opaque: set[str], blends: Callable[[str, str], bool]
) -> set[str]:
    """The functions that neither recurse nor hold anything visible, and whose callees do not either."""
    number = {name: index for index, name in enumerate(names)}
    height: dict[str, int] = {}
    for component in strong_components([[number[callee] for callee in callees[name]] for name in names]):
        name = names[component[0]]
        if len(component) > 1 or name in opaque:
            continue
        if all(callee in height and blends(name, callee) for callee in callees[name]):
            height_below = max((height[callee] for callee in callees[name]), default=0)
            if height_below < _MOST_NESTED:
                height[name] = height_below + 1
    return set(height)
