"""Prints the typed AST and the CFG. Both are for reading only."""

from collections.abc import Iterator
from fractions import Fraction

from popac.ir import ast
from popac.ir.cfg import Branch, Cfg, Point
from popac.ir.text.lines import framed


def write_ast(program: ast.Program) -> Iterator[str]:
    def lines() -> Iterator[str]:
        for variable in program.globals:
            yield f"global {_declared(variable)}" + (
                f" = {_initial(variable, program.initial[variable])}" if variable in program.initial else ""
            )
        for function in program.functions.values():
            yield _signature(function)
            yield from (f"  local {_declared(variable)}" for variable in function.locals)
            yield from _block(function.body, "  ")

    return framed("ast", lines())


def write_cfg(cfg: Cfg, live: list[int], whole: Cfg) -> Iterator[str]:
    """`whole` is the CFG before slicing, to show what that has removed."""

    def lines() -> Iterator[str]:
        for index, point in enumerate(cfg.points):
            if index == cfg.entries[point.function]:
                yield _signature(cfg.program.functions[point.function])
            arrow = "".join(f"{' ->' if at == 0 else ' else'} p{after}" for at, after in enumerate(point.successors))
            names = [name for name, own in cfg.program.scope(point.function).items() if own.mask & live[index]]
            was = "" if point == whole.points[index] else f", was {point_text(whole.points[index])}"
            text = "goto" if was and not point.action else point_text(point)
            yield f"  p{index}: {text}{arrow}  @ line {point.place.line}, live {{{', '.join(names)}}}{was}"

    return framed("cfg", lines())


def point_text(point: Point) -> str:
    if point.action is None:
        return "entry" if point.successors else "return"
    if isinstance(point.action, ast.Skip):
        word = "count" if point.action.is_costly else "check" if point.action.evaluated else "skip"
        return " ".join([word, *map(_expression, point.action.evaluated)])
    return f"if {_bare(point.action.condition)}" if isinstance(point.action, Branch) else _simple(point.action)


def _declared(variable: ast.Variable) -> str:
    return f"{variable.type_name} {'&' * variable.by_result}{variable.name}"


def _initial(variable: ast.Variable, bits: int) -> str:
    cells = [f"{variable.type.wrap(bits >> offset)}" for offset in range(0, variable.bits, variable.type.width)]
    return f"[{', '.join(cells)}]" if variable.shape else cells[0]


def _signature(function: ast.Function) -> str:
    return f"function {function.name}({', '.join(map(_declared, function.parameters))})"


def _block(statements: tuple[ast.Statement, ...], indent: str) -> Iterator[str]:
    def guarded(keyword: str, arm: ast.Guarded) -> Iterator[str]:
        if arm.before:
            yield f"{indent}before each test of the next `{keyword}`"
            yield from _block(arm.before, indent + "  ")
        yield f"{indent}{keyword} {_bare(arm.condition)}  @ {arm.place.line}:{arm.place.column}"
        yield from _block(arm.body, indent + "  ")

    for statement in statements:
        if isinstance(statement, ast.If):
            for index, arm in enumerate(statement.arms):
                yield from guarded("else if" if index else "if", arm)
            if statement.otherwise:
                yield f"{indent}else"
                yield from _block(statement.otherwise, indent + "  ")
        elif isinstance(statement, ast.While):
            yield from guarded("while", statement.loop)
            if statement.step:
                yield f"{indent}step"
                yield from _block(statement.step, indent + "  ")
        else:
            assert not isinstance(statement, ast.Declare | ast.Return)
            yield f"{indent}{_simple(statement)}  @ {statement.place.line}:{statement.place.column}"


def _simple(statement: ast.Assign | ast.Call | ast.Observe | ast.Fail | ast.Jump) -> str:
    if isinstance(statement, ast.Fail | ast.Jump):
        return statement.keyword if isinstance(statement, ast.Jump) else "fault"
    if isinstance(statement, ast.Observe):
        return f"observe {_bare(statement.condition)}"
    if isinstance(statement, ast.Call):
        results = "".join(f", {_expression(target)} <- {own.name}" for own, target in statement.results)
        arguments = ", ".join(map(_bare, statement.arguments))
        return f"{'query' if statement.is_query else 'call'} {statement.callee}({arguments}){results}"
    value = statement.value
    if isinstance(value, ast.Uniform):
        text = f"{'uniform' if value.includes_high else 'Uniform'}({_bare(value.low)}, {_bare(value.high)})"
    elif isinstance(value, ast.Categorical) and value.is_relative:
        text = f"Categorical({', '.join(map(_probability, value.probabilities))})"
    elif isinstance(value, ast.Categorical):
        odds = [f" {{{_probability(probability)}}} " for probability in value.probabilities]
        text = "".join(_expression(own) + after for own, after in zip(value.values, [*odds, ""], strict=False)).rstrip()
    else:
        text = _bare(value)
    return f"{_expression(statement.target)} {':=' if statement.is_silent else '='} {text}"


def _probability(probability: ast.Quotient | Fraction) -> str:
    if isinstance(probability, Fraction):
        return f"{probability}"
    return " : ".join([_bare(side) for side in (probability.numerator, probability.denominator) if side])


def _bare(expression: ast.Expression) -> str:
    text = _expression(expression)
    return text[1:-1] if text[0] == "(" else text


def _expression(expression: ast.Expression) -> str:
    if isinstance(expression, ast.Constant):
        return f"{expression.value}{'' if expression.type.exact else expression.type}"
    if isinstance(expression, ast.Load):
        return expression.variable.name + ("" if expression.subscript is None else f"[{_bare(expression.subscript)}]")
    if isinstance(expression, ast.Convert):
        return (
            _expression(expression.operand)
            if expression.type.exact
            else f"{expression.type}({_bare(expression.operand)})"
        )
    if isinstance(expression, ast.Index):
        return f"index({_bare(expression.operand)}, {expression.length})"
    if isinstance(expression, ast.Lookup):
        return f"{expression.table.name}[{_bare(expression.cell)}]"
    if isinstance(expression, ast.Pack):
        return f"[{', '.join(map(_bare, expression.cells))}]"
    assert isinstance(expression, ast.Operation)
    operator, operands = expression.operator, expression.operands
    if operator == "!":
        return f"!{_expression(operands[0])}"
    if operator.isalpha():
        return f"{operator}({', '.join(map(_bare, operands))})"
    if operator == "?:":
        return "({} ? {} : {})".format(*map(_expression, operands))
    return f"({_expression(operands[0])} {operator} {_expression(operands[1])})"
