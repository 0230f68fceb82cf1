"""The equations of an answer, for a page.

The listing starts from the answer, and goes on to the variables that the answer reads.
"""

from collections.abc import Callable
from itertools import islice

from popac.ir.bulk import SpelledOutRows
from popac.ir.cfg import Cfg
from popac.ir.common.intervals import Bounds
from popac.ir.equations import Row, inputs
from popac.ir.text.equations import answer_lines, row_text
from popac.ir.text.lines import noted
from popac.report.listings import Listing, ListingEntry, note_reader
from popac.report.models import values_in
from popac.solver.solution import Solution

_MOST_EQUATIONS = 1000
_MOST_ANSWERS = 200


def equation_listing(solution: Solution, cfg: Cfg | None) -> Listing:
    system, line_in = solution.certificate.system, note_reader(cfg)
    row_of: Callable[[int], Row] = system.rows.__getitem__
    note_of, value_of, size = system.note, values_in(solution.certificate), len(system.rows)
    if bulk := solution.bulk:
        rows, value_in_small = SpelledOutRows(bulk.system), value_of
        row_of, note_of, size = rows.row, rows.note, rows.size

        def value_of(variable: int) -> Bounds:
            place = rows.place_of(variable)
            if place is None:
                return value_in_small(variable)
            layer, state = place
            lower, upper, _ = bulk.layers[layer]
            return Bounds(*bulk.values(lower, [state]), *bulk.values(upper, [state]))

    entries = [ListingEntry([line]) for line in islice(answer_lines(system), _MOST_ANSWERS)]
    reached = list(dict.fromkeys(answer.variable for answer in system.answers))
    seen = set(reached)
    for variable in islice(reached, _MOST_EQUATIONS):
        row, note, name = row_of(variable), note_of(variable), system.name(variable)
        entries.append(
            ListingEntry(
                [noted(f"{name} = {row_text(row, system.name)}", note)], name, line_in(note), value_of(variable)
            )
        )
        new_inputs = [used for used in dict.fromkeys(inputs(row)) if used not in seen]
        seen.update(new_inputs)
        reached += new_inputs
    return Listing("equations", entries, left_out=size - _MOST_EQUATIONS if len(reached) > _MOST_EQUATIONS else 0)
