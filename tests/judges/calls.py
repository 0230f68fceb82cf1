"""Random programs that favour what is hard for a rewrite of calls, and an interpreter for them.

They have `x = f(x)`, one variable in two arguments, globals as `&` arguments, locals that hide globals, a local called
`result`, an empty function, tail calls, queries and rejections. Their atoms speak of every label.
"""

import copy
from contextlib import suppress
from fractions import Fraction

from judges.logic import LABELS
from judges.programs import Interpreter, Rejected

# Each function's parameters, whether it has a result, and its locals. `g` in `pair` and `w` in `main` hide globals.
SIGNATURES = {
    "main": ([], False, ["x", "y", "w"]),
    "wander": ([], False, []),
    "step": (["n"], True, ["y"]),
    "pair": (["n", "m"], True, ["g", "result"]),
    "swap": (["&r", "&s"], False, []),
    "idle": ([], False, []),
}
GLOBALS = {"g": 1, "h": 0, "w": 0, "cost": 0}
PROPOSITIONS = {
    "[| g == 1]": (lambda function: True, lambda v: v["::g"] == 1),
    "[| h > 0]": (lambda function: True, lambda v: v["h"] > 0),
    "[main| x == 1]": (lambda function: function == "main", lambda v: v["x"] == 1),
    "[main| w == 3]": (lambda function: function == "main", lambda v: v["w"] == 3),
    "[step| n == 1]": (lambda function: function == "step", lambda v: v["n"] == 1),
    "[pair| result > n]": (lambda function: function == "pair", lambda v: v["result"] > v["n"]),
    "[swap| r == s]": (lambda function: function == "swap", lambda v: v["r"] == v["s"]),
}
GLOBAL_ATOMS = ["[| g == 1]", "[| h > 0]"]
ATOMS = [*LABELS, "step", "idle", *PROPOSITIONS, *GLOBAL_ATOMS]


def random_program(rng, walks=(), recursive=False):
    """The body of each function. `walks` are the kinds of loop that it may have: `down`, `up`, `race` or `dice`.

    A function always may call itself last. If `recursive`, it may do so anywhere.
    """

    def name(function):
        parameters, _, declared = SIGNATURES[function]
        names = [name.lstrip("&") for name in (*parameters, *declared, *parameters)]
        return rng.choice([name for name in (*names, *names, "g", "h") if name != "w"])

    def value(function):
        return rng.choice([name(function), rng.randrange(3), (name(function), name(function), rng.randrange(3))])

    def call(function, callee, target):
        first = rng.choice([target, target, name(function)])
        arguments = [first, rng.choice([first, name(function)])][: len(SIGNATURES[callee][0])]
        return ("call", callee, arguments, target if SIGNATURES[callee][1] else None, rng.random() < 0.15)

    def statement(function, depth):
        order = list(SIGNATURES)
        callees = order[max(order.index(function), 1) + 1 :]
        kind = rng.choices(["=", "draw", "call", "observe", "if", "cost", "again"], [3, 2, 6, 1, 2 * depth, 1, 1])[0]
        if kind == "again" and recursive and function != "main":
            return ("maybe", [call(function, rng.choice([function, *order[2:]]), name(function))])
        if kind == "call" and callees:
            return call(function, rng.choice(callees), name(function))
        if kind == "if":
            return (kind, name(function), block(function, 0, 1), block(function, 0, 0))
        if kind == "observe":
            return ("maybe", [(kind, name(function))])
        if kind == "cost":
            return (kind, name(function))
        if kind == "draw":
            return (kind, name(function), value(function), value(function))
        return ("=", name(function), value(function))

    def block(function, depth, least):
        return [statement(function, depth) for _ in range(rng.randint(least, least + 1))]

    bodies = {function: block(function, 1, 1 + (function == "main")) for function in SIGNATURES}
    bodies["idle"], bodies["wander"] = [], []
    for function in ("step", "pair"):
        if rng.random() < 0.5:
            arguments = [value(function) for _ in SIGNATURES[function][0]]
            bodies[function].append(("maybe", [("tail call", function, arguments)]))
        bodies[function].append(("return", value(function)))
    if walks:
        kind = rng.choice(walks)
        body = block("main", 0, 0) if kind != "race" else []
        if kind == "dice":
            body += [("draw", target, rng.randrange(3), rng.choice([2, "y", ("y", "y", 1)])) for target in "yh"]
            body += [("=", "x", ("x", rng.choice("yh"), 0)), *block("main", 1, 0)]
        bodies["main"].insert(rng.randrange(3), (kind, body))
        if kind == "down" and rng.random() < 0.5:
            bodies["wander"] = [(kind, [])]
            bodies["main"].insert(rng.randrange(3), ("call", "wander", [], None, False))
    return bodies


UP = {"down": Fraction(1, 8), "up": Fraction(3, 4)}


def program_text(program):
    def value(node):
        return f"({node[0]} + 2 * {node[1]} + {node[2]}) % 3" if isinstance(node, tuple) else f"{node}"

    def statement(node):
        kind, *parts = node
        if kind == "call":
            callee, arguments, target, is_query = parts
            listed = ", ".join("&" * (callee == "swap") + argument for argument in arguments)
            return f"{f'{target} = ' * bool(target)}{'query ' * is_query}{callee}({listed});"
        if kind == "tail call":
            return f"return {parts[0]}({', '.join(map(value, parts[1]))});"
        if kind == "if":
            return f"if ({parts[0]}) {block(parts[1])} else {block(parts[2])}"
        if kind == "maybe":
            return f"if (Bernoulli(1/5)) {block(parts[0])}"
        if kind in UP:
            return f"w = 1; while (w > 0) {{ {block(parts[0])[1:-1]} w = w + 1 {{{UP[kind]}}} w - 1; }}"
        if kind == "dice":
            return f"w = 1; while (w > -1) {{ {block(parts[0])[1:-1]} w = w - 1; }}"
        if kind == "race":
            return "w = 1; while (w > lag) if (Bernoulli(1/8)) w++; else lag++;"
        forms = {"=": "{} = {};", "draw": "{} = {} {{1/3}} {};", "cost": "cost += {};"}
        return forms.get(kind, kind + " {};").format(*map(value, parts))

    def block(statements, start=""):
        return "\n".join(["{" + start, *map(statement, statements), "}"])

    lines = ["int g = 1, h, w, cost, lag;"]
    for function, (parameters, has_result, declared) in SIGNATURES.items():
        listed = ", ".join(f"int {parameter}" for parameter in parameters)
        start = "".join(f" int {local};" for local in declared)
        lines.append(f"{'int ' * has_result}{function}({listed}) {block(program[function], start)}")
    return "\n".join(lines)


class Returns(Exception):
    pass


class CallInterpreter(Interpreter):
    propositions = PROPOSITIONS

    def __init__(self, program, choices, horizon):
        super().__init__(program, choices, horizon)
        self.shared = GLOBALS | {"lag": 0}

    def letter(self, label, function, local_values):
        return super().letter(label, function, local_values | {"::g": self.shared["g"]})

    def value(self, node, local_values):
        if isinstance(node, tuple):
            return (self.value(node[0], local_values) + 2 * self.value(node[1], local_values) + node[2]) % 3
        return node if isinstance(node, int) else (self.shared | local_values)[node]

    def put(self, name, value, local_values):
        (local_values if name in local_values else self.shared)[name] = value

    def assign(self, name, value, function, local_values):
        self.emit("stm", function, local_values)
        self.put(name, value, local_values)

    def toss(self, probability, function, local_values):
        self.emit("stm", function, local_values)
        return self.choose(probability, 1 - probability) == 0

    def activate(self, callee, arguments):
        parameters, has_result, declared = SIGNATURES[callee]
        local_values = dict.fromkeys(declared + ["result"] * has_result, 0)
        local_values |= {name.lstrip("&"): value for name, value in zip(parameters, arguments, strict=True)}
        self.emit("call", callee, local_values)
        with suppress(Returns):
            self.block(self.program[callee], callee, local_values)
        self.emit("ret", callee, local_values)
        return local_values

    def call(self, callee, arguments, is_query, function, local_values):
        """The callee's final variables."""
        values, before = [self.value(argument, local_values) for argument in arguments], copy.copy(self.shared)
        if is_query:
            self.emit("qry", function, local_values)
        while True:
            try:
                final = self.activate(callee, values)
                break
            except Rejected:
                self.shared = copy.copy(before)
                if not is_query:
                    raise
                self.emit("obs", function, local_values)
        if is_query:
            self.emit("ret", callee, final)
        return final

    def block(self, statements, function, local_values):
        for kind, *parts in statements:
            if kind == "call":
                callee, arguments, target, is_query = parts
                final = self.call(callee, arguments, is_query, function, local_values)
                for source, name in zip("rs", arguments, strict=True) if callee == "swap" else ():
                    self.put(name, final[source], local_values)
                if target:
                    self.put(target, final["result"], local_values)
            elif kind in ("return", "tail call"):
                result = (
                    self.value(parts[0], local_values)
                    if kind == "return"
                    else self.call(*parts, False, function, local_values)["result"]
                )
                self.assign("result", result, function, local_values)
                raise Returns
            elif kind == "if":
                self.block(parts[1] if self.value(parts[0], local_values) else parts[2], function, local_values)
            elif kind == "maybe":
                self.block(parts[0] * self.toss(Fraction(1, 5), function, local_values), function, local_values)
            elif kind == "observe":
                if not self.value(parts[0], local_values):
                    raise Rejected
            elif kind == "draw":
                self.put(
                    parts[0],
                    self.value(parts[1 if self.toss(Fraction(1, 3), function, local_values) else 2], local_values),
                    local_values,
                )
            elif kind == "cost":
                self.assign("cost", self.shared["cost"] + self.value(parts[0], local_values), function, local_values)
            elif kind == "=":
                self.assign(parts[0], self.value(parts[1], local_values), function, local_values)
            else:
                self.walk(kind, parts[0], function, local_values)

    def walk(self, kind, body, function, local_values):
        self.assign("w", 1, function, local_values)
        while self.value("w", local_values) > {"race": self.shared["lag"], "dice": -1}.get(kind, 0):
            self.block(body, function, local_values)
            if kind == "dice":
                self.assign("w", self.value("w", local_values) - 1, function, local_values)
                continue
            is_up = self.toss(UP.get(kind, Fraction(1, 8)), function, local_values)
            if kind == "race":
                moving = "w" if is_up else "lag"
                self.assign(moving, self.value(moving, local_values) + 1, function, local_values)
            else:
                self.put("w", self.value("w", local_values) + (1 if is_up else -1), local_values)
