"""Random MiniProb programs, and an interpreter that lists their runs exactly. It shares no code with popac."""

import copy
import heapq
import itertools
import operator
from fractions import Fraction
from typing import NamedTuple

from judges.logic import LABELS, Lasso

BOOL, U2, S3 = (1, False), (2, False), (3, True)
GLOBALS = {"g": BOOL, "h": U2, "a": U2}  # `a` is an array of two
# Name, parameters, which of them are value-result, and locals. In `M::k`, a local shadows the global `h`.
SIGNATURES = {
    "main": ({}, "", {"x": U2, "y": S3}),
    "f": ({"x": U2, "r": U2}, "r", {"y": BOOL}),
    "M::k": ({"r": S3}, "r", {"h": U2}),
}
# Each expression proposition: where it applies, and its value from the variables in scope.
PROPOSITIONS = {
    "g": (lambda function: True, lambda v: v["g"]),
    "[| a[1] > 0]": (lambda function: True, lambda v: v["a"][1] > 0),
    "h == 1": (lambda function: True, lambda v: v["h"] == 1),
    "[main| x < 2]": (lambda function: function == "main", lambda v: v["x"] < 2),
    "[f| r == x]": (lambda function: function == "f", lambda v: v["r"] == v["x"]),
    "y": (lambda function: function in ("main", "f"), lambda v: v["y"]),
}
ATOMS = [*LABELS, "T", "main", "f", "M", *PROPOSITIONS, *PROPOSITIONS]
OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda a, b: int(Fraction(a, b)),
    "%": lambda a, b: a - b * (a // b),
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">=": operator.ge,
}


def types_in(function):
    parameters, _, local_types = SIGNATURES[function]
    return GLOBALS | parameters | local_types


def type_text(kind):
    return f"{'s' if kind[1] else 'u'}{kind[0]}"


def wrap(value, kind):
    value %= 2 ** kind[0]
    return value - 2 ** kind[0] if kind[1] and value >= 2 ** (kind[0] - 1) else value


def random_program(rng, endless=False):
    """The body of each function. Unless `endless`, nothing recurses and loops are likely to end."""

    def scalar(function):
        return ("variable", rng.choice([name for name in types_in(function) if name != "a"]))

    def place(function):
        return ("element", rng.choice([("variable", "g"), constant(BOOL)])) if rng.random() < 0.2 else scalar(function)

    def constant(kind=None):
        kind = kind or rng.choice([BOOL, U2, S3])
        return ("constant", wrap(rng.randrange(8), kind), kind)

    def expression(function, depth=1):
        if depth == 0 or rng.random() < 0.4:
            return constant() if rng.random() < 0.3 else place(function)
        symbol = rng.choice([*OPERATORS, "&&", "||", "!"])
        right = ("constant", rng.choice([-3, 2, 3]), S3) if symbol in "/%" else expression(function, depth - 1)
        return (symbol, expression(function, depth - 1), right)

    def toss(target):
        return ("draw", target, ("constant", 1, BOOL), Fraction(rng.randint(1, 4), 6), ("constant", 0, BOOL))

    def statements(function, depth):
        callees = list(SIGNATURES)[0 if endless and depth < 2 else list(SIGNATURES).index(function) + 1 :]
        kind = rng.choices(["=", "draw", "uniform", "call", "observe", "if", "while"], [3, 3, 1, 6, 1, 4, 1])[0]
        coin = scalar(function)
        if kind == "call" and callees:
            callee = rng.choice(callees)
            parameters, results, _ = SIGNATURES[callee]
            arguments = [scalar(function) if name in results else expression(function) for name in parameters]
            return [(rng.choice(["call", "call", "query"]), callee, arguments)]
        if kind == "if" and depth:
            test = coin if rng.random() < 0.7 else expression(function)
            return [
                toss(coin),
                (kind, test, block(function, depth - 1, 1), block(function, depth - 1) * rng.randrange(2)),
            ]
        if kind == "while" and depth:
            test = ("constant", 1, BOOL) if endless and rng.random() < 0.5 else coin
            return [(kind, test, block(function, depth - 1) + [toss(coin)] * (rng.random() < 0.9))]
        if kind == "observe":
            return [toss(coin), (kind, ("||", coin, expression(function)))]
        if kind == "uniform":
            return [(kind, place(function))]
        if kind == "=":
            return [(kind, place(function), expression(function, 2))]
        return [("draw", place(function), expression(function, 0), Fraction(rng.randint(1, 4), 5), constant())]

    def block(function, depth, least=0):
        return [statement for _ in range(rng.randint(least, least + 1)) for statement in statements(function, depth)]

    return {function: block(function, 2, 2) for function in SIGNATURES}


def program_text(program):
    def expression(node):
        if node[0] == "constant":
            return f"{node[1]}{type_text(node[2])}"
        if node[0] in ("variable", "element"):
            return node[1] if node[0] == "variable" else f"a[{expression(node[1])}]"
        if node[0] == "!":
            return f"!({expression(node[1])})"
        return f"({expression(node[1])} {node[0]} {expression(node[2])})"

    def statement(node):
        kind = node[0]
        if kind in ("call", "query"):
            return f"{'query ' * (kind == 'query')}{node[1]}({', '.join(map(expression, node[2]))});"
        first = expression(node[1])
        if kind == "if":
            return f"if ({first}) {block(node[2])} else {block(node[3])}"
        if kind == "while":
            return f"while ({first}) {block(node[2])}"
        if kind == "draw":
            return f"{first} = {expression(node[2])} {{{node[3]}}} {expression(node[4])};"
        if kind == "observe":
            return f"observe {first};"
        return f"{first} = {'uniform(0, 1)' if kind == 'uniform' else expression(node[2])};"

    def block(statements, start=""):
        return "\n".join(["{" + start, *map(statement, statements), "}"])

    lines = ["bool g; u2 h; u2[2] a;"]
    for function, (parameters, results, local_types) in SIGNATURES.items():
        listed = ", ".join(f"{type_text(kind)} {'&' * (name in results)}{name}" for name, kind in parameters.items())
        declared = "".join(f" {type_text(kind)} {name};" for name, kind in local_types.items())
        lines.append(f"{function}({listed}) {block(program[function], declared)}")
    return "\n".join(lines)


class Rejected(Exception):
    pass


class Branches(Exception):
    """The run needs one more random choice, with these probabilities."""


class Spins(Exception):
    """A loop makes no position; this letter repeats for ever."""


class TooLong(Exception):
    pass


class Interpreter:
    """One run, which follows the given random choices."""

    propositions = PROPOSITIONS

    def __init__(self, program, choices, horizon):
        self.program, self.choices, self.horizon = program, iter(choices), horizon
        self.shared = {"g": 0, "h": 0, "a": [0, 0]}
        self.trace = []

    def letter(self, label, function, local_values):
        values = self.shared | local_values
        true = {name for name, (applies, test) in self.propositions.items() if applies(function) and test(values)}
        return label, true | ({function, function.split("::")[0]} if function else set())

    def emit(self, label, function, local_values):
        if len(self.trace) == self.horizon:
            raise TooLong
        self.trace.append(self.letter(label, function, local_values))

    def choose(self, *probabilities):
        choice = next(self.choices, None)
        if choice is None:
            raise Branches(*probabilities)
        return choice

    def value(self, node, function, local_values):
        """A number and its type."""
        if node[0] == "constant":
            return node[1:]
        if node[0] == "variable":
            return (self.shared | local_values)[node[1]], types_in(function)[node[1]]
        left, left_type = self.value(node[1], function, local_values)
        if node[0] in ("element", "!"):
            return (self.shared["a"][left], U2) if node[0] == "element" else (int(not left), BOOL)
        right, right_type = self.value(node[2], function, local_values)
        if node[0] in ("&&", "||"):
            return int(bool(left and right if node[0] == "&&" else left or right)), BOOL
        kind = max(left_type[0], right_type[0]), left_type[1] or right_type[1]
        result = OPERATORS[node[0]](wrap(left, kind), wrap(right, kind))
        return (int(result), BOOL) if isinstance(result, bool) else (wrap(result, kind), kind)

    def store(self, target, value, function, local_values):
        if target[0] == "element":
            self.shared["a"][self.value(target[1], function, local_values)[0]] = wrap(value, U2)
        else:
            (local_values if target[1] in local_values else self.shared)[target[1]] = wrap(
                value, types_in(function)[target[1]]
            )

    def activate(self, callee, arguments):
        parameters, _, declared = SIGNATURES[callee]
        local_values = {
            name: wrap(value, kind) for (name, kind), value in zip(parameters.items(), arguments, strict=True)
        }
        local_values |= dict.fromkeys(declared, 0)
        self.emit("call", callee, local_values)
        self.block(self.program[callee], callee, local_values)
        self.emit("ret", callee, local_values)
        return local_values

    def call(self, node, function, local_values):
        kind, callee, arguments = node
        values = [self.value(argument, function, local_values)[0] for argument in arguments]
        before = copy.deepcopy(self.shared)
        if kind == "query":
            self.emit("qry", function, local_values)
        while True:
            try:
                final = self.activate(callee, values)
                break
            except Rejected:
                self.shared = copy.deepcopy(before)
                if kind == "call":
                    raise
                self.emit("obs", function, local_values)
        if kind == "query":
            self.emit("ret", callee, final)
        for name, argument in zip(SIGNATURES[callee][0], arguments, strict=True):
            if name in SIGNATURES[callee][1]:
                self.store(argument, final[name], function, local_values)

    def block(self, statements, function, local_values):
        def value(node):
            return self.value(node, function, local_values)[0]

        for node in statements:
            if node[0] in ("call", "query"):
                self.call(node, function, local_values)
            elif node[0] == "if":
                self.block(node[2] if value(node[1]) else node[3], function, local_values)
            elif node[0] == "while":
                while value(node[1]):
                    length = len(self.trace)
                    self.block(node[2], function, local_values)
                    if len(self.trace) == length:
                        raise Spins(self.letter("stm", function, local_values))
            elif node[0] == "observe":
                if not value(node[1]):
                    raise Rejected
            else:
                self.emit("stm", function, local_values)
                if node[0] == "uniform":
                    drawn = self.choose(Fraction(1, 2), Fraction(1, 2))
                else:
                    drawn = value(node[2] if node[0] == "=" or self.choose(node[3], 1 - node[3]) == 0 else node[4])
                self.store(node[1], drawn, function, local_values)

    def run(self):
        """The trace, how it ends, and the final variables of a run that returns."""
        try:
            ending, final = "returned", self.activate("main", [])
        except Rejected:
            ending, final = "rejected", {}
            self.trace.append(self.letter("obs", None, {}))
        except TooLong:
            ending, final = "cut", {}
        except Spins as spin:
            return Lasso(self.trace, spin.args), "diverged", {}
        return Lasso(self.trace, [self.letter("stm", None, {})]), ending, self.shared | final


class Run(NamedTuple):
    probability: Fraction
    word: Lasso
    ending: str
    final: dict


def runs_of(program, horizon=None, budget=300, interpreter=Interpreter):
    """The likeliest runs, and the probability of those left out. With a `horizon`, runs are truncated there."""
    runs = []
    order = itertools.count()
    queue = [(-Fraction(1), next(order), ())]
    for _ in range(budget):
        if not queue:
            break
        weight, _, choices = heapq.heappop(queue)
        try:
            runs.append(Run(-weight, *interpreter(program, choices, horizon or 60).run()))
        except Branches as branches:
            for choice, probability in enumerate(branches.args):
                heapq.heappush(queue, (weight * probability, next(order), (*choices, choice)))
    runs = [run for run in runs if horizon or run.ending != "cut"]
    return runs, 1 - sum(run.probability for run in runs)
