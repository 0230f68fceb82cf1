"""Executions as people read them: one step for each position of the trace."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from popac.ir.common.decimals import scientific
from popac.ir.common.diagnostics import listed, shortened

_WIDEST_CODE = 64
_DEEPEST_INDENT = 16


class Step(NamedTuple):
    """One position. `probability` is that of all moves from it to the next position.

    A random assignment has the text of its `target` and the values `drawn`: several, if they lead to the same state.
    """

    label: str
    function: str
    depth: int
    line: int | None
    code: str
    variables: tuple[str, ...]
    probability: Fraction = Fraction(1)
    target: str = ""
    drawn: tuple[int, ...] = ()


class Counterexample(NamedTuple):
    """An execution, and how it goes on.

    The execution `ends`, or else can stay in the functions `stays_in` for ever, without leaving the calls that are
    open. Such a run violates the formula almost surely if `certain`, else with positive probability. For `G f`, f fails
    at the step `fails_at`. `states` names the pOPA states that the execution passes, one for each move and one at its
    end.
    """

    steps: tuple[Step, ...]
    probability: Fraction
    ends: bool
    stays_in: tuple[str, ...]
    certain: bool
    fails_at: int | None
    states: tuple[str, ...]


def step_lines(steps: Sequence[Step], marked: int | None = None, most: int = 60) -> Iterator[str]:
    """The steps, aligned. A long execution shows only its start, its end and the surroundings of the marked step."""
    indices = range(len(steps))
    shown = {*indices[: most // 2], *indices[-(most // 2) :]}
    if marked is not None:
        shown.update(indices[max(0, marked - 3) : marked + 4])
    code_width = max((len(_indented_code(steps[index])) for index in shown), default=0)
    previous = -1
    for index in sorted(shown):
        if index > previous + 1:
            yield f"     | ... {index - previous - 1:,} more ..."
        line = _line(steps[index], code_width)
        yield f"{line}  <-- fails here" if index == marked else line
        previous = index


def probability_text(probability: Fraction) -> str:
    return f"{probability}" if probability.denominator < 10**12 else f"about {scientific(probability)}"


def _line(step: Step, code_width: int) -> str:
    """The source line, then the label and the code, then what was drawn and the variables."""
    facts = []
    if step.drawn and step.probability != 1:
        values = listed(map(str, step.drawn), "or", most=4)
        facts.append(f"draws {step.target} = {values} (p = {probability_text(step.probability)})")
    elif step.probability != 1:
        facts.append(f"p = {probability_text(step.probability)}")
    if step.variables:
        facts.append(f"[{' '.join(step.variables)}]")
    return f"{step.line or '':>4} | {_indented_code(step):{code_width}}  {'  '.join(facts)}".rstrip()


def _indented_code(step: Step) -> str:
    indent = "  " * min(step.depth, _DEEPEST_INDENT)
    if step.depth > _DEEPEST_INDENT:
        indent += f"({step.depth}) "
    code = shortened(step.code, _WIDEST_CODE)
    separator = ": " if code and step.function else ""
    return f"{indent}{step.label} {step.function}{separator}{code}".rstrip()
