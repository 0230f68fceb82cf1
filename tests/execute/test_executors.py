"""The executors against each other, on every kind of node, type and shape, at the values where types end."""

import itertools
import random
import re
import typing
from collections import Counter, defaultdict

import numpy as np
import pytest

import popac
from popac.compiler.arrays.batches.lanes import LARGEST_CELL, cells_in
from popac.compiler.arrays.batches.packing import KeyLayout, key_bytes, key_of
from popac.compiler.arrays.batches.runner import ORIGIN, Runner
from popac.compiler.arrays.batches.stores import OUTCOME
from popac.compiler.desugar.statements import desugared
from popac.compiler.execute import codegen, segments
from popac.compiler.execute.closures import Wraps, evaluator
from popac.compiler.execute.interpreter import Interpreter
from popac.compiler.execute.jump_tables import jump_tables
from popac.compiler.execute.python_source import GiveUp
from popac.compiler.flow.control_flow import build_cfg
from popac.compiler.flow.liveness import everything_live
from popac.compiler.flow.observation import Subjects, observation_of
from popac.compiler.flow.ranges import checks_in, is_safe, range_of, stored_range_of
from popac.compiler.front.program import typed_program
from popac.compiler.passes.slicing import slice_unit
from popac.compiler.passes.unit import PassContext, Unit
from popac.compiler.syntax.parse import parse
from popac.ir import ast, cfg, operators
from popac.ir.common.limits import Monitor
from popac.ir.common.source import Source
from popac.ir.graph import Blocked

TYPES = ["u1", "s1", "u3", "s3", "u64", "s64", "s100", "int"]
BINARY = ["+", "-", "*", "/", "%", "==", "!=", "<", "<=", ">", ">=", "&&", "||"]
EXPRESSIONS = [
    *(f"a {symbol} b" for symbol in BINARY),
    *("!a", "-a", "abs(a)", "min(a, b)", "max(a, b)", "a ? b : a - 1", "(a - b) * (a + b) / 3 % -5"),
    *("a ** 2", "(a - b) ** 3", "b ** 0"),
]
# T is the type of `a`, of `x` and of the arrays, and U that of `b`.
HEAD = """const WHOLE = [3, -4], ODDS = [[0.5, 1], [2, 0]];
T a, x; U b; s3 i; T[1] one, other; T[2] two; T[2][1] column; T[1][2] line; T[1][1] dot; T[2][2] square;"""
STATEMENTS = [
    "x = b;",
    "x = 1; b = -1;",
    "x = one[i];",
    "x = a ** i;",
    "x = (-2) ** (b % 90);",
    "two[i] = b; x = two[1];",
    "one = other; x = one[0] < 0;",
    "one = [b]; two = [a, b]; x = two[1] < one[0];",
    "column[i] = one; x = column[i][0] < 0;",
    "one = column[i]; x = one[0] < 0;",
    "column[i] = [b]; x = column[1][0] < 0;",
    "column[0] = column[i]; x = column[0][0] < 0;",
    "dot[i] = one; x = dot[0][i] < 0;",
    "line[i] = two; x = line[0][1] < 0;",
    "square[i][1 - i] = b; two = square[0]; x = square[0][i] < two[1];",
    "square = [[a, b], [b, a]]; x = square[i][0];",
    "x = WHOLE[i] + len(square[i]);",
    "x = ODDS[i][0] * a / b < 0.75;",
    "x = i != 0 && 1 / i || two[i];",
    "if (a < b) x = 1; else if (a) x = 0; else observe b;",
    "x = a {1/3} b {1/3} 1 / b;",
    "two[i] = 1 {a : b} 0;",
    "x = Categorical(ODDS[i]);",
    "x = uniform(a - 1, a + 1);",
    "x = Uniform(a, a + 2);",
    "x = Binomial(i, ODDS[0][i]);",
    "x = Geometric(1 / (i + 1));",
    "x = Poisson(i / 2);",
    " else ".join(f"if (i == {value}) x = {value % 2};" for value in range(-3, 4)),
]
# These programs need a whole machine. None of them can fault.
PROGRAMS = [
    "T same(T v) { return v; } main() { START x = same(b) + (a {1/2} same(1)); }",
    "flip(T[1] &v) { v[0] = -v[0]; } main() { START column[1] = [a]; flip(&column[1]); x = column[1][0] < 0; }",
    "set(U &v, T[1] w) { v = w[0]; } main() { START column[0] = [a]; set(&two[1], column[0]); x = two[1]; }",
    "T f() { a--; return 1; } main() { START x = b ? a + f() : f() {1/2} a; }",
    "bool f(T[1] v, T w) { return v[0] < w; } T g() { return one[0]; }"
    "T h() { one[0]++; return g(); } main() { START one = [a]; x = f(one, h()); }",
    "f() { observe a || Bernoulli(1/2); x = b; } main() { START query f(); }",
    "T f() { if (a || !a) return a; } main() { START for (;;) { T v; v += f(); x = v; break; } }",
]


def text_of(template, first, second):
    types = {"T": first, "U": second}
    return re.sub(r"\b[TU]\b", lambda letter: types[letter[0]], f"{HEAD}\n{template}")


def edges_of(kind):
    candidates = {kind.least, kind.least + 1, -1, 0, 1, 2, 1 << 30, -LARGEST_CELL, kind.most - 1, kind.most}
    return sorted(value for value in candidates if kind.least <= value <= kind.most)


def typed(text, arithmetic):
    return typed_program(parse(Source("a", text), "document"), arithmetic, {}, [])


def valuations_of(program, rng):
    """Each pair of edges for `a` and `b`, with random edges in the other variables."""
    a, _, b, i, *arrays = program.globals
    for first, second in itertools.product(edges_of(a.type), edges_of(b.type)):
        cells = [(a, 0, first), (b, 0, second), (i, 0, rng.choice([0, 0, 0, 1, 1, 2, -1]))]
        # Batches take only valuations whose cells are all small.
        edges = [edge for edge in edges_of(a.type) if abs(edge) <= max(abs(first), LARGEST_CELL)]
        cells += [(array, at, rng.choice(edges)) for array in arrays for at in range(array.length)]
        yield sum(
            value % (1 << variable.type.width) << variable.offset + at * variable.type.width
            for variable, at, value in cells
        )


def or_fault(function, *arguments):
    try:
        return function(*arguments)
    except Blocked:
        return "fault"


def compare_segment(graph, rng):
    """Runs `main` from its first statement on. Gives the numbers of runs that the fast executors have finished."""
    interpreter = Interpreter(graph, everything_live(graph), Wraps(), Monitor())
    keys, start = interpreter.keys, graph.entries["main"] + 1
    stops = {graph.returns["main"], keys.abort}
    closures = segments.Segments(interpreter, stops, tables=[start])
    with_tables = Interpreter(graph, interpreter.liveness, Wraps(), Monitor(), jump_tables(graph))
    by_tables = segments.Segments(with_tables, stops, tables=[start])
    compiled = codegen.compiled(interpreter, start, codegen.nodes_after(graph, start, stops))

    def end_of(runner, key, outcome):
        totals = defaultdict(int)
        runner.spread([(key, 1)], [(outcome, 1)], totals)
        return next(iter(totals))

    finished, ends = 0, []
    for valuation in valuations_of(graph.program, rng):
        key, action, outcomes = keys.key(start, valuation), graph.nodes[start].action, [0]
        if ast.is_draw(action):
            distribution = or_fault(interpreter.samplers[start].distribution, valuation)
            assert distribution != "fault" or not is_safe(action.value)
            outcomes = [] if distribution == "fault" else [*distribution.outcomes[:2], distribution.outcomes[-1]]
        for outcome in outcomes:
            expected = or_fault(end_of, closures, key, outcome)
            assert or_fault(end_of, by_tables, key, outcome) == expected
            ends.append((key, outcome, expected))
            try:
                assert compiled(key, outcome) == expected
                finished += 1
            except (GiveUp, ZeroDivisionError):
                # The closures have just warned of each wrap, so nothing else is a reason.
                assert expected in ("fault", keys.beyond)
    return Counter(compiled=finished, batch=compare_batch(interpreter, start, stops, ends))


def compare_batch(interpreter, start, stops, ends):
    """Runs each key alone, and then together all that batches do not give up on. Gives the number of those."""
    runner, shift = Runner(interpreter, stops, "main"), interpreter.keys.shift
    cells = cells_in(-1, runner.variables)

    def is_finished(cases):
        try:
            lanes = KeyLayout(cells, start, shift).unpacked([key_bytes(key) for key, _, _ in cases])
            lanes.arrays[OUTCOME] = np.array([outcome for _, outcome, _ in cases], np.int64)
            stopped = runner.run({start: lanes})
        except GiveUp:
            return False
        except Blocked:
            assert [expected for _, _, expected in cases] == ["fault"]
            return False
        found = {}
        for node, lanes in stopped.items():
            layout = KeyLayout(cells, node, shift)
            keys = map(key_of, layout.packed(layout.values(lanes)))
            found.update(zip(lanes.arrays[ORIGIN].tolist(), keys, strict=True))
        assert found == {lane: expected for lane, (_, _, expected) in enumerate(cases)}
        return True

    small = [case for case in ends[::2] if abs(case[1]) <= LARGEST_CELL and is_finished([case])]
    return len(small) if small and is_finished(small) else 0


def settings(rng, count):
    """Each type with itself and with others, under each arithmetic."""
    pairs = [(kind, kind) for kind in TYPES] + [(kind, other) for kind in TYPES for other in rng.sample(TYPES, count)]
    return [(first, second, rng.choice(["wrap", "exact", "implied"])) for first, second in pairs]


@pytest.mark.parametrize("statement", [*STATEMENTS, *(f"x = {expression};" for expression in EXPRESSIONS)])
@pytest.mark.slow_after(8)
def test_compiled_code_jump_tables_and_batches_agree_with_the_closures(statement):
    rng, finished = random.Random(statement), Counter()
    for first, second, arithmetic in settings(rng, 2):
        bodies = [statement]
        if not any(mark in statement for mark in ("{", "niform", "Categorical", "Binomial", "Geometric", "Poisson")):
            # In a loop, compiled code keeps short arrays as lists.
            bodies.append(f"for (u2 turn = 0; turn < 2; turn++) {{ {statement} }}")
        for body in bodies:
            program = desugared(typed(text_of(f"main() {{ {body} }}", first, second), arithmetic))
            finished += compare_segment(build_cfg(program), rng)
    assert (finished["compiled"] > 100, finished["batch"] > 15) == (True, True), finished


@pytest.mark.parametrize("expression", [*EXPRESSIONS, "two[i]", "square[i][b]", "WHOLE[a % 2]", "i && 1 / b"])
def test_the_analyses_agree_with_the_closures(expression):
    rng = random.Random(expression)
    for first, second, arithmetic in settings(rng, 2):
        program = desugared(typed(text_of(f"main() {{ observe {expression}; }}", first, second), arithmetic))
        node = program.entry.body[0].condition
        checks = [evaluator(check, Wraps()) for check in checks_in(node)]
        for valuation in valuations_of(program, rng):
            value = or_fault(evaluator(node, Wraps()), valuation)
            assert (value == "fault") == any(or_fault(check, valuation) == "fault" for check in checks)
            for low, high in (range_of(node), stored_range_of(node)):
                assert value == "fault" or low <= value <= high


@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_constant_folding_agrees_with_the_closures(expression):
    program = typed(text_of(f"main() {{ observe {expression}; }}", "int", "int"), "exact")
    a, _, b, *_ = program.globals
    evaluate = evaluator(program.entry.body[0].condition, Wraps())
    for first, second in itertools.product([a.type.least, -7, -1, 0, 2, a.type.most], repeat=2):
        folded = typed(f"const a = {first}, b = {second}; main() {{ observe {expression}; }}", "exact")
        node = folded.entry.body[0].condition
        valuation = first % (1 << a.bits) << a.offset | second % (1 << b.bits) << b.offset
        assert (node.value if isinstance(node, ast.Constant) else "fault") == or_fault(evaluate, valuation)


def whole_program(template, first, second):
    kinds = {variable.name: variable.type for variable in typed(text_of("main() {}", first, second), None).globals}
    # An `int` keeps clear of its ends, where only the levels that store it would cut the run off.
    values = {name: [value // 4 if kinds[name].exact else value for value in edges_of(kinds[name])] for name in "ab"}
    draws = [f"{name} = {f' {{1/{len(edges)}}} '.join(map(str, edges))};" for name, edges in values.items()]
    # With a function that has a result, the entry function is `main`.
    return text_of(f"{template} bool unused() {{ return 0; }}".replace("START", " ".join(draws)), first, second)


@pytest.mark.parametrize("template", PROGRAMS)
@pytest.mark.slow_after(1)
def test_the_machines_agree_on_calls_and_sugar(template, monkeypatch):
    monkeypatch.setattr(segments, "STEPS_BEFORE_COMPILING", 0)
    for first, second, _ in settings(random.Random(template), 1):
        if "int" in (first, second) and "s100" in (first, second):
            continue  # That overflows.
        source = whole_program(template, first, second)
        results = [popac.infer(source, "a", "b", "x", exact=True, optimize=level) for level in (0, 1, 2)]
        assert results[0].outcomes == results[1].outcomes == results[2].outcomes != (), source


def parts_in(node):
    yield node
    if isinstance(node, dict):
        node = list(node.values())
    if isinstance(node, tuple | list):
        for part in node:
            yield from parts_in(part)


def test_every_kind_of_node_and_every_operator_has_a_case():
    sources = [text_of(f"main() {{ {body} }}", "s3", "u3") for body in STATEMENTS]
    sources += [text_of(f"main() {{ x = {expression}; }}", "s3", "u3") for expression in EXPRESSIONS]
    sources += [whole_program(template, "s3", "u3") for template in PROGRAMS]
    parts = []
    for source in sources:
        program = typed(source, "exact")
        graph = build_cfg(desugared(program))
        sliced = slice_unit(Unit(graph, observation_of(Subjects(), graph)), PassContext(Monitor())).cfg
        parts += parts_in([program, graph.nodes, sliced.nodes])
    parts.append(ast.Truncate(None, None))  # No source has one. tests/passes forces it on every executor.
    unions = (ast.Expression, ast.Distribution, ast.Statement, cfg.Action)
    assert {kind for union in unions for kind in typing.get_args(union)} - set(map(type, parts)) == set()
    assert {part.operator for part in parts if isinstance(part, ast.Operation)} == set(operators.FUNCTIONS)
