"""Prints the typed AST and the CFG. Both are for reading only."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, TypeVar

from popac.ir import ast
from popac.ir.cfg import Branch, Cfg, renamed
from popac.ir.common.diagnostics import Place
from popac.ir.text.lines import framed

Node = TypeVar("Node")


def write_ast(program: ast.Program) -> Iterator[str]:
    def lines() -> Iterator[str]:
        for variable in program.globals:
            if variable in program.initial:
                yield f"global {_declaration(variable)} = {_initial_value(variable, program.initial[variable])}"
            else:
                yield f"global {_declaration(variable)}"
        for function in program.functions.values():
            yield _signature(function)
            for variable in function.locals:
                yield f"  local {_declaration(variable)}"
            yield from _block(_as_shown(function.body, program), "  ")

    return framed("ast", lines())


def write_cfg(
    cfg: Cfg, live: Sequence[int] | None, before: Cfg | None, proofs: Iterable[str] = (), heading: Iterable[str] = ()
) -> Iterator[str]:
    """The CFG, with its live variables if they are known.

    `before` is a CFG with the same numbering, such as the CFG before slicing. Each node that differs says what it was.
    """
    generated = dict(cfg.generated)

    def generated_lines(keyword: str, variables: Iterable[ast.Variable]) -> Iterator[str]:
        for variable in variables:
            if variable.name in generated:
                yield f"{keyword} {_declaration(variable)}  @ {generated[variable.name]}"

    def lines() -> Iterator[str]:
        yield from (f"# {line}" for line in heading)
        yield from generated_lines("global", cfg.program.globals)
        yield from _generated_tables(cfg)
        for name, function in cfg.program.functions.items():
            yield _signature(function)
            yield from generated_lines("  local", function.variables)
            renaming = _distinct_names(cfg.program, function)
            named = [variable for variable in cfg.program.visible(name) if variable.name not in generated]
            named += [
                variable for variable in (*cfg.program.globals, *function.variables) if variable.name in generated
            ]
            named += [variable for variable in renaming if variable not in named]
            for index in cfg.nodes_of(name):
                notes = [f"line {cfg.nodes[index].place.line}"]
                if live is not None:
                    names = [renaming.get(variable, variable).name for variable in named if variable.mask & live[index]]
                    notes.append(f"live {{{', '.join(names)}}}")
                if before and before.nodes[index] != cfg.nodes[index]:
                    notes.append(f"was {node_text(before, index, renaming)}")
                targets = " else ".join(f"p{successor}" for successor in cfg.nodes[index].successors)
                text = node_text(cfg, index, renaming) + (f" -> {targets}" if targets else "")
                yield f"  p{index}: {text}  @ {', '.join(notes)}"
        yield from proofs

    return framed("cfg", lines())


def node_text(cfg: Cfg, index: int, renaming: Mapping[ast.Variable, ast.Variable] | None = None) -> str:
    function, action, successors, _ = cfg.nodes[index]
    action = _as_shown(renamed(action, renaming) if renaming else action, cfg.program)
    match action:
        case None if not successors:
            return "return"
        case None:
            return "entry" if index == cfg.entries[function] else "goto"
        case ast.Truncate():
            return "cut off"
        case ast.Skip((), _):
            return "skip"
        case ast.Skip(evaluated, None):
            return " ".join(["check", *map(_operand, evaluated)])
        case ast.Skip((amount,), ast.Variable(name)):
            return f"count {_operand(amount)} for {name}"
        case Branch(condition):
            return f"if {expression_text(condition)}"
    assert not isinstance(action, ast.Skip)
    return _simple_statement(action)


def _distinct_names(program: ast.Program, function: ast.Function) -> dict[ast.Variable, ast.Variable]:
    """New names for the variables that share a name: `::x` for a hidden global, and `x'` for a further local."""
    taken: set[str] = set()
    renaming = {}
    for variable in function.variables:
        name = variable.name
        while name in taken:
            name += "'"
        taken.add(name)
        if name != variable.name:
            renaming[variable] = variable._replace(name=name)
    hidden = [variable for variable in program.globals if variable.name in taken]
    return renaming | {variable: variable._replace(name=f"::{variable.name}") for variable in hidden}


def _generated_tables(cfg: Cfg) -> Iterator[str]:
    """The tables that passes have made. Their names start with `$`."""
    nodes = (node for cfg_node in cfg.nodes for node in ast.nodes_in(cfg_node.action))
    for table in dict.fromkeys(node.table for node in nodes if isinstance(node, ast.Lookup)):
        if table.name.startswith("$"):
            yield f"table {table.name} = [{', '.join(map(str, table.values))}]"


def expression_text(expression: ast.Expression) -> str:
    text = _operand(expression)
    return text[1:-1] if text.startswith("(") else text


def _as_shown(node: Node, program: ast.Program) -> Node:
    """An expression as it is printed. Where no operator wraps, the width of a literal means nothing and is left out."""

    def untyped(part: Any) -> Any:
        if isinstance(part, ast.Constant):
            return part._replace(type=ast.INTEGER)
        if not isinstance(part, tuple) or isinstance(part, ast.Table | ast.Variable | ast.IntType | Place):
            return part
        fields = [untyped(field) for field in part]
        return tuple(fields) if type(part) is tuple else type(part)(*fields)

    shown: Node = node if program.arithmetic == "wrap" else untyped(node)
    return shown


def _declaration(variable: ast.Variable) -> str:
    mark = "&" if variable.by_result else ""
    return f"{variable.type_name} {mark}{variable.name}"


def _initial_value(variable: ast.Variable, bits: int) -> str:
    cells = [f"{variable.type.wrap(bits >> offset)}" for offset in range(0, variable.bits, variable.type.width)]
    return f"[{', '.join(cells)}]" if variable.shape else cells[0]


def _signature(function: ast.Function) -> str:
    return f"function {function.name}({', '.join(map(_declaration, function.parameters))})"


def _block(statements: tuple[ast.Statement, ...], indent: str) -> Iterator[str]:
    for statement in statements:
        if isinstance(statement, ast.If):
            for index, arm in enumerate(statement.arms):
                yield from _guarded("else if" if index else "if", arm, indent)
            yield from _titled_block("else", statement.otherwise, indent)
        elif isinstance(statement, ast.While):
            yield from _guarded("while", statement.loop, indent)
            yield from _titled_block("step", statement.step, indent)
        else:
            assert not isinstance(statement, ast.Declare | ast.Return)
            yield f"{indent}{_simple_statement(statement)}  @ {statement.place.line}:{statement.place.column}"


def _guarded(keyword: str, arm: ast.Guarded, indent: str) -> Iterator[str]:
    yield from _titled_block(f"before each test of the next `{keyword}`", arm.before, indent)
    yield f"{indent}{keyword} {expression_text(arm.condition)}  @ {arm.place.line}:{arm.place.column}"
    yield from _block(arm.body, indent + "  ")


def _titled_block(title: str, statements: tuple[ast.Statement, ...], indent: str) -> Iterator[str]:
    if statements:
        yield indent + title
        yield from _block(statements, indent + "  ")


def _simple_statement(statement: ast.Assign | ast.Call | ast.Observe | ast.Fail | ast.Jump) -> str:
    match statement:
        case ast.Fail():
            return "fault"
        case ast.Jump(keyword):
            return keyword
        case ast.Observe(condition):
            return f"observe {expression_text(condition)}"
        case ast.Call(callee, arguments, results, is_query):
            call = f"{'query' if is_query else 'call'} {callee}({', '.join(map(expression_text, arguments))})"
            return ", ".join([call, *(f"{_operand(target)} <- {source.name}" for source, target in results)])
    symbol = ":=" if statement.is_silent else "="
    return f"{_operand(statement.target)} {symbol} {_assigned_value(statement.value)}"


def _assigned_value(value: ast.Expression | ast.Distribution) -> str:
    if isinstance(value, ast.Uniform):
        name = "uniform" if value.includes_high else "Uniform"
        return f"{name}({expression_text(value.low)}, {expression_text(value.high)})"
    if isinstance(value, ast.TabulatedDraw):
        trials = f"{expression_text(value.trials)}, " if value.trials else ""
        return f"{value.name}({trials}{_probability(value.parameter)})" + " or -1 in its tail" * value.keeps_tail
    if not isinstance(value, ast.Categorical):
        return expression_text(value)
    if value.is_relative:
        return f"Categorical({', '.join(map(_probability, value.probabilities))})"
    parts = []
    for index, choice in enumerate(value.values):
        parts.append(_operand(choice))
        if index < len(value.probabilities):
            parts.append(f"{{{_probability(value.probabilities[index])}}}")
    return " ".join(parts)


def _probability(probability: ast.Quotient | Fraction) -> str:
    if isinstance(probability, Fraction):
        return f"{probability}"
    if probability.denominator is None:
        return expression_text(probability.numerator)
    return f"{expression_text(probability.numerator)} : {expression_text(probability.denominator)}"


def _operand(expression: ast.Expression) -> str:
    """The text of an expression, in parentheses if it has an infix operator."""
    match expression:
        case ast.Constant(value, value_type):
            return f"{value}" if value_type.exact else f"{value}{value_type}"
        case ast.Load(variable, subscript):
            return variable.name if subscript is None else f"{variable.name}[{expression_text(subscript)}]"
        case ast.Convert(operand, target):
            return _operand(operand) if target.exact else f"{target}({expression_text(operand)})"
        case ast.Index(operand, length):
            return f"index({expression_text(operand)}, {length})"
        case ast.Lookup(table, cell):
            return f"{table.name}[{expression_text(cell)}]"
        case ast.Pack(cells):
            return f"[{', '.join(map(expression_text, cells))}]"
        case ast.Operation("!", (operand,)):
            return f"!{_operand(operand)}"
        case ast.Operation("?:", (condition, then, otherwise)):
            return f"({_operand(condition)} ? {_operand(then)} : {_operand(otherwise)})"
        case ast.Operation(name, operands) if name.isalpha():
            return f"{name}({', '.join(map(expression_text, operands))})"
    assert isinstance(expression, ast.Operation)
    left, right = expression.operands
    return f"({_operand(left)} {expression.operator} {_operand(right)})"
