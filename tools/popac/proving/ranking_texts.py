"""What a result says of a ranking function: what it shows and what it is, or why none was found."""

from collections.abc import Sequence

from popac.compiler.flow.ranges import checks_in, is_safe
from popac.compiler.unbounded.invariants import Invariants
from popac.compiler.unbounded.paths import CallStep, DrawStep, paths_of
from popac.compiler.unbounded.pieces import PieceFunction
from popac.compiler.unbounded.ranking import Aim
from popac.compiler.unbounded.texts import form_text, names_at, piece_text
from popac.ir import ast
from popac.ir.cfg import Action
from popac.ir.common.diagnostics import Diagnostic, Place, listed
from popac.ir.linear import CONSTANT

_MOST_STATED = 3
_TRIED = "popac tried bounds on variables and their differences, and a function that is linear in pieces and falls"


def purpose_of(aim: Aim, invariants: Invariants) -> str:
    if aim.value is not None:
        return f"bounds `{form_text(aim.value, names_at(invariants.final_cut_point, invariants))}` on the missing runs"
    if aim.kind == "length":
        return "bounds the running time of the missing runs"
    # A fault on a missing run goes unseen, and the conditions leave such runs out.
    can_fault = any(_can_fault(node.action) for node in invariants.cfg.nodes)
    if aim.kind == "escape":
        purpose = "tells the runs that have drifted too far to end"
        return f"{purpose}, though they may yet fault" if can_fault else purpose
    return "shows that the program ends or faults" if can_fault else "shows that the program ends"


def _can_fault(action: Action) -> bool:
    parts = ast.parts_of(action)
    if any(isinstance(part, ast.Distribution) and not is_safe(part) for part in parts):
        return True
    return isinstance(action, ast.Fail) or any(checks_in(part) for part in parts if isinstance(part, ast.Expression))


def function_text(functions: dict[int, list[PieceFunction]], invariants: Invariants) -> str:
    """The ranking function at a few cut points, as text.

    Cut points in loops or recursions come first, and draws before the rest.
    """
    cfg = invariants.cfg

    def dullness(cut_point: int) -> tuple[bool, bool]:
        repeats = (
            any(cut_point in loop for loop in cfg.loops) or cfg.nodes[cut_point].function != cfg.program.entry_name
        )
        return not repeats, not isinstance(invariants.steps[cut_point], DrawStep)

    least = min(map(dullness, functions))
    cut_points = [cut_point for cut_point in functions if dullness(cut_point) == least]
    texts = [
        f"{piece_text(function, bands, names_at(cut_point, invariants))} on line {cfg.nodes[cut_point].place.line}"
        for cut_point in cut_points
        for bands, function in functions[cut_point]
    ]
    text = f"the function is {listed(dict.fromkeys(texts), most=_MOST_STATED)}"
    stated = [function for cut_point in cut_points for function in functions[cut_point]]
    if all(not bands and set(form) <= {CONSTANT} for bands, form in stated):
        text = "the function reads no variable: it has a fixed value at each statement"
    has_calls = any(isinstance(invariants.steps[cut_point], CallStep) for cut_point in functions)
    return f"{text}, plus a term for each call on the stack" if has_calls else text


def culprit(invariants: Invariants, places: Sequence[Place]) -> tuple[str, Place | None]:
    """Why there is no ranking function, from the places whose conditions rule it out."""
    cfg = invariants.cfg
    cut_points = [cut_point for cut_point in invariants.steps if cfg.nodes[cut_point].place in places]
    for cut_point in cut_points:
        for path in paths_of(invariants.steps[cut_point]):
            if path.known.guessed_at:
                return "this value is not linear in the variables that are followed", path.known.guessed_at
    in_loops = [cut_point for cut_point in cut_points if any(cut_point in loop for loop in cfg.loops)] or cut_points
    draws = [cut_point for cut_point in in_loops if isinstance(invariants.steps[cut_point], DrawStep)]
    if draws:
        return "no linear function falls on average at this draw, with bounded steps", cfg.nodes[draws[-1]].place
    return "no linear function falls here", cfg.nodes[in_loops[-1]].place if in_loops else None


def no_proof(goal: str, reason: str, place: Place | None = None) -> Diagnostic:
    return Diagnostic(f"no proof of {goal} was found: {reason}", place, None, (_TRIED,))


def too_large(goal: str) -> Diagnostic:
    return no_proof(goal, "the program has too many paths or variables for the search")


def out_of_time(goal: str, seconds: float) -> Diagnostic:
    return Diagnostic(f"no proof of {goal} was found in {seconds:g} s", None, "raise --z3-timeout", (_TRIED,))
