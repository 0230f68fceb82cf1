"""What the atoms of a formula, and the expressions of `infer` and `expect`, mean in a program."""

from collections.abc import Iterable

from popac.compiler.expressions.scope import scope_of
from popac.compiler.expressions.typer import typed
from popac.compiler.syntax.parse import parse
from popac.compiler.syntax.popacheck import division_warnings
from popac.compiler.syntax.terms import FORMULA_WORDS, Term, expression_text, term_of
from popac.ir.ast import Expression, Program, Proposition, modules_of
from popac.ir.common.diagnostics import Diagnostic, InputError, did_you_mean, input_error, listed_names
from popac.ir.common.source import from_text
from popac.ir.formula import TEMPORAL_PREFIXES
from popac.ir.popa import CALL_MATRIX

# An expression for each function in which an atom can be evaluated. None is no function.
_Tests = dict[str | None, Expression]


def propositions(atoms: Iterable[Term], program: Program, warnings: list[Diagnostic]) -> list[Proposition]:
    """The atoms that are expressions. Every other atom must name a label, a function or a module."""
    fixed_names = {*CALL_MATRIX.labels, *(name for function in program.functions for name in modules_of(function))}
    expressions: list[Proposition] = []
    errors: list[Diagnostic] = []
    for atom in atoms:
        if program.arithmetic == "wrap":
            warnings += division_warnings(atom)
        try:
            if atom.kind in ("name", "string") and atom.text in fixed_names:
                warnings += _name_clash(atom, program)
            elif atom.kind == "scoped":
                expressions.append(Proposition(expression_text(atom), _scoped(atom, program)))
            else:
                expressions.append(Proposition(expression_text(atom), _bare(atom, program, fixed_names, warnings)))
        except InputError as error:
            errors += error.diagnostics
    if errors:
        raise InputError(*errors)
    return expressions


def operator_clashes(formula: Term, program: Program) -> list[Diagnostic]:
    """A warning for each `N - 1 == x`, which means `N (-1 == x)` even if the program has an `N`."""
    variables = [variable.name for function in program.functions for variable in program.visible(function)]
    clashing = {*program.constants, *variables}.intersection(TEMPORAL_PREFIXES)
    warnings = []
    for term in formula.walk():
        if term.kind not in clashing:
            continue
        leftmost = term.operands[0]
        while len(leftmost.operands) == 2 and not leftmost.bracketed:
            leftmost = leftmost.operands[0]
        if leftmost.kind == "neg" and not leftmost.bracketed:
            message = f"`{term.kind}` is the temporal operator here, and the `-` is a sign"
            warnings.append(Diagnostic(message, term.place, f"for the value, write `({term.kind}) - ...`"))
    return warnings


def observed_expression(text: str, program: Program) -> Expression:
    """An expression that is to be evaluated when the entry function returns."""
    tree = parse(from_text("<expression>", text), "loneExpression")
    return typed(term_of(tree.expression()), scope_of(program, program.entry_name))


def _scoped(atom: Term, program: Program) -> _Tests:
    """The tests of `[f| e]` or `[| e]`."""
    function, (expression,) = atom.text, atom.operands
    if not function:
        return dict.fromkeys((None, *program.functions), typed(expression, scope_of(program, None)))
    if function not in program.functions:
        hint = did_you_mean(function, program.functions) or f"the functions are {listed_names(program.functions)}"
        raise input_error(f"no function is named `{function}`", atom.place, hint)
    return {function: typed(expression, scope_of(program, function))}


def _bare(atom: Term, program: Program, fixed_names: set[str], warnings: list[Diagnostic]) -> _Tests:
    """The tests of an atom without brackets, which applies wherever all its names are in scope."""
    if atom.kind == "string":
        atom = atom._replace(kind="name")
    scopes = {function: scope_of(program, function) for function in (None, *program.functions)}
    uses = {part.text: part for part in atom.walk() if part.kind in ("name", "element")}
    for name, use in uses.items():
        owners, is_global = _owners(name, program), name in scopes[None].names
        if not owners and not is_global:
            variables = {variable for scope in scopes.values() for variable in scope.names}
            if use is atom and use.kind == "name":
                raise _unknown_name(use, "label, function or variable", variables | fixed_names)
            raise _unknown_name(use, "variable", variables)
        if len(owners) > 1 or (owners and is_global):
            where = f"globally and in {listed_names(owners)}" if is_global else f"in {listed_names(owners)}"
            hint = f"it means the one in scope at each position; to pick one, write `[{owners[-1]}| ...]`"
            warnings.append(Diagnostic(f"`{name}` is declared {where}", use.place, hint))
    tests = {function: typed(atom, scope) for function, scope in scopes.items() if uses.keys() <= scope.names.keys()}
    if not tests:
        raise input_error(f"no function has all of {listed_names(uses)} in scope", atom.place)
    return tests


def _unknown_name(use: Term, what: str, known: set[str]) -> InputError:
    hint = did_you_mean(use.text, sorted(known))
    if use.text in FORMULA_WORDS:
        hint = f"as an operator, `{use.text}` lacks an operand"
        if use.kind == "element":
            hint = f"square brackets make this an element of an array; for the operator, write `{use.text} (...)`"
    return input_error(f"no {what} is named `{use.text}`", use.place, hint)


def _name_clash(atom: Term, program: Program) -> list[Diagnostic]:
    """A warning if the name of a label or a function has another meaning too."""
    name = atom.text
    meaning = "label" if name in CALL_MATRIX.labels else "function"
    scopes_with_variable = _owners(name, program)
    if name in program.scope(None):
        scopes_with_variable.append("")
    if scopes_with_variable:
        hint = f"for the variable, write `[{scopes_with_variable[-1]}| {name}]`"
        return [Diagnostic(f"`{name}` means the {meaning} here, not the variable", atom.place, hint)]
    if meaning == "label" and name in program.functions:
        hint = f"for the function, write `[{name}| true]`"
        return [Diagnostic(f"`{name}` means the label here, not the function", atom.place, hint)]
    return []


def _owners(name: str, program: Program) -> list[str]:
    """The functions that declare a variable of this name."""
    return [
        function.name
        for function in program.functions.values()
        if any(variable.name == name for variable in function.variables)
    ]
