"""The equations for the probability of termination."""

from popac.compiler.equations.exits import ExitRows
from popac.compiler.equations.missing import missing_mass, widened
from popac.compiler.summary.endings import endings
from popac.ir.common.limits import Monitor
from popac.ir.equations import PROBABILITY, REJECTED, RETURNED, Answer, System
from popac.ir.graph import Chain, Graph
from popac.ir.popa import ONE, Popa


def termination_system(
    popa: Popa, graph: Graph, chain: Chain, is_sure: bool, optimize: bool, monitor: Monitor
) -> System:
    """The system with the answer `probability`, and with its parts `returned` and `rejected` if both occur.

    `is_sure` tells whether the probability is known to be 1.
    """
    returned, rejected = endings(popa, graph)
    has_parts = bool(returned and rejected)
    # A system whose one answer is known anyway is built only to be read, so it is left whole.
    will_be_solved = has_parts or not is_sure
    rows = ExitRows(popa, graph, chain, monitor, skips_ones=optimize and will_be_solved)
    one = rows.add([(ONE, ())])
    missing = missing_mass(rows)
    answers = widened(
        PROBABILITY, rows.add(rows.through(returned + rejected), "the probability that the run ends"), missing, rows
    )
    answers.append(Answer(PROBABILITY, "=" if is_sure else "<=", one))
    if has_parts:
        for name, supports in ((RETURNED, returned), (REJECTED, rejected)):
            answers += widened(
                name, rows.add(rows.through(supports), f"the probability of the {name} runs"), missing, rows
            )
            answers.append(Answer(name, "<=", one))
    notes = {PROBABILITY: "of termination", RETURNED: "by a return", REJECTED: "by an uncaught `observe`"}
    return rows.system(answers)._replace(answer_notes=notes)
