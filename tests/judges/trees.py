"""Random recursive programs of bounded depth, and the exact distribution of their ends.

They favour results that are summed, tested or both, accumulators in parameters, and variables that only rise. Each
expression is text that means the same in MiniProb and in Python. The judge shares no code with popac.
"""

from collections import defaultdict
from fractions import Fraction
from functools import cache

GLOBALS = {"g": 2, "t": 0}
FUNCTIONS = ("f", "k")  # Each has the parameters `d`, `p` and `&r`, the locals below, and a result.
LOCALS = dict.fromkeys("abijnm", 0)  # Only counted loops store into the last four.
REJECTED = "rejected"


def random_program(rng, style):
    """The body of each function. With the style `sums`, few values are tested. With `caps`, `t` and `p` only rise.

    The style `loops` has counted loops, whose counters and bounds are seldom read.
    """
    free = "abrg" if style == "caps" else "abrgp"

    def summand():
        name = rng.choice("aabbg" + free)
        if style == "loops" and rng.random() < 0.1:
            name = rng.choice(["i", "j", "n", "m", "(n - i)", "(i - j)"])
        odd = [f"2 * {name}", f"-{name}", f"min({name}, 2)", f"max({name}, d)"]
        return rng.choice([name] * (12 if style == "sums" else 2) + ["1", "d"] * 2 + odd)

    def value():
        if style == "caps":
            return rng.choice(
                [
                    f"({rng.choice(free)} + min(t, {rng.randint(1, 3)})) % 3",
                    f"min(p, {rng.randint(1, 2)})",
                    "p > 1",
                    "t",
                ][: rng.choice([3] * 9 + [4])]
            )
        return " + ".join(summand() for _ in range(rng.randint(1, 3)))

    def condition():
        subject = rng.choice({"sums": "dddddta", "caps": "ttppa"}.get(style, "abrgp"))
        return f"{subject} {rng.choice(['<', '>=', '==', '!='])} {rng.randint(0, 2)}"

    def call(depth):
        passed = rng.choice(["p", "p + 1", "p + 1", "0"]) if style == "caps" else rng.choice(["0", "p", value()])
        target, reference = rng.choice("aabbg"), rng.choice("rrrrab")
        return ("call", target, rng.choice(FUNCTIONS), depth, passed, reference, rng.random() < 0.15)

    def statement(nesting):
        kinds = ["=", "+=", "draw", "call", "if", "observe", "rise", "return"]
        weights = [1, 2, 2, 4, 2 * nesting, 0.7, 3 * (style == "caps"), 1 - nesting]
        kind, target = rng.choices(kinds, weights)[0], rng.choice(free)
        if kind == "call":
            return ("if", "d > 0", [call("d - 1")], [])
        if kind == "if":
            return (kind, rng.choice([condition(), None]), block(0, 1), block(0, 0))
        if kind == "rise":
            return rng.choice([("=", "t", "t + 1"), ("=", "t", "t + 2"), ("draw", "t", "t + 1", "t"), ("=", "t", "0")])
        if kind == "draw":
            return (kind, target, rng.choice(["0", target]), rng.choice(["1", "d"]))
        if kind == "+=" and style != "caps":
            return ("=", target, f"{target} + {value()}")
        if kind == "observe":
            return ("if", None, [(kind, condition())], [])
        return (kind, value()) if kind == "return" else ("=", target, value())

    def counted_loop(counter, bound, inner_loops):
        test = rng.choice([f"{counter} < {bound}", f"{bound} - {counter} > 0", f"{counter} + 1 <= {bound}"])
        step = rng.choice([("=", counter, f"{counter} + 1"), ("draw", counter, f"{counter} + 1", f"{counter} + 2")])
        start = [("draw", bound, "1", "2")] * (rng.random() < 0.85) + [("=", counter, "0")] * (rng.random() < 0.85)
        return [*start, ("while", test, [statement(0), *inner_loops, step])]

    def loops():
        if style != "loops":
            return []
        inner = counted_loop("j", rng.choice("mmn"), []) if rng.random() < 0.2 else []
        if any(kind == "draw" and target == "n" for kind, target, *_ in inner):
            inner = inner[1:]
        second = counted_loop("i", rng.choice("nm"), []) if rng.random() < 0.3 else []
        return [*counted_loop("i", "n", inner), *second]

    def block(nesting, least):
        return [statement(nesting) for _ in range(rng.randint(least, least + 1))]

    def ending():
        return ("return", rng.choice(["1 + a + b", "a + b + d", value()]) if style == "sums" else value())

    bodies = {function: [*block(1, 0 if style == "loops" else 2), *loops(), ending()] for function in FUNCTIONS}
    return bodies | {
        "main": [call(f"{rng.randint(1, 1 if style == 'loops' else 3)}") for _ in range(rng.randint(1, 2))]
    }


def random_linear_recursion(rng):
    """A program in which `f` calls itself at most once, mostly as the last summand of its result."""

    def last_call():
        call = ("call", "a", "f", "d - 1", rng.choice(["p", "p + b", "d"]), rng.choice("rrb"), False)
        after = rng.choice([[]] * 6 + [[("=", "g", "g + 1")], [("observe", "p != 2")], [("=", "r", "r + d")]])
        return [call, *after, ("return", rng.choice(["a + d - 1", "1 + a", "a - 2 + p + b", "a", "max(a, p)"]))]

    first = [("draw", "b", "0", rng.choice(["1", "d"])), ("=", rng.choice("gtr"), rng.choice(["g + b", "1", "r + 1"]))]
    recursion = ("if", "d > 0", [("if", rng.choice([None, "b > 0"]), last_call(), last_call())], [])
    main = [("call", "a", "f", f"{rng.randint(2, 4)}", "0", "r", False)]
    return {"f": [*first, recursion, ("return", rng.choice(["0", "p", "b + 1"]))], "k": [("return", "0")], "main": main}


def program_text(program):
    def statement(kind, *parts):
        if kind == "call":
            target, callee, depth, passed, reference, is_query = parts
            return f"{target} = {'query ' * is_query}{callee}({depth}, {passed}, &{reference});"
        if kind == "if":
            return f"if ({parts[0] or 'Bernoulli(1/4)'}) {block(parts[1])} else {block(parts[2])}"
        if kind == "while":
            return f"while ({parts[0]}) {block(parts[1])}"
        return {"=": "{} = {};", "draw": "{} = {} {{1/3}} {};"}.get(kind, kind + " {};").format(*parts)

    def block(statements, start=""):
        return "\n".join(["{" + start, *(statement(*each) for each in statements), "}"])

    lines = [f"int {name} = {value};" for name, value in GLOBALS.items()]
    lines += [
        f"int {name}(int d, int p, int &r) {block(program[name], ' int a, b, i, j, n, m;')}" for name in FUNCTIONS
    ]
    return "\n".join([*lines, f"main() {block(program['main'], ' int a, b, i, j, n, m, d, p, r;')}"])


def ends_of(program):
    """The probability of REJECTED, and of each final valuation as a tuple of pairs. Endless runs are left out."""

    def value(text, state):
        return int(eval(text, {}, dict(state)))

    def changed(state, **values):
        return tuple((dict(state) | values).items())

    @cache
    def outcomes(function, state):
        return block(program[function], {state: Fraction(1)})

    def block(statements, states):
        for kind, *parts in statements:
            following = defaultdict(Fraction)
            for state, probability in states.items():
                is_over = state == REJECTED or "result" in dict(state)
                for after, share in ({state: 1} if is_over else step(kind, parts, state)).items():
                    following[after] += probability * share
            states = following
        return states

    def mixed(*weighted):
        states = defaultdict(Fraction)
        for weight, branch in weighted:
            for state, probability in branch.items():
                states[state] += weight * probability
        return states

    def step(kind, parts, state):
        if kind == "call":
            return call(*parts, state)
        if kind == "if" and parts[0]:
            return block(parts[1] if value(parts[0], state) else parts[2], {state: 1})
        if kind == "if":
            return mixed((Fraction(1, 4), block(parts[1], {state: 1})), (Fraction(3, 4), block(parts[2], {state: 1})))
        if kind == "while":
            return block([*parts[1], (kind, *parts)], {state: 1}) if value(parts[0], state) else {state: 1}
        if kind == "draw":
            first, second = (step("=", [parts[0], text], state) for text in parts[1:])
            return mixed((Fraction(1, 3), first), (Fraction(2, 3), second))
        if kind == "observe":
            return {state if value(parts[0], state) else REJECTED: 1}
        return {changed(state, **{"result" if kind == "return" else parts[0]: value(parts[-1], state)}): 1}

    def call(target, callee, depth, passed, reference, is_query, state):
        shared = {name: value(name, state) for name in GLOBALS}
        arguments = {"d": value(depth, state), "p": value(passed, state), "r": value(reference, state)}
        ends = dict(outcomes(callee, changed((), **shared, **arguments, **LOCALS)))
        rejected, returns = ends.pop(REJECTED, 0), []
        for end, probability in ends.items():
            final = dict(end)
            after = changed(state, **{name: final[name] for name in GLOBALS}, **{reference: final["r"]})
            returns.append((probability / (1 - rejected * is_query), {changed(after, **{target: final["result"]}): 1}))
        return mixed(*returns, *[(rejected, {REJECTED: 1})] * (bool(rejected) and not is_query))

    return outcomes("main", changed((), **GLOBALS, **LOCALS, d=0, p=0, r=0))


def returns_by_value(program, expression):
    """The probability that a run returns with each value of an expression."""
    by_value = defaultdict(Fraction)
    for state, probability in ends_of(program).items():
        if state != REJECTED:
            by_value[int(eval(expression, {}, dict(state)))] += probability
    return by_value
