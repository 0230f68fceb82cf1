"""Takes the counters out of the state. What is added to a counter becomes a reward.

    comparisons += size - 1;    =>    count (size - 1)

A counter is never stored, so it cannot overflow. What a run adds after it is truncated is missing with that run.
"""

from popac.compiler.flow.counters import find_counters
from popac.compiler.passes.builder import with_actions
from popac.compiler.passes.unit import PassContext, Unit
from popac.ir import ast


def extract_rewards(unit: Unit, context: PassContext) -> Unit:
    subjects = unit.observation.subjects
    if not subjects.counters:
        return unit
    actions = {}
    for index, (counter, amount) in find_counters(unit.cfg).increments.items():
        if counter in subjects.counters:
            # The amount of a counter that nobody asks for is still evaluated, since that may fault.
            actions[index] = ast.Skip((amount,), counter if counter in subjects.rewards else None)
    return unit.with_cfg(with_actions(unit.cfg, actions)) if actions else unit
