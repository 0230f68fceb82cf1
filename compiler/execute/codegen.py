"""Compiles a segment of the CFG to one Python function, which unpacks the valuation once.

i = i + 1; if (i < 6) ...    =>    v0 = key >> 9 & 0xf;  v0 = (t1 if 0 <= (t1 := v0 + 1) <= 0xf else c0(t1));  ...
"""

from collections import Counter
from collections.abc import Callable, Container

from popac.compiler.execute.interpreter import Interpreter
from popac.compiler.execute.python_source import ExpressionWriter, GiveUp, ones
from popac.ir import ast
from popac.ir.cfg import Branch, Cfg

# A segment ends after this many turns of its loops, so that an endless loop is noticed.
TURNS = 64
_MOST_NODES = 600
_DEEPEST_BLOCK = 20
_LONGEST_UNPACKED = 16


def compiled(interpreter: Interpreter, start: int, inside: Counter[int]) -> Callable[[int, int], int] | None:
    """The function from a key at `start`, and the outcome drawn there if any, to the first key that is not `inside`.

    The result is None if the code has something that is left to the closures.
    """
    writer = _SourceWriter(interpreter, start, inside)
    try:
        code = compile(writer.source(), "<segment>", "exec")
    except GiveUp:
        return None
    except SyntaxError as error:
        if "too many nested parentheses" in error.msg:
            return None
        raise
    namespace = writer.expressions.namespace
    exec(code, namespace)
    function: Callable[[int, int], int] = namespace["segment"]
    return function


def nodes_after(cfg: Cfg, start: int, stops: Container[int]) -> Counter[int]:
    """The CFG nodes to compile after `start`, and how many edges lead to each."""
    inside: Counter[int] = Counter()
    reached = [start]
    for index in reached:
        for successor in cfg.nodes[index].successors:
            if successor in inside:
                inside[successor] += 1
            elif successor not in stops and len(inside) < _MOST_NODES:
                inside[successor] = 1
                if successor != start:
                    reached.append(successor)
    return inside


def _worth_unpacking(cfg: Cfg, inside: Container[int], targets: list[ast.Load]) -> list[ast.Variable]:
    """The short arrays that a loop inside the segment reads, and that are written only element by element."""
    loops = [loop for loop in cfg.loops if all(index in inside for index in loop)]
    loads = [load for loop in loops for index in loop for load in ast.loads_in(cfg.nodes[index].action)]
    indexed = dict.fromkeys(load.variable for load in loads if load.subscript is not None)
    written_in_bulk = {target.variable for target in targets if target.length is not None}
    return [array for array in indexed if array not in written_in_bulk and (array.length or 0) <= _LONGEST_UNPACKED]


class _SourceWriter:
    """Writes the source of one segment. A CFG node with one incoming edge follows its predecessor.

    Any other CFG node is a *label*: a block that the local `at` selects.
    """

    def __init__(self, interpreter: Interpreter, start: int, inside: Counter[int]) -> None:
        self.keys = interpreter.keys
        self.nodes = interpreter.cfg.nodes
        self.start = start
        self.inside = inside
        self.labels = {index for index, edges in inside.items() if edges > 1 or index == start}
        targets = [target for index in (start, *inside) for target in ast.targets_of(self.nodes[index].action)]
        self.written = list(dict.fromkeys(target.variable for target in targets))
        self.expressions = ExpressionWriter(_worth_unpacking(interpreter.cfg, inside, targets), interpreter.wraps)
        self.lines: list[str] = []

    def source(self) -> str:
        first_block = self.block_at(self.start, 1)
        blocks: dict[int, list[str]] = {}
        while unwritten := self.labels - blocks.keys():  # Writing a block may add labels.
            label = min(unwritten)
            blocks[label] = self.block_at(label, 3)
        # Only now is it known which variables the code uses.
        lines = ["def segment(key, outcome):", *self.unpacking(), f" turns = {TURNS}", *first_block]
        if blocks:
            lines.append(" while 1:")
        for label in sorted(blocks):
            lines += [f"  if at == {label}:", *blocks[label]]
        return "\n".join(lines)

    def unpacking(self) -> list[str]:
        """The lines that fill the locals from the key."""
        lines = []
        for variable, name in self.expressions.locals.items():
            value = f"key >> {variable.offset + self.keys.shift} & {ones(variable.bits)}"
            if not variable.mask & self.keys.live[self.start]:
                value = "0"
            elif not variable.shape:
                value = self.expressions.cell_value(value, variable.type)
            lines.append(f" {name} = {value}")
            if variable in self.expressions.lists:
                width = variable.type.width
                cell_bits = [f"{name} >> {offset} & {ones(width)}" for offset in range(0, variable.bits, width)]
                cells = [self.expressions.cell_value(bits, variable.type) for bits in cell_bits]
                lines.append(f" {self.expressions.lists[variable]} = [{', '.join(cells)}]")
        return lines

    def block_at(self, index: int, indent: int) -> list[str]:
        self.lines = []
        self.write_from(index, indent)
        return self.lines

    def write_from(self, index: int, indent: int) -> None:
        """Writes the code from a CFG node on, up to the next labels."""
        node = self.nodes[index]
        while not isinstance(node.action, Branch | ast.Observe):
            self.write_action(index, indent)
            if not self.falls_into(index, node.successors[0], indent):
                return
            index = node.successors[0]
            node = self.nodes[index]
        otherwise = node.successors[1] if isinstance(node.action, Branch) else self.keys.failure_in(node.function)
        condition = self.expressions.test(node.action.condition)
        for line, successor in ((f"if {condition}:", node.successors[0]), ("else:", otherwise)):
            self.emit(indent, line)
            if self.falls_into(index, successor, indent + 1):
                self.write_from(successor, indent + 1)

    def write_action(self, index: int, indent: int) -> None:
        action = self.nodes[index].action
        if isinstance(action, ast.Assign):
            if isinstance(action.value, ast.Distribution):
                value = self.expressions.drawn(action.value, action.target.type)
            else:
                value = self.expressions.value(action.value)
            self.write_store(action.target, value, indent)
        elif isinstance(action, ast.Skip):
            for expression in action.evaluated:
                self.emit(indent, self.expressions.value(expression))
        elif action is not None:
            self.emit(indent, "give_up()")

    def falls_into(self, index: int, successor: int, indent: int) -> bool:
        """Whether the code of `successor` is to follow here. If not, this method writes the jump to it."""
        if successor not in self.inside:
            self.emit(indent, f"return {self.key_at(successor)}")
            return False
        closes_loop = successor <= index
        if closes_loop or indent > _DEEPEST_BLOCK:
            self.labels.add(successor)
        if successor not in self.labels:
            return True
        if closes_loop:
            self.emit(indent, "turns -= 1")
            self.emit(indent, f"if not turns: return {self.key_at(successor)}")
        self.emit(indent, f"at = {successor}")
        return False

    def write_store(self, target: ast.Load, value: str, indent: int) -> None:
        name = self.expressions.local(target.variable)
        if target.subscript is None:
            self.emit(indent, f"{name} = {value}")
            return
        self.emit(indent, f"shift = {self.expressions.offset(target)}")
        if elements := self.expressions.lists.get(target.variable):
            self.emit(indent, f"{elements}[shift // {target.type.width}] = cell = {value}")
            value = "cell"
        self.emit(indent, f"{name} ^= (({name} >> shift ^ {value}) & {ones(target.bits)}) << shift")

    def key_at(self, slot: int) -> str:
        """Code for the key at a slot: what the segment may have written, and the rest from the old key."""
        unchanged, shift = self.keys.live[slot], self.keys.shift
        parts = []
        for variable in self.written:
            if live_bits := unchanged & variable.mask:
                name = self.expressions.local(variable)
                parts.append(f"({name} & {live_bits >> variable.offset:#x}) << {variable.offset + shift}")
                unchanged &= ~variable.mask
        return " | ".join([f"key & {unchanged << shift:#x}", *parts, f"{slot}"])

    def emit(self, indent: int, line: str) -> None:
        self.lines.append(" " * indent + line)
