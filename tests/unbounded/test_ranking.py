"""Invariants and ranking functions: against the closures on real runs, against closed forms, and when spoilt."""

import random
from fractions import Fraction
from functools import reduce
from math import inf

import pytest
from judges import sugar, walks

import popac
from popac.compiler.execute.closures import Overflow, Wraps, evaluator
from popac.compiler.execute.draws import TAIL
from popac.compiler.execute.interpreter import Interpreter
from popac.compiler.flow.control_flow import build_cfg
from popac.compiler.flow.liveness import everything_live
from popac.compiler.front.atoms import observed_expression
from popac.compiler.unbounded import invariants as invariants_module
from popac.compiler.unbounded.symbolic import cells_of
from popac.driver.inputs import read_program
from popac.driver.job import Job
from popac.driver.passes import PassRunner
from popac.ir import ast
from popac.ir.common.limits import Monitor
from popac.ir.common.source import Source
from popac.ir.common.tails import Tail, most_added
from popac.ir.graph import Blocked
from popac.options import Options, Task
from popac.proving import unbounded
from popac.solver.ranking import feasibility, linear_search

WALK = "main() { int x = 1, steps; while (x > 0) { x += 1 {1/3} -1; steps++; } }"


def prover_of(cfg, **options):
    monitor = Monitor()
    return unbounded.Prover(cfg, Options(**options), PassRunner(monitor), monitor)


def cfg_of(source):
    return build_cfg(read_program(Job(Task(Source("a", source), None, Options()))).document.program)


class Rejected(Exception):
    pass


class Runner:
    """Runs the CFG that some invariants speak of, by the closures. `see` gets each cut point with its valuation."""

    def __init__(self, invariants, rng, see):
        self.invariants, self.cfg, self.rng, self.see = invariants, invariants.cfg, rng, see
        self.interpreter = Interpreter(self.cfg, everything_live(self.cfg), Wraps(), Monitor())
        self.fuel = 0

    def values(self, cut_point, valuation):
        """The values of the symbols at a cut point, after the constant 1."""
        program = self.cfg.program
        variables = (*program.globals, *program.functions[self.cfg.nodes[cut_point].function].variables)
        types = {cell: variable.type for variable in variables for cell in cells_of(variable)}
        values = [1, *(types[cell].wrap(valuation >> cell) for cell in self.invariants.walker.cells[cut_point])]
        return [*values, *(value_of(total, values) for total in self.invariants.walker.sums[cut_point])]

    def distribution(self, index, valuation):
        if not ast.is_draw(self.cfg.nodes[index].action):
            return {0: 1}
        outcomes, probabilities = self.interpreter.samplers[index].distribution(valuation)
        distribution = dict(zip(outcomes, probabilities or [Fraction(1, len(outcomes))] * len(outcomes), strict=True))
        if isinstance(self.cfg.nodes[index].action.value, ast.TabulatedDraw):
            distribution.pop(TAIL, None)
        return distribution

    def step(self, index, valuation, outcome):
        """The next CFG node and valuation, after anything but a call."""
        if test := self.interpreter.tests[index]:
            if (successor := test(valuation)) >= len(self.cfg.nodes):
                raise Rejected
            return successor, valuation
        return self.cfg.nodes[index].successors[0], self.interpreter.effects[index](valuation, outcome)

    def run(self):
        self.fuel = 300
        try:
            self.call(self.cfg.entries["main"], self.cfg.program.initial_valuation)
        except (Rejected, Blocked, Overflow, TimeoutError):
            return

    def call(self, index, valuation):
        while True:
            self.fuel -= 1
            if self.fuel < 0:
                raise TimeoutError
            if index in self.invariants.walker.cells:
                self.see(index, valuation)
            _, action, successors, _ = self.cfg.nodes[index]
            if not successors:
                return valuation
            if isinstance(action, ast.Call):
                entry, enter, copy_back = self.interpreter.calls[index]
                try:
                    index, valuation = successors[0], copy_back(valuation, self.call(entry, enter(valuation)))
                except Rejected:
                    if not action.is_query:
                        raise
            else:
                distribution = self.distribution(index, valuation)
                index, valuation = self.step(
                    index, valuation, self.rng.choice(list(distribution)[:6] + list(distribution)[-1:])
                )


def states_of(invariants, rng, runs):
    """The cut points of some runs with their valuations. All outcomes of a draw are about equally likely here."""
    states = set()
    runner = Runner(invariants, rng, lambda cut_point, valuation: states.add((cut_point, valuation)))
    for _ in range(runs):
        runner.run()
    return runner, states


def value_of(form, values):
    return sum(coefficient * values[symbol] for symbol, coefficient in form.items())


def rank_at(ranking, cut_point, values):
    """The value of the function of the one piece that holds a state."""
    (function,) = [
        function
        for bands, function in ranking.functions[cut_point]
        if all(low <= value_of(form, values) <= high for form, (low, high) in bands)
    ]
    return value_of(function, values)


def has_pieces(ranking):
    return any(len(parts) > 1 for parts in ranking.functions.values())


def assert_invariants_hold(invariants, expression, rng, source):
    runner, states = states_of(invariants, rng, 25)
    low, high = invariants.final_range(expression)
    for cut_point, valuation in states:
        values = runner.values(cut_point, valuation)
        assert all(value_of(form, values) >= 0 for form in invariants.zones[cut_point].constraints()), source
        if cut_point == invariants.final_cut_point:
            assert low <= evaluator(expression, Wraps())(valuation) <= high, source
    return len(states)


def assert_ranks(ranking, is_for_termination, rng, source):
    """What the proof needs of L, at the states of some runs of a program without recursion."""
    runner, states = states_of(ranking.invariants, rng, 6)

    def rank_after(index, valuation, outcome):
        try:
            index, valuation = runner.step(index, valuation, outcome)
            while index not in ranking.invariants.walker.cells:
                index, valuation = runner.step(index, valuation, 0)
        except (Rejected, Blocked, Overflow):
            return 0 if is_for_termination else -inf
        return rank_at(ranking, index, runner.values(index, valuation))

    for cut_point, valuation in sorted(states)[:60]:
        rank, action = (
            rank_at(ranking, cut_point, runner.values(cut_point, valuation)),
            runner.cfg.nodes[cut_point].action,
        )
        assert rank >= 0 or not is_for_termination, source
        if cut_point == ranking.invariants.final_cut_point:
            continue
        later = [
            (p, rank_after(cut_point, valuation, outcome))
            for outcome, p in runner.distribution(cut_point, valuation).items()
        ]
        if is_for_termination:
            assert sum(p * value for p, value in later) <= rank - 1 + Fraction(1, 10**9), source
        elif ast.is_draw(action):
            scale = ranking.deviation**2 / 2
            assert sum(p * 2.718281828 ** ((value - rank) / scale) for p, value in later) <= 1 + 1e-12, source
        else:
            assert later[0][1] <= rank, source


@pytest.mark.parametrize("batch", range(4))
@pytest.mark.parametrize("program", [walks.linear_loop, walks.piecewise_loop])
@pytest.mark.slow_after(2)
def test_invariants_and_ranking_functions_hold_on_real_runs(program, batch, request):
    proved = 0
    for seed in range(batch, 24 * request.config.getoption("--seeds"), 4):
        rng = random.Random(seed)
        source, text = program(rng)
        cfg = cfg_of(source)
        expression = observed_expression(text, cfg.program)
        prover = prover_of(cfg)
        finding, ending = prover.value(expression, text), prover.termination()
        if finding.invariants:
            assert_invariants_hold(finding.invariants, expression, rng, (source, text))
        for ranking in (*finding.rankings, *ending.rankings):
            assert_ranks(ranking, ranking in ending.rankings, rng, (source, text))
            proved += program is walks.linear_loop or has_pieces(ranking)
        if finding.tail:
            runner, states = states_of(finding.invariants, rng, 10)
            for cut_point, valuation in states:
                if cut_point == finding.invariants.final_cut_point:
                    ranks = [
                        rank_at(ranking, cut_point, runner.values(cut_point, valuation)) for ranking in finding.rankings
                    ]
                    most = finding.tail.factor * max(finding.tail.start, *ranks) ** finding.tail.degree
                    assert abs(evaluator(expression, Wraps())(valuation)) <= most, (source, text)
    assert proved >= 4


@pytest.mark.parametrize("batch", range(2))
def test_invariants_hold_with_calls_queries_and_arrays(batch, request):
    states = 0
    for seed in range(batch, 60 * request.config.getoption("--seeds"), 2):
        rng = random.Random(seed)
        source = sugar.program_text(sugar.random_program(rng, True, seed % 5 == 0, True))
        cfg = cfg_of(source)
        expression = observed_expression("g + x - y + cost + spare + t[0][1] + t[1][0] + column[1][0] + b", cfg.program)
        if invariants := prover_of(cfg).invariants_for([expression]):
            states += assert_invariants_hold(invariants, expression, rng, source)
    assert states > 200


@pytest.mark.parametrize(
    ("program", "batch"), [(walks.linear_loop, 0), (walks.linear_loop, 1), (walks.piecewise_loop, 0)]
)
@pytest.mark.slow
def test_a_shallow_truncated_holds_what_a_far_deeper_one_gives(program, batch, request):
    bounded = 0
    for seed in range(100 + batch, 100 + 8 * request.config.getoption("--seeds"), 2):
        source, text = program(random.Random(seed))
        try:
            shallow, deep = (
                popac.expect(source, text, count="T", max_states=states, optimize=level, eps="1e-3")
                for states, level in ((150, 1), (2000, True))
            )
        except popac.LimitError:
            continue
        for ours, theirs in zip(shallow.expectations, deep.expectations, strict=True):
            for first, second in zip(ours[1:], theirs[1:], strict=True):
                if first and second and first.upper is not None:
                    bounded += 1
                    assert second.lower <= first.upper, (source, text)
                    assert second.upper is None or first.lower <= second.upper, (source, text)
    assert bounded


@pytest.mark.parametrize(
    ("source", "expression", "mean"),
    [
        ("main() { int x; while (Bernoulli(1/2)) x += 1 {1/2} -1; }", "x * x", 1),
        ("main() { int x, n; while (Bernoulli(2/3)) { x -= 2; n++; } }", "abs(x) + n ** 2", 14),
        ("main() { int t; for (int k = 0; k < 4; k++) t += 1 + Geometric((4 - k) / 4); }", "t", Fraction(25, 3)),
        ("int f() { return Bernoulli(1/5) ? 1 + f() + f() : 0; } main() { int n = f(); }", "n", Fraction(1, 3)),
        ("int[2] a; main() { while (Bernoulli(1/2)) a[Bernoulli(1/4)]++; }", "a[1]", Fraction(1, 4)),
        (
            "int d() { int f = uniform(1, 3); observe f > 1; return f; } main() { int n; while (query d() > 2) n++; }",
            "n * n",
            None,
        ),
    ],
)
def test_means_against_closed_forms(source, expression, mean):
    if mean is None:
        result = popac.expect(source, expression, max_states=2000)
        assert (result.status, result.expectations[0].mean.lower < 3) == ("inconclusive", True)
        return
    for result in (popac.expect(source, expression).expectations[0].mean, *popac.infer(source, expression).means):
        assert result.lower <= mean <= result.upper < result.lower + Fraction(1, 10**7)


@pytest.mark.parametrize(
    ("loop", "mean"),
    [
        ("while (b < 3 && n >= 0) { b = b + 1 {1/2} 0; n++; }", 2 + 4 + 8),
        ("while (abs(a - b - 1) < 2) { if (Bernoulli(1/2)) a++; else b++; n++; }", 4),
        # Both queues are empty for (2/3)^2 of the time, so a return to that takes 9/4 = 1 + mean / 7 turns.
        (
            "while (a + b > 0) { int e = Categorical(1, 3, 3); n++;"
            "if (e == 0) a++; else if (e == 1 && a > 0) { a--; b++; } else if (e == 2 && b > 0) b--; }",
            Fraction(35, 4),
        ),
        # With four servers a step down from 4, 3, 2 and 1 takes 3, 11/3, 17/3 and 43/3 turns.
        ("while (a > 0) { a += 1 {2 / (2 + min(a, 4))} -1; n++; }", Fraction(43, 3)),
    ],
)
def test_means_that_need_a_function_in_pieces(loop, mean):
    result = popac.expect(f"main() {{ int a = 1, b, n; {loop} }}", "n")
    bounds = result.expectations[0].mean
    assert bounds.lower <= mean <= bounds.upper < bounds.lower + Fraction(1, 10**7)
    assert any(" where " in statement for statement in result.trusted)


def test_the_cfg_states_each_piece(cli, write):
    source = "main() { int run, n; while (run < 3) { run = run + 1 {1/2} 0; n++; } }"
    lines = cli("compile", write("a", source), "--emit", "cfg").out.splitlines()
    assert [line.split(" where ")[1] for line in lines if " where " in line] == ["run == 0", "run == 1", "run == 2"]


@pytest.mark.parametrize(
    ("source", "expression", "truth"),
    [
        ("main() { int prize = 1; while (Bernoulli(1/2)) prize *= 2; }", "prize", inf),
        (
            "main() { int n, prize; while (Bernoulli(1/2)) n++; if (n == 200) prize = 2 ** 70; }",
            "prize * 2 ** 140",
            512,
        ),
        (
            "main() { int n, prize; while (Bernoulli(1/2)) n++; s300 left = n == 200 ? 2 ** 205 : 0;"
            "while (left > 0) { left--; prize++; } }",
            "prize",
            16,
        ),
        ("int f() { return Bernoulli(1/2) ? 2 * f() : 1; } main() { int n = f(); }", "n", inf),
    ],
)
def test_rare_great_values_never_get_a_bound_that_misses_them(source, expression, truth):
    mean = popac.expect(source, expression, max_states=3000).expectations[0].mean
    assert mean.lower <= truth <= (inf if mean.upper is None else mean.upper)


def test_the_bound_on_the_missing_runs_holds_for_an_exponential_tail():
    """P(X > y) = 2^-y is as heavy as the scale 1 / ln 2 allows, and the runs with X > n are the worst."""
    tail = Tail(Fraction(1), 1, Fraction(0), Fraction(1443, 1000), 1)
    for n in (1, 10, 60):
        scale = 1 / 0.6931471805599453
        truths = {1: (n + scale) / 2**n, 2: ((n + scale) ** 2 + scale**2) / 2**n}
        for power, truth in truths.items():
            assert truth <= most_added(tail, power, Fraction(1, 2**n)) <= 2.1 * truth


@pytest.mark.parametrize("checker", ["exact", "z3"])
@pytest.mark.parametrize("spoilt", ["slope", "deviation", "start"])
def test_a_spoilt_ranking_function_is_refused(checker, spoilt, monkeypatch):
    honest_problem, honest_search, problems = unbounded.ranking_problem, linear_search.find_witness, []

    def spoil(*arguments):
        witness, problem = honest_search(*arguments), problems[-1]
        slopes = [function[1] for (function,) in problem.functions.values() if len(function) > 1]
        chosen = {"slope": slopes, "deviation": [problem.deviation], "start": [problem.start]}[spoilt]
        return witness._replace(
            unknowns=witness.unknowns | {unknown: witness.unknowns[unknown] / 4 for unknown in chosen}
        )

    monkeypatch.setattr(
        unbounded, "ranking_problem", lambda *given: problems.append(honest_problem(*given)) or problems[-1]
    )
    monkeypatch.setattr(linear_search, "find_witness", spoil)
    if checker == "z3":
        monkeypatch.setattr(unbounded, "first_unproved", lambda *_: None)
    with pytest.raises(popac.LimitError, match="Z3 did not confirm" if checker == "z3" else "failed its check"):
        prover_of(cfg_of(WALK), validate=checker).termination()


def test_spoilt_invariants_are_refused(monkeypatch):
    cfg = cfg_of(WALK)
    invariants = prover_of(cfg).invariants_for([])
    narrow = {
        cut_point: zone.assuming({0: 5, 1: -1}) if zone.symbols else zone
        for cut_point, zone in invariants.zones.items()
    }
    assert invariants_module._checked(invariants.walker, narrow) is None
    steps = {cut_point: invariants.walker.step(cut_point, narrow) for cut_point in narrow}
    monkeypatch.setattr(unbounded, "invariants_of", lambda *_: invariants._replace(zones=narrow, steps=steps))
    with pytest.raises(popac.LimitError, match="did not confirm the invariants"):
        prover_of(cfg).termination()


def test_the_result_the_certificate_and_the_cfg_state_the_function(cli, write):
    source = "main() { int x = 1, y = 1; while (x + y > 0) { x += 1 {1/4} -1; y += 1 {1/2} -1; } }"
    answer = cli("check", write("a", source), "--json", "--certificate", "proof").json
    assert (answer["lower"], answer["almost_surely"], answer["expected_time"]) == ("1", True, "finite")
    (statement,) = answer["trusted"]
    assert all(text in statement for text in ("ranking function", "x", "y", "line 1"))
    assert statement in " ".join(cli("verify", "proof").out.split())
    cfg = cli("compile", write("b", WALK), "--emit", "cfg").out
    assert ("at the draw on line 1: x >= 1 && steps >= 0" in cfg, "L1 = " in cfg) == (True, True)


def test_without_a_proof_the_statement_in_the_way_is_named():
    source = "main() {\n int n, total;\n while (Bernoulli(1/2)) { n++;\n total += n * n; } }"
    result = popac.expect(source, "total", max_states=2000)
    assert (result.status, result.expectations[0].mean.lower > 5.9) == ("inconclusive", True)
    assert [error.place.line for error in result.errors if "no proof" in error.message] == [4]


def test_a_hard_expression_does_not_spoil_an_easy_one():
    source = "main() { int x = 1, heads; for (int i = 0; i < 70; i++) { heads += Bernoulli(1/2); x = x * 3 + heads; } }"
    easy, hard = popac.expect(source, "heads", "x", max_states=3000).expectations
    assert easy.mean.lower <= 35 <= easy.mean.upper < 35.000001
    assert hard.mean.upper is None or hard.mean.upper > 3**70


def test_a_queue_keeps_its_invariant_although_a_zone_cannot_hold_its_step():
    (steps,) = popac.expect("main() { int q = 3, n; while (q > 0) { q += Poisson(1/2) - 1; n++; } }", "n").expectations
    assert steps.mean.lower <= 6 <= steps.mean.upper < steps.mean.lower + Fraction(1, 10**8)


@pytest.mark.parametrize(("up", "has_a_function"), [("1/3", True), ("499/1000", True), ("1/2", False), ("2/3", False)])
def test_floats_end_only_a_hopeless_search(up, has_a_function, monkeypatch):
    honest, verdicts = feasibility.seems_infeasible, []
    monkeypatch.setattr(feasibility, "seems_infeasible", lambda *given: verdicts.append(honest(*given)) or verdicts[-1])
    monkeypatch.setattr(linear_search, "_STEPS_OF_A_TRY", 1)
    finding = prover_of(cfg_of(WALK.replace("1/3", up))).termination()
    assert (bool(finding.rankings), verdicts) == (has_a_function, [not has_a_function])
    assert has_a_function or "no linear function falls on average" in finding.obstacle.message


@pytest.mark.parametrize(
    ("body", "mean"),
    [
        ("int n = Poisson(3); total = Poisson(n / 2 + 1);", Fraction(5, 2)),
        ("int n = Geometric(1/2); total = 3 * n - 2 * Poisson(2 * n);", -1),
        # Each generation is 1/2 or 2/5 of the last, on average.
        ("int n = 2; while (n > 0) { total += n; n = Binomial(2 * n, 1/4); }", 4),
        ("int n = 3; while (n > 0) { total += n; n = Poisson(0.4 * n); }", 5),
    ],
)
def test_distributions_whose_mean_has_no_bound(body, mean):
    source = f"main() {{ int total; {body} }}"
    bounds = popac.expect(source, "total", eps="1e-6").expectations[0].mean
    assert bounds.lower <= mean <= bounds.upper < bounds.lower + Fraction(1, 10**4)
    cfg = cfg_of(source)
    finding = prover_of(cfg).value(observed_expression("total", cfg.program), "total")
    assert finding.rankings
    for ranking in finding.rankings:
        assert_ranks(ranking, False, random.Random(0), source)


@pytest.mark.parametrize("offspring", ["Binomial(2 * n, 1/2)", "Poisson(n)", "Poisson(1.01 * n)"])
def test_generations_that_do_not_shrink_get_no_ranking_function(offspring):
    cfg = cfg_of(f"main() {{ int n = 2; while (n > 0) n = {offspring}; }}")
    assert not prover_of(cfg).termination().rankings


def test_a_variance_that_cancels_digits_gets_more_bits_in_a_part_too():
    result = popac.expect("main() { int x = 1000, t; while (x > 0) { x += 1 {0.4} -1; t++; } }", "t", max_states=50_000)
    variance = result.expectations[0].variance
    assert (result.status, variance.lower <= 1000 * Fraction(96, 100) * 5**3 <= variance.upper) == ("ok", True)


@pytest.mark.parametrize("leaf", ["1 + 2 * depth", "3 ** depth", "(6/5) ** depth / 2"])
@pytest.mark.slow_after(2)
def test_a_branching_process_whose_probabilities_depend_on_the_depth(leaf):
    source = f"""int nodes;
    grow(int depth) {{ nodes++; if (Categorical({leaf}, 1)) {{ grow(depth + 1); grow(depth + 1); }} }}
    main() {{ grow(0); }}"""
    weights = [eval(leaf.replace("6/5", "F(6, 5)"), {"depth": depth, "F": Fraction}) for depth in range(90)]
    mean = reduce(lambda below, weight: 1 + 2 * below / (weight + 1), reversed(weights), Fraction(1))
    found = popac.expect(source, "nodes").expectations[0].mean
    assert found.lower - Fraction(1, 10**30) <= mean <= found.upper < mean + Fraction(1, 10**8)


@pytest.mark.parametrize(
    ("functions", "children"),
    [
        ("grow(int d) { nodes++; for (int i = 0; i < 3; i++) if (Bernoulli(1, d + 1)) grow(d + 1); }", (3, 1)),
        ("grow(int d) { nodes++; if (Bernoulli(9, d + 9)) { grow(d + 1); grow(d + 1); } }", (18, 9)),
        (
            """brood(int level) { for (int k = uniform(1, 3); k > 0; k--) grow(level + 1); }
            grow(int d) { nodes++; if (Bernoulli(2, d + 2)) brood(d); }""",
            (4, 2),
        ),
    ],
)
def test_a_branching_process_that_is_supercritical_near_its_root(functions, children):
    """A node at the depth d has `a / (d + b)` children on average."""
    above, below = children
    mean = reduce(lambda deeper, depth: 1 + deeper * above / (depth + below), reversed(range(120)), Fraction(1))
    found = popac.expect(f"int nodes; {functions} main() {{ grow(0); }}", "nodes").expectations[0].mean
    assert found.lower - Fraction(1, 10**30) <= mean <= found.upper < mean * (1 + Fraction(1, 10**8))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow_after(2)
def test_a_function_that_is_found_depth_by_depth_holds_on_real_runs(seed, monkeypatch):
    monkeypatch.setattr(unbounded, "finer_pieces", lambda invariants: ())
    rng = random.Random(seed)
    luck, rise, tick = rng.randint(3, 9), rng.randint(1, 3), rng.randint(1, 2)
    step = f"x += {rise} {{{luck} / (t + {luck + 1})}} -1;"
    source = f"main() {{ int x = 2, t; while (x > 0) {{ {step} t += {tick}; }} }}"
    cfg = cfg_of(source)
    prover = prover_of(cfg)
    (for_value,) = prover.value(observed_expression("t", cfg.program), "t").rankings
    (for_termination,) = prover.termination().rankings
    assert has_pieces(for_value)
    assert_ranks(for_value, False, rng, source)
    assert_ranks(for_termination, True, rng, source)


def test_no_depth_helps_a_process_that_stays_supercritical():
    cfg = cfg_of("grow(int d) { if (Bernoulli(d + 3, 2 * d + 4)) { grow(d + 1); grow(d + 1); } } main() { grow(0); }")
    assert not prover_of(cfg).termination().rankings


def test_a_constant_ranking_function_is_described_in_words():
    result = popac.expect("main() { int n = Geometric(1/2); }", "n")
    assert "shows that the program ends; the function reads no variable" in result.trusted[0]
