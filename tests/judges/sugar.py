"""Random programs with `int`, results, loops and the other sugar, and an interpreter for them.

The interpreter follows the language's manual directly, with no temporaries and no desugaring.
"""

import copy
from fractions import Fraction

from judges.logic import LABELS
from judges.programs import OPERATORS, Interpreter, Rejected, Spins

HEAD = """const K = 2, P = 1 / 3, ODDS = [[1, 2], [0.5, 0]];
int g = 1, cost; bool b; u2 spare; int[2][2] t = [[0, 1], [2, 0]];
int d = 1; s2[1] one = [-1]; s2[2][1] column;"""
ODDS = [[1, 2], [Fraction(1, 2), 0]]
# Each function's parameters, whether it has a result, and the locals that its first line declares.
SIGNATURES = {
    "main": ([], False, ["x", "y"]),
    "f": (["n", "&r"], True, ["x"]),
    "h": (["n"], True, []),
    "p": ([], False, ["y"]),
}
PROPOSITIONS = {
    "b": (lambda function: True, lambda v: v["b"]),
    "g == 1": (lambda function: True, lambda v: v["g"] == 1),
    "[| t[0][1] > 0]": (lambda function: True, lambda v: v["t"][0][1] > 0),
    "[main| x < K - 1]": (lambda function: function == "main", lambda v: v["x"] < 1),
    "[f| result > r]": (lambda function: function == "f", lambda v: v["result"] > v["r"]),
    "[| column[1][0] < 0]": (lambda function: True, lambda v: v["column"][1][0] < 0),
    # `d` is always 1 or 2. So these fault only if they are evaluated on variables that no run has.
    "[| 2 / d == 1]": (lambda function: True, lambda v: v["d"] == 2),
    "[| column[d - 1][0] == one[0]]": (lambda function: True, lambda v: v["column"][v["d"] - 1] == v["one"]),
    "y > 0": (lambda function: function in ("main", "p"), lambda v: v["y"] > 0),
}
ATOMS = [*LABELS, "T", *SIGNATURES, *PROPOSITIONS, *PROPOSITIONS]
# Some runs make these fault.
FAULTY_ATOMS = ["[| 2 / g == 1]", "[| t[0][g] > 0]", "[main| 1 / (x + 1) > 0]"]


class Fault(Exception):
    pass


class Jump(Exception):
    pass


class Generator:
    """`cost` is only ever added to. With `endless`, loops need not end and functions recurse."""

    def __init__(self, rng, endless, faulty, counting):
        self.rng, self.endless, self.faulty, self.counting = rng, endless, faulty, counting

    def program(self):
        bodies = {}
        for self.function, (parameters, has_result, local_names) in SIGNATURES.items():
            self.names = ["g", "b", "spare", *local_names, *(name.lstrip("&") for name in parameters)]
            self.counters, self.loops = [], 0
            body = self.block(2, self.rng.randint(2 * (self.function == "main"), 2))
            bodies[self.function] = body + [("return", self.small(1))] * (has_result and not self.slips())
        return bodies

    def slips(self):
        return self.faulty and self.rng.random() < 0.08

    def index(self, depth):
        return ("%", self.expression(depth), ("number", 2 + self.slips()))

    def place(self, depth=0):
        if self.rng.random() < 0.2:
            return ("cell", ("number", self.rng.randrange(2)), self.index(depth))
        if self.rng.random() < 0.15:
            return ("signed", self.index(depth))
        return ("name", self.rng.choice(self.names))

    def draw(self):
        rng = self.rng
        return rng.choice(
            [
                ("Bernoulli", ("P",)),
                ("Bernoulli", ("P",)),
                ("Bernoulli", ("share", self.expression(0))),
                ("uniform", rng.randint(-1, 1)),
                ("Categorical", self.index(0)),
                ("choice", self.plain(), self.plain()),
                ("choice", self.plain_or_call(), self.plain_or_call(), ("share", self.plain_or_call())),
            ]
        )

    def plain(self):
        if self.rng.random() < 0.3:
            return ("number", self.rng.randint(-1, 2))
        return ("name", self.rng.choice(self.names + self.counters))

    def plain_or_call(self):
        return (self.rng.random() < 0.4 and self.call(True)) or self.plain()

    def call(self, needs_result):
        order = list(SIGNATURES)
        later = order[1:] if self.endless and self.rng.random() < 0.3 else order[order.index(self.function) + 1 :]
        callees = [name for name in later if SIGNATURES[name][1] or not needs_result]
        if not callees:
            return None
        callee = self.rng.choice(callees)
        arguments = [
            self.place() if name[0] == "&" else self.small(self.rng.randrange(2)) for name in SIGNATURES[callee][0]
        ]
        return ("call", callee, arguments, self.rng.random() < 0.2)

    def expression(self, depth):
        rng = self.rng
        kind = (
            rng.choices(["plain", "place", "draw", "call", "binary", "?:", "abs"], [3, 1, 2, 2, 4, 1, 0.3])[0]
            if depth
            else "plain"
        )
        if kind == "binary":
            symbol = rng.choice([*OPERATORS, "&&", "||", "&&", "min"])
            is_safe = symbol in "/%" and not self.slips()
            return (
                symbol,
                self.expression(depth - 1),
                ("number", rng.choice([-2, 2, 3])) if is_safe else self.expression(depth - 1),
            )
        if kind in ("?:", "abs"):
            return (kind, *(self.expression(depth - 1) for _ in range(3 if kind == "?:" else 1)))
        if kind == "place":
            return self.place(depth - 1)
        return self.draw() if kind == "draw" else (kind == "call" and self.call(True)) or self.plain()

    def small(self, depth):
        """An expression with few values, so that the program has few states."""
        node = self.expression(depth)
        return (
            node
            if node[0] in ("number", "name", "Bernoulli", "uniform", "Categorical", "call")
            else ("%", node, ("number", 3))
        )

    def statement(self, depth):
        rng = self.rng
        kinds = {
            "=": 4,
            "draw": 2,
            "+=": 1,
            "cost": 2 * self.counting,
            "row": 1.5,
            "divisor": 1,
            "call": 3,
            "observe": 1,
            "jump": 2 * bool(self.loops),
        }
        kinds |= {"if": 4, "for": 1.5, "while": 1, "declare": 1, "return": 0.7} if depth else {}
        (kind,) = rng.choices(list(kinds), kinds.values())
        if kind == "call" and (call := self.call(False)):
            return call
        if kind == "if":
            return (
                kind,
                self.expression(2) if rng.random() < 0.6 else self.draw(),
                self.block(depth - 1),
                self.block(depth - 1) * rng.randrange(2),
            )
        if kind in ("for", "while"):
            return self.loop(kind, depth)
        if kind == "declare" and "v" not in self.names:
            start = self.small(1) if rng.random() < 0.5 else None
            self.names.append("v")
            return (kind, start)
        if kind == "jump":
            return ("if", self.expression(1), [(rng.choice(["break", "continue"]),)], [])
        if kind == "return":
            return ("if", self.expression(1), [(kind, self.small(1) if SIGNATURES[self.function][1] else None)], [])
        if kind == "observe":
            return (kind, ("||", self.expression(1), self.draw()))
        if kind == "row":
            return (rng.choice(["to row", "from row"]), self.index(1))
        if kind == "divisor":
            return ("=", ("name", "d"), ("+", ("%", self.expression(1), ("number", 2)), ("number", 1)))
        if kind == "cost":
            return ("update", rng.choice("++-"), ("name", "cost"), self.small(1))
        if kind == "+=":
            return ("update", rng.choice("+-*"), ("name", rng.choice(["spare", "b"])), self.expression(2))
        target, value = self.place(1), self.draw() if kind == "draw" else self.small(2)
        # The bounds of a uniform draw would wrap in a narrow variable.
        is_narrow = target[0] == "signed" or target[1] in ("b", "spare")
        return ("=", ("name", "g") if value[0] == "uniform" and is_narrow else target, value)

    def loop(self, kind, depth):
        self.loops += 1
        self.counters.append(f"i{len(self.counters)}")
        counter = self.counters[-1] if kind == "for" else self.counters.pop()
        body = self.block(depth - 1)
        self.counters = self.counters[: len(self.counters) - (kind == "for")]
        self.loops -= 1
        if kind == "for":
            return (kind, counter, body)
        return (kind, self.plain() if self.endless and self.rng.random() < 0.4 else ("Bernoulli", ("P",)), body)

    def block(self, depth, least=0):
        outer = list(self.names)
        body = [self.statement(depth) for _ in range(self.rng.randint(least, least + 2))]
        self.names = outer
        return body


def random_program(rng, endless=False, faulty=False, counting=False):
    return Generator(rng, endless, faulty, counting).program()


def expression_text(node):
    kind, *parts = node
    if kind in ("number", "name"):
        return f"{parts[0]}"
    if kind == "uniform":
        return f"uniform({parts[0]}, {parts[0] + 1})"
    if kind == "call":
        marks = ["&" * (name[0] == "&") for name in SIGNATURES[parts[0]][0]]
        listed = ", ".join(mark + expression_text(argument) for mark, argument in zip(marks, parts[1], strict=True))
        return f"{'query ' * parts[2]}{parts[0]}({listed})"
    if kind == "choice" and len(parts) == 3:
        return "({0} {{{2}}} {1})".format(*map(expression_text, parts))
    forms = {
        "cell": "t[{}][{}]",
        "signed": "column[{}][0]",
        "P": "1 - P",
        "share": "1 / (abs({}) + 2)",
        "Bernoulli": "Bernoulli({})",
        "abs": "abs({})",
    }
    forms |= {
        "Categorical": "Categorical(ODDS[{}])",
        "choice": "({} {{0.25}} {})",
        "?:": "({} ? {} : {})",
        "min": "min({}, {})",
    }
    return forms.get(kind, f"({{}} {kind} {{}})").format(*map(expression_text, parts))


def statement_text(node):
    kind, *parts = node
    if kind == "call":
        return f"{expression_text(node)};"
    if kind in ("to row", "from row"):
        row = f"column[{expression_text(parts[0])}]"
        return f"{row} = one;" if kind == "to row" else f"one = {row};"
    if kind == "update":
        target, value = map(expression_text, parts[1:])
        return f"{target}{parts[0] * 2};" if value == "1" and parts[0] != "*" else f"{target} {parts[0]}= {value};"
    if kind == "for":
        return f"for (int {parts[0]} = 0; {parts[0]} < K; ++{parts[0]}) {block_text(parts[1])}"
    if kind == "if":
        return f"if ({expression_text(parts[0])}) {block_text(parts[1])}" + f" else {block_text(parts[2])}" * bool(
            parts[2]
        )
    if kind == "while":
        return f"while ({expression_text(parts[0])}) {block_text(parts[1])}"
    texts = [expression_text(part) for part in parts if part]
    if kind in ("=", "declare"):
        return " = ".join(["int v"] * (kind == "declare") + texts) + ";"
    return " ".join([kind, *texts]) + ";"


def block_text(body, start=""):
    if len(body) == 1 and not start and body[0][0] not in ("if", "for", "while"):
        return statement_text(body[0])
    return "\n".join(["{" + start, *map(statement_text, body), "}"])


def program_text(program):
    lines = [HEAD]
    for function, (parameters, has_result, local_names) in reversed(SIGNATURES.items()):
        listed = ", ".join(f"int {name}" for name in parameters)
        body = block_text(program[function], " " + "".join(f"int {name}; " for name in local_names))
        lines.append(f"{'int ' * has_result}{function}({listed}) {body}")
    return "\n".join(lines)


class SugarInterpreter(Interpreter):
    propositions = PROPOSITIONS

    def __init__(self, program, choices, horizon):
        super().__init__(program, choices, horizon)
        self.shared = {"g": 1, "cost": 0, "b": 0, "spare": 0, "t": [[0, 1], [2, 0]]}
        self.shared |= {"d": 1, "one": [-1], "column": [[0], [0]]}

    def pick(self, values, weights):
        possible = [
            (value, Fraction(weight) / sum(weights)) for value, weight in zip(values, weights, strict=True) if weight
        ]
        return possible[self.choose(*(share for _, share in possible))][0]

    def locate(self, node, function, local_values):
        """A function that gives the container, which a rejected query may have replaced, and the key."""
        if node[0] == "name":
            return (lambda: local_values if node[1] in local_values else self.shared), node[1]
        if node[0] == "signed":
            row = self.row_at(node[1], function, local_values)
            return (lambda: self.shared["column"][row]), 0
        row, column = (self.value(part, function, local_values) for part in node[1:])
        if column > 1:
            raise Fault
        return (lambda: self.shared["t"][row]), column

    def row_at(self, node, function, local_values):
        if (row := self.value(node, function, local_values)) > 1:
            raise Fault
        return row

    def put(self, place, value):
        container, key = place
        if any(container() is row for row in self.shared["column"]):
            value = (value + 2) % 4 - 2
        container()[key] = value % {"b": 2, "spare": 4}[key] if key in ("b", "spare") else value

    def drawn(self, node, function, local_values):
        """The value of a draw, which makes one position after those of its arguments."""
        kind, *parts = node
        if kind == "Bernoulli":
            share = (
                Fraction(2, 3)
                if parts[0] == ("P",)
                else Fraction(1, abs(self.value(parts[0][1], function, local_values)) + 2)
            )
            values, weights = [1, 0], [share, 1 - share]
        elif kind == "Categorical":
            values, weights = [0, 1], ODDS[self.row_at(parts[0], function, local_values)]
        elif kind == "choice":
            return self.chosen(parts, function, local_values)
        else:
            values, weights = [parts[0], parts[0] + 1], [1, 1]
        self.emit("stm", function, local_values)
        return self.pick(values, weights)

    def chosen(self, parts, function, local_values):
        """The probabilities come first, and then only the chosen value. If any value calls, choosing is a position."""
        values, odds = parts[:2], parts[2:]
        share = Fraction(1, abs(self.value(odds[0][1], function, local_values)) + 2) if odds else Fraction(1, 4)
        self.emit("stm", function, local_values)
        value = self.value(self.pick(values, [share, 1 - share]), function, local_values)
        if any(part[0] == "call" for part in values):
            self.emit("stm", function, local_values)
        return value

    def value(self, node, function, local_values):
        kind, *parts = node
        if kind == "number":
            return parts[0]
        if kind in ("name", "cell", "signed"):
            container, key = self.locate(node, function, local_values)
            return container()[key]
        if kind in DRAWS:
            return self.drawn(node, function, local_values)
        if kind == "call":
            return self.call(node, function, local_values)
        first = self.value(parts[0], function, local_values)
        if kind in ("&&", "||"):
            return int(bool(self.value(parts[1], function, local_values) if bool(first) == (kind == "&&") else first))
        if kind in ("?:", "abs"):
            return abs(first) if kind == "abs" else self.value(parts[1 if first else 2], function, local_values)
        second = self.value(parts[1], function, local_values)
        if kind in "/%" and not second:
            raise Fault
        return min(first, second) if kind == "min" else int(OPERATORS[kind](first, second))

    def activate(self, callee, arguments):
        parameters, has_result, declared = SIGNATURES[callee]
        local_values = dict.fromkeys([*declared, "v", "i0", "i1", "result"], 0)
        local_values |= {name.lstrip("&"): value for name, value in zip(parameters, arguments, strict=True)}
        self.emit("call", callee, local_values)
        try:
            self.block(self.program[callee], callee, local_values)
            if has_result:
                raise Fault
        except Jump:
            pass
        self.emit("ret", callee, local_values)
        return local_values

    def call(self, node, function, local_values):
        _, callee, arguments, is_query = node
        values, places = [], {}
        for name, argument in zip(SIGNATURES[callee][0], arguments, strict=True):
            if name[0] == "&":
                container, key = places[name[1:]] = self.locate(argument, function, local_values)
                values.append(container()[key])
            else:
                values.append(self.value(argument, function, local_values))
        before = copy.deepcopy(self.shared)
        if is_query:
            self.emit("qry", function, local_values)
        while True:
            try:
                final = self.activate(callee, values)
                break
            except Rejected:
                self.shared = copy.deepcopy(before)
                if not is_query:
                    raise
                self.emit("obs", function, local_values)
        if is_query:
            self.emit("ret", callee, final)
        for name, place in places.items():
            self.put(place, final[name])
        return final["result"]

    def assign(self, place, node, function, local_values, is_return=False):
        value = self.value(node, function, local_values)
        if node[0] not in DRAWS and (node[0] != "call" or is_return):
            self.emit("stm", function, local_values)
        self.put(place, value)

    def block(self, statements, function, local_values):
        def local(name):
            return (lambda: local_values), name

        for kind, *parts in statements:
            if kind == "call":
                self.call((kind, *parts), function, local_values)
            elif kind == "=":
                self.assign(self.locate(parts[0], function, local_values), parts[1], function, local_values)
            elif kind == "update":
                container, key = place = self.locate(parts[1], function, local_values)
                value = OPERATORS[parts[0]](container()[key], self.value(parts[2], function, local_values))
                self.emit("stm", function, local_values)
                self.put(place, value)
            elif kind in ("to row", "from row"):
                row = self.row_at(parts[0], function, local_values)
                self.emit("stm", function, local_values)
                if kind == "to row":
                    self.shared["column"][row] = list(self.shared["one"])
                else:
                    self.shared["one"] = list(self.shared["column"][row])
            elif kind == "declare" and parts[0]:
                self.assign(local("v"), parts[0], function, local_values)
            elif kind == "declare":
                local_values["v"] = 0
            elif kind == "if":
                self.block(
                    parts[1] if self.value(parts[0], function, local_values) else parts[2], function, local_values
                )
            elif kind == "for":
                self.assign(local(parts[0]), ("number", 0), function, local_values)
                while local_values[parts[0]] < 2 and self.goes_on(parts[1], function, local_values):
                    self.assign(local(parts[0]), ("number", local_values[parts[0]] + 1), function, local_values)
            elif kind == "while":
                self.repeat(*parts, function, local_values)
            elif kind == "observe":
                if not self.value(parts[0], function, local_values):
                    raise Rejected
            else:
                if parts and parts[0]:
                    self.assign(local("result"), parts[0], function, local_values, is_return=True)
                raise Jump(kind)

    def goes_on(self, body, function, local_values):
        try:
            self.block(body, function, local_values)
        except Jump as jump:
            if jump.args == ("return",):
                raise
            return jump.args == ("continue",)
        return True

    def repeat(self, condition, body, function, local_values):
        while True:
            before = len(self.trace), dict(local_values)
            if not (self.value(condition, function, local_values) and self.goes_on(body, function, local_values)):
                return
            if before == (len(self.trace), local_values):
                raise Spins(self.letter("stm", function, local_values))


DRAWS = ("Bernoulli", "uniform", "Categorical", "choice")
