"""Runs single points of the CFG, by closures. A large program reaches only some, so each is compiled on first use."""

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


class CallFrames(NamedTuple):
    """How one call passes its variables."""

    entry: int  # the callee's first point
    enter: Evaluate  # from the caller's frame to the callee's first
    copy_back: Store  # from the caller's frame and the callee's last, to the caller's next


class Interpreter:
    """Its tables are by point. `jumps` are quicker tests for some branches."""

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
        # A point that changes no variable has a test, from a frame to the next slot. Every other slot has None.
        self.tests: list[Evaluate | None] = [None] * (self.keys.slot_mask + 1)
        for index, point in enumerate(cfg.points):
            if point.successors and not isinstance(point.action, ast.Assign | ast.Skip | ast.Call):
                self.tests[index] = partial(self._first_test, index)
        for index, jump in (jumps or {}).items():
            self.tests[index] = jump
        # An assignment has an effect, from a frame and the outcome drawn there, if any, to the next frame.
        # The effect of a call is its return, and takes the callee's last frame in the place of an outcome.
        self.effects: Memo[int, Store] = Memo(self._effect)
        self.samplers: Memo[int, Sampler] = Memo(self._sampler)
        self.calls: Memo[int, CallFrames] = Memo(self._call_frames)
        # The number of syntax nodes at each point, which is a measure of the time that the point takes.
        self.sizes: Memo[int, int] = Memo(lambda index: sum(1 for _ in ast.nodes_in(cfg.points[index].action)))
        self.interpreted_work = 0  # the syntax nodes that segments have evaluated by closures
        self.compiled_work = 0  # an estimate of those that compiled code has evaluated
        self.last_failed_observe: Place | None = None
        self.first_overflow: Diagnostic | None = None

    @cached_property
    def is_open_ended(self) -> bool:
        """Whether an `int` is live somewhere. Without one, the keys are finitely many."""
        program = self.cfg.program
        int_bits = {
            name: union(variable.mask for variable in (*program.globals, *function.variables) if variable.type.exact)
            for name, function in program.functions.items()
        }
        live_bits = zip(self.cfg.points, self.liveness.live, strict=True)
        return any(live & int_bits[point.function] for point, live in live_bits)

    def or_beyond(self, step: Callable[[*Arguments], int]) -> Callable[[*Arguments], int]:
        """`step`, which gives a key, made total: it gives the key `beyond` for a run that is cut off.

        This is the one place where an overflow is handled. The run goes on in truth, and may do anything.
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
        for _, action, _, _ in self.cfg.points:
            if isinstance(action, ast.CutOff) or (isinstance(action, ast.Assign) and isinstance(action.value, ast.Law)):
                return True
        scopes = [program.globals, *(function.variables for function in program.functions.values())]
        if any(variable.type.exact for scope in scopes for variable in scope):
            return True
        nodes = (node for point in self.cfg.points for node in ast.nodes_in(point.action))
        return any(map(ast.has_variable_exponent, nodes))

    def _first_test(self, index: int, frame: int) -> int:
        test = self.tests[index] = self._test(index)
        return test(frame)

    def _test(self, index: int) -> Evaluate:
        point = self.cfg.points[index]
        successor = point.successors[0]
        match point.action:
            case Branch(condition):
                holds, otherwise = evaluator(condition, self.wraps), point.successors[1]
                return lambda frame: successor if holds(frame) else otherwise
            case ast.Observe(condition):
                holds, failure = evaluator(condition, self.wraps), self.keys.failure_in(point.function)

                def observe(frame: int) -> int:
                    if holds(frame):
                        return successor
                    self.last_failed_observe = point.place
                    return failure

                return observe
            case ast.Fail(diagnostic):

                def fail(frame: int) -> int:
                    raise Blocked(diagnostic)

                return fail
            case ast.CutOff(diagnostic):

                def cut_off(frame: int) -> int:
                    raise Overflow(diagnostic)

                return cut_off
        return lambda frame: successor

    def _effect(self, index: int) -> Store:
        action = self.cfg.points[index].action
        if isinstance(action, ast.Call):
            return self.calls[index].copy_back
        if isinstance(action, ast.Skip):
            checks = [evaluator(expression, self.wraps) for expression in action.evaluated]

            def check(frame: int, outcome: int) -> int:
                for evaluate in checks:
                    evaluate(frame)
                return frame

            return check
        assert isinstance(action, ast.Assign)
        if isinstance(action.value, ast.Distribution):
            return assigner(action.target, self.samplers[index].value, self.wraps)
        value = evaluator(action.value, self.wraps)
        return assigner(action.target, lambda frame, outcome: value(frame), self.wraps)

    def _sampler(self, index: int) -> Sampler:
        action = self.cfg.points[index].action
        assert isinstance(action, ast.Assign) and isinstance(action.value, ast.Distribution)
        return sampler(action.value, action.target.type, self.wraps, self.draw_budget)

    def _call_frames(self, index: int) -> CallFrames:
        call = self.cfg.points[index].action
        assert isinstance(call, ast.Call)
        return CallFrames(self.cfg.entries[call.callee], self._copier_in(call), self._copier_out(call))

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

        def enter(frame: int) -> int:
            callee_frame = frame & global_bits | constant_bits
            for value, ones, offset in computed:
                callee_frame |= (value(frame) & ones) << offset
            return callee_frame

        return enter

    def _copier_out(self, call: ast.Call) -> Store:
        written_globals = self.liveness.written[call.callee]
        stores = [self._result_store(parameter, target) for parameter, target in call.results]

        def copy_back(frame: int, callee_frame: int) -> int:
            frame ^= (frame ^ callee_frame) & written_globals
            for store in stores:
                frame = store(frame, callee_frame)
            return frame

        return copy_back

    def _result_store(self, parameter: ast.Variable, target: ast.Load) -> Store:
        final_value = evaluator(ast.Load(parameter, None, target.place), self.wraps)
        result = converter(final_value, parameter.type, target.type, target.place, self.wraps)
        return assigner(target, lambda frame, callee_frame: result(callee_frame), self.wraps)
