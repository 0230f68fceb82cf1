"""Compiles a deterministic stretch of the CFG to a Python function that unpacks the frame once.

    i = i + 1; if (i < 6) ...    =>    v0 = key >> 9 & 0xf;  v0 = (t1 if 0 <= (t1 := v0 + 1) <= 0xf else c0(t1));  ...

The source holds only numbers and names that are made here, so no name from a program is read as code. On a fault, or a
wrap that has had no warning yet, the code gives up, and the caller repeats the stretch with the closures of `evaluate`.
"""

from collections import Counter
from collections.abc import Callable, Container
from typing import Any, NoReturn

from popac.compiler.flow.ranges import Range, fits, is_index, stored_range_before_wrap, stored_range_of
from popac.compiler.lowering.evaluate import applier
from popac.compiler.lowering.machine import Machine
from popac.ir import ast
from popac.ir.cfg import Branch, Cfg
from popac.ir.diagnostics import Place

# A stretch ends after this many turns of its loops, so that an endless one is noticed.
TURNS = 64
_MOST_POINTS = 120
_DEEPEST_BLOCK = 20
_DEEPEST_EXPRESSION = 25
_LONGEST_UNPACKED = 16
# Python is quickest with integers up to this, so an `int` is first tested against it, and not against its own ends.
_SMALL = (1 << 30) - 1
_PYTHON = {"+", "-", "*", "%", "==", "!=", "<", "<=", ">", ">="}


class GiveUp(Exception):
    """The stretch needs the careful way."""


def compiled(machine: Machine, start: int, stops: Container[int]) -> Callable[[int, int], int] | None:
    """The function from a key at `start`, and the value that is drawn there if any, to the key at one of the
    `stops`."""
    writer = _Writer(machine, start, stops)
    try:
        source = writer.source()
    except GiveUp:
        return None
    exec(compile(source, "<stretch>", "exec"), writer.names)
    function: Callable[[int, int], int] = writer.names["stretch"]
    return function


def points_after(cfg: Cfg, start: int, stops: Container[int]) -> Counter[int]:
    """The points that a stretch passes after its first, and how many edges lead to each."""
    inside: Counter[int] = Counter()
    for index in (work := [start]):
        for after in cfg.points[index].successors:
            if after in inside or (after not in stops and len(inside) < _MOST_POINTS):
                work += [after] * (after not in inside and after != start)
                inside[after] += 1
    return inside


def _often_read(cfg: Cfg, inside: Container[int], targets: list[ast.Load]) -> list[ast.Variable]:
    """The short arrays that a loop inside the stretch reads. Their cells are worth keeping in a list as well."""
    loops = [loop for loop in cfg.loops if all(index in inside for index in loop)]
    loads = [load for loop in loops for index in loop for load in ast.loads_in(cfg.points[index].action)]
    in_bulk = {own.variable for own in targets if own.length is not None}
    arrays = dict.fromkeys(load.variable for load in loads if load.subscript is not None)
    return [own for own in arrays if own not in in_bulk and (own.length or 0) <= _LONGEST_UNPACKED]


def _give_up() -> NoReturn:
    raise GiveUp


class _Writer:
    def __init__(self, machine: Machine, start: int, stops: Container[int]) -> None:
        self.machine, self.points, self.start = machine, machine.cfg.points, start
        self.names: dict[str, Any] = {"__builtins__": {}, "min": min, "max": max, "abs": abs, "give_up": _give_up}
        self.variables: dict[ast.Variable, str] = {}
        self.lines: list[str] = []
        self.temporaries = 0
        self.inside = points_after(machine.cfg, start, stops)
        self.labels = {index for index, edges in self.inside.items() if edges > 1 or index == start}
        targets = [own for index in (start, *self.inside) for own in ast.targets_of(self.points[index].action)]
        self.written = list(dict.fromkeys(target.variable for target in targets))
        self.unpacked = {own: f"a{at}" for at, own in enumerate(_often_read(machine.cfg, self.inside, targets))}

    def source(self) -> str:
        self.block(self.start, 2)
        first, self.lines, done = self.lines, [], set[int]()
        blocks = {}
        while waiting := self.labels - done:
            done.add(label := min(waiting))
            self.block(label, 3)
            blocks[label], self.lines = [f"  if at == {label}:", *self.lines], []
        shift, live = self.machine.shift, self.machine.live[self.start]
        lines = ["def stretch(key, drawn):"]
        for variable, name in self.variables.items():
            bits = f"key >> {variable.offset + shift} & {(1 << variable.bits) - 1:#x}"
            value = self.signed(bits, variable.type, not variable.shape) if variable.mask & live else 0
            lines.append(f" {name} = {value}")
            if variable in self.unpacked:
                width, ones = variable.type.width, (1 << variable.type.width) - 1
                cells = (f"{name} >> {offset} & {ones:#x}" for offset in range(0, variable.bits, width))
                lines.append(
                    f" {self.unpacked[variable]} = [{', '.join(self.signed(own, variable.type) for own in cells)}]"
                )
        lines += [f" turns = {TURNS}", " if 1:", *first]
        lines += [" while 1:", *(line for label in sorted(blocks) for line in blocks[label])] if blocks else []
        return "\n".join(lines)

    # Statements

    def block(self, index: int, depth: int) -> None:
        """From a point on, up to the next labels."""
        while True:
            function, action, successors, _ = self.points[index]
            if isinstance(action, Branch | ast.Observe):
                otherwise = successors[1] if isinstance(action, Branch) else self.machine.failure(function)
                for line, after in ((f"if {self.test(action.condition, 0)}:", successors[0]), ("else:", otherwise)):
                    self.emit(depth, line)
                    if self.falls_into(index, after, depth + 1):
                        self.block(after, depth + 1)
                return
            if isinstance(action, ast.Assign):
                value = "drawn" if isinstance(action.value, ast.Distribution) else self.value(action.value, 0)
                self.store(action.target, value, depth)
            elif isinstance(action, ast.Skip):
                for expression in action.evaluated:
                    self.emit(depth, self.value(expression, 0))
            elif action is not None:
                self.emit(depth, "give_up()")
            if not self.falls_into(index, successors[0], depth):
                return
            index = successors[0]

    def falls_into(self, index: int, after: int, depth: int) -> bool:
        """Whether the code of `after` is to follow here. If not, this writes the way there."""
        if after not in self.inside:
            self.emit(depth, f"return {self.key_at(after)}")
            return False
        if depth > _DEEPEST_BLOCK or after <= index:
            self.labels.add(after)
        if after not in self.labels:
            return True
        if after <= index:
            self.emit(depth, "turns -= 1")
            self.emit(depth, f"if not turns: return {self.key_at(after)}")
        self.emit(depth, f"at = {after}")
        return False

    def store(self, target: ast.Load, value: str, depth: int) -> None:
        name = self.name(target.variable)
        if target.subscript is None:
            self.emit(depth, f"{name} = {value}" + (f" & {(1 << target.bits) - 1:#x}" if target.variable.shape else ""))
            return
        self.emit(depth, f"shift = {self.cell(target, target.subscript, 0)}")
        if target.variable in self.unpacked:
            self.emit(depth, f"{self.unpacked[target.variable]}[shift // {target.type.width}] = cell = {value}")
            value = "cell"
        self.emit(depth, f"{name} ^= (({name} >> shift ^ {value}) & {(1 << target.bits) - 1:#x}) << shift")

    def key_at(self, slot: int) -> str:
        live, shift = self.machine.live[slot], self.machine.shift
        parts = []
        for variable in self.written:
            if bits := live & variable.mask:
                parts.append(f"({self.name(variable)} & {bits >> variable.offset:#x}) << {variable.offset + shift}")
                live &= ~variable.mask
        return " | ".join([f"key & {live << shift:#x}", *parts, f"{slot}"])

    def emit(self, depth: int, line: str) -> None:
        self.lines.append(" " * depth + line)

    # Expressions

    def test(self, node: ast.Expression, depth: int) -> str:
        """Code that is true if the value is not 0."""
        if isinstance(node, ast.Operation) and node.operator in ("&&", "||") and depth < _DEEPEST_EXPRESSION:
            left, right = (self.test(operand, depth + 1) for operand in node.operands)
            return f"({left} {'and' if node.operator == '&&' else 'or'} {right})"
        return self.value(node, depth)

    def value(self, node: ast.Expression, depth: int) -> str:
        if (depth := depth + 1) > _DEEPEST_EXPRESSION:
            raise GiveUp
        match node:
            case ast.Constant(value):
                return f"({value:#x})" if isinstance(value, int) else self.named(value)
            case ast.Load(variable, None):
                return self.name(variable)
            case ast.Load(variable, subscript, _, row_length) if subscript is not None:
                name = self.name(variable)
                if variable in self.unpacked and row_length is None:
                    return f"{self.unpacked[variable]}[{self.index(subscript, variable.length or 0, depth)}]"
                bits = f"{name} >> {self.cell(node, subscript, depth)} & {(1 << node.bits) - 1:#x}"
                return self.signed(bits, variable.type, row_length is None)
            case ast.Convert(operand, own, place):
                return self.fitted(self.value(operand, depth), stored_range_of(operand), own, place)
            case ast.Index(operand, length):
                return self.index(operand, length, depth)
            case ast.Lookup(table, cell):
                return f"{self.named(table.values)}[{self.value(cell, depth)}]"
            case ast.Operation():
                return self.operation(node, depth)
        raise GiveUp

    def operation(self, node: ast.Operation, depth: int) -> str:
        symbol, operands, own, place, narrow = node
        if symbol in ("&&", "||"):
            return f"(1 if {self.test(node, depth)} else 0)"
        if symbol == "!":
            return f"(not {self.test(operands[0], depth)})"
        parts = [self.value(operand, depth) for operand in operands]
        if symbol == "?:":
            return f"({parts[1]} if {parts[0]} else {parts[2]})"
        is_floor = (
            symbol == "/" and own != ast.RATIONAL and min(stored_range_of(operand).low for operand in operands) >= 0
        )
        if (symbol in _PYTHON or is_floor) and not narrow:
            code = f"({parts[0]} {'//' if is_floor else symbol} {parts[1]})"
        else:
            code = f"{self.named(applier(node, self.machine.wraps))}({', '.join(parts)})"
        return (
            code
            if own.exact or symbol not in "+-*/%"
            else self.fitted(code, stored_range_before_wrap(node), own, place)
        )

    def fitted(self, code: str, values: Range, own: ast.IntType, place: Place) -> str:
        if fits(values, own):
            return code
        wraps, least, most = self.machine.wraps, own.least, own.most

        def wrap(value: int) -> int:
            if least <= value <= most:
                return value
            return own.wrap(value) if place in wraps and not own.exact else _give_up()

        name = self.temporary()
        low, high = (-_SMALL, _SMALL) if own.exact else (least, most)
        return f"({name} if {low:#x} <= ({name} := {code}) <= {high:#x} else {self.named(wrap)}({name}))"

    def signed(self, bits: str, own: ast.IntType, is_scalar: bool = True) -> str:
        if not (own.signed and is_scalar):
            return f"({bits})"
        value = f"({{}} ^ {-own.least:#x}) - {-own.least:#x}"
        if not own.exact:
            return f"({value.format(bits)})"
        name = self.temporary()
        return f"({name} if ({name} := {bits}) <= {_SMALL:#x} else {value.format(name)})"

    def cell(self, load: ast.Load, subscript: ast.Expression, depth: int) -> str:
        """The offset of an element in its array."""
        return f"({self.index(subscript, load.variable.length or 0, depth)} * {load.type.width})"

    def index(self, subscript: ast.Expression, length: int, depth: int) -> str:
        code = self.value(subscript, depth)
        if is_index(subscript, length):
            return code
        name = self.temporary()
        return f"({name} if 0 <= ({name} := {code}) < {length} else give_up())"

    def name(self, variable: ast.Variable) -> str:
        return self.variables.setdefault(variable, f"v{len(self.variables)}")

    def named(self, constant: object) -> str:
        self.names[name := f"c{len(self.names)}"] = constant
        return name

    def temporary(self) -> str:
        self.temporaries += 1
        return f"t{self.temporaries}"
