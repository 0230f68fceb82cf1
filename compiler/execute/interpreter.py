"""Runs single nodes of the CFG, by closures. A query reaches only some nodes, so each is compiled on first use."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import NamedTuple, TypeVarTuple

from popac.compiler.execute.closures import Evaluate, Overflow, Store, Wraps, assigner, converter, evaluator
from popac.compiler.execute.draws import DRAW_BITS, DrawBudget, Sampler, sampler
from popac.compiler.execute.keys import Keys
from popac.compiler.flow.liveness import Liveness, union
from popac.ir import ast
from popac.ir.cfg import Branch, Cfg
from popac.ir.common.diagnostics import Diagnostic, Place
from popac.ir.common.limits import Monitor
from popac.ir.common.memo import Memo
from popac.ir.graph import Blocked

Arguments = TypeVarTuple("Arguments")


class CallValuations(NamedTuple):
    """How one call passes its variables."""

    entry: int  # the callee's first CFG node
    enter: Evaluate  # from the caller's valuation to the callee's first
    copy_back: Store  # from the caller's valuation and the callee's last, to the caller's next


class Interpreter:
    """The closures for a CFG, in tables by CFG node. `jumps` are quicker tests for some branches."""

    def __init__(
        self,
        cfg: Cfg,
        liveness: Liveness,
        wraps: Wraps,
        monitor: Monitor,
        jumps: Mapping[int, Evaluate] | None = None,
        draw_bits: int = DRAW_BITS,
    ) -> None:
        self.cfg = cfg
        self.liveness = liveness
        self.wraps = wraps
        self.monitor = monitor
        self.keys = Keys(cfg, liveness)
        self.draw_budget = DrawBudget(monitor, draw_bits)
        # A CFG node that changes no variable has a test, from a valuation to the next slot. Every other slot has None.
        self.tests: list[Evaluate | None] = [None] * (self.keys.slot_mask + 1)
        for index, node in enumerate(cfg.nodes):
            if node.successors and not isinstance(node.action, ast.Assign | ast.Skip | ast.Call):
                self.tests[index] = partial(self._first_test, index)
        for index, jump in (jumps or {}).items():
            self.tests[index] = jump
        # An assignment has an effect, from a valuation and the outcome drawn there, if any, to the next valuation.
        # The effect of a call is its return, and takes the callee's last valuation in the place of an outcome.
        self.effects: Memo[int, Store] = Memo(self._effect)
        self.samplers: Memo[int, Sampler] = Memo(self._sampler)
        self.calls: Memo[int, CallValuations] = Memo(self._call_valuations)
        # The number of syntax nodes at each CFG node, which is a measure of the time that the CFG node takes.
        self.sizes: Memo[int, int] = Memo(lambda index: sum(1 for _ in ast.nodes_in(cfg.nodes[index].action)))
        self.interpreted_work = 0  # the syntax nodes that segments have evaluated by closures
        self.compiled_work = 0  # an estimate of the syntax nodes that compiled code has evaluated
        self.last_failed_observe: Place | None = None
        self.first_overflow: Diagnostic | None = None

    @cached_property
    def is_open_ended(self) -> bool:
        """Whether an `int` is live somewhere. Without a live `int`, the keys are finitely many."""
        program = self.cfg.program
        int_bits = {
            name: union(variable.mask for variable in (*program.globals, *function.variables) if variable.type.exact)
            for name, function in program.functions.items()
        }
        live_bits = zip(self.cfg.nodes, self.liveness.live, strict=True)
        return any(live & int_bits[node.function] for node, live in live_bits)

    def or_beyond(self, step: Callable[[*Arguments], int]) -> Callable[[*Arguments], int]:
        """The function `step`, changed to give the key `beyond` for a run that is truncated.

        This is the one place where an overflow is handled. The true run goes on, and may do anything.
        """
        if not self._can_overflow:
            return step

        def total_step(*arguments: *Arguments) -> int:
            try:
                return step(*arguments)
            except Overflow as overflow:
                self.first_overflow = self.first_overflow or overflow.diagnostics[0]
                return self.keys.beyond

        return total_step

    @cached_property
    def _can_overflow(self) -> bool:
        program = self.cfg.program
        for _, action, _, _ in self.cfg.nodes:
            if isinstance(action, ast.Truncate) or (
                isinstance(action, ast.Assign) and isinstance(action.value, ast.TabulatedDraw)
            ):
                return True
        scopes = [program.globals, *(function.variables for function in program.functions.values())]
        if any(variable.type.exact for scope in scopes for variable in scope):
            return True
        nodes = (node for cfg_node in self.cfg.nodes for node in ast.nodes_in(cfg_node.action))
        return any(map(ast.has_variable_exponent, nodes))

    def _first_test(self, index: int, valuation: int) -> int:
        test = self.tests[index] = self._test(index)
        return test(valuation)

    def _test(self, index: int) -> Evaluate:
        node = self.cfg.nodes[index]
        successor = node.successors[0]
        match node.action:
            case Branch(condition):
                holds, otherwise = evaluator(condition, self.wraps), node.successors[1]
                return lambda valuation: successor if holds(valuation) else otherwise
            case ast.Observe(condition):
                holds, failure = evaluator(condition, self.wraps), self.keys.failure_in(node.function)

                def observe(valuation: int) -> int:
                    if holds(valuation):
                        return successor
                    self.last_failed_observe = node.place
                    return failure

                return observe
            case ast.Fail(diagnostic):

                def fail(valuation: int) -> int:
                    raise Blocked(diagnostic)

                return fail
            case ast.Truncate(diagnostic):

                def truncated(valuation: int) -> int:
                    raise Overflow(diagnostic)

                return truncated
        return lambda valuation: successor

    def _effect(self, index: int) -> Store:
        action = self.cfg.nodes[index].action
        if isinstance(action, ast.Call):
            return self.calls[index].copy_back
        if isinstance(action, ast.Skip):
            checks = [evaluator(expression, self.wraps) for expression in action.evaluated]

            def check(valuation: int, outcome: int) -> int:
                for evaluate in checks:
                    evaluate(valuation)
                return valuation

            return check
        assert isinstance(action, ast.Assign)
        if isinstance(action.value, ast.Distribution):
            return assigner(action.target, self.samplers[index].value, self.wraps)
        value = evaluator(action.value, self.wraps)
        return assigner(action.target, lambda valuation, outcome: value(valuation), self.wraps)

    def _sampler(self, index: int) -> Sampler:
        action = self.cfg.nodes[index].action
        assert isinstance(action, ast.Assign) and isinstance(action.value, ast.Distribution)
        return sampler(action.value, action.target.type, self.wraps, self.draw_budget)

    def _call_valuations(self, index: int) -> CallValuations:
        call = self.cfg.nodes[index].action
        assert isinstance(call, ast.Call)
        return CallValuations(self.cfg.entries[call.callee], self._copier_in(call), self._copier_out(call))

    def _copier_in(self, call: ast.Call) -> Evaluate:
        global_bits = self.cfg.program.global_mask
        parameters = self.cfg.program.functions[call.callee].parameters
        constant_bits = 0
        computed = []
        for argument, parameter in zip(call.arguments, parameters, strict=True):
            ones = (1 << parameter.bits) - 1
            if isinstance(argument, ast.Constant):
                constant_bits |= (argument.value & ones) << parameter.offset
            else:
                computed.append((evaluator(argument, self.wraps), ones, parameter.offset))

        def enter(valuation: int) -> int:
            callee_valuation = valuation & global_bits | constant_bits
            for value, ones, offset in computed:
                callee_valuation |= (value(valuation) & ones) << offset
            return callee_valuation

        return enter

    def _copier_out(self, call: ast.Call) -> Store:
        written_globals = self.liveness.written[call.callee]
        stores = [self._result_store(parameter, target) for parameter, target in call.results]

        def copy_back(valuation: int, callee_valuation: int) -> int:
            valuation ^= (valuation ^ callee_valuation) & written_globals
            for store in stores:
                valuation = store(valuation, callee_valuation)
            return valuation

        return copy_back

    def _result_store(self, parameter: ast.Variable, target: ast.Load) -> Store:
        final_value = evaluator(ast.Load(parameter, None, target.place), self.wraps)
        result = converter(final_value, parameter.type, target.type, target.place, self.wraps)
        return assigner(target, lambda valuation, callee_valuation: result(callee_valuation), self.wraps)
