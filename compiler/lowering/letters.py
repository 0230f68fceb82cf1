"""The propositions that hold at a position, as a function of its frame."""

from collections.abc import Collection, Mapping, Sequence

from popac.compiler.flow.liveness import reads, union
from popac.compiler.lowering.evaluate import Evaluate, Wraps, evaluator
from popac.ir.ast import Proposition, modules_of
from popac.ir.cfg import Cfg
from popac.ir.popa import CALL_MATRIX


class Letters:
    """Bit i of a letter is `names[i]`. If `asked` is given, an expression is false at the spots that do not list it."""

    def __init__(
        self,
        cfg: Cfg,
        propositions: Sequence[Proposition],
        wraps: Wraps,
        asked: Mapping[tuple[int, str | None], Collection[str]] | None = None,
    ) -> None:
        self.propositions, self.wraps, self.asked = propositions, wraps, asked
        modules = dict.fromkeys(name for function in cfg.entries for name in modules_of(function))
        self.names = (
            *(name for name in modules if name not in CALL_MATRIX.labels),
            *(own.name for own in propositions),
        )
        self._bit = {name: 1 << index for index, name in enumerate(self.names)}
        self._labellers: dict[tuple[int, str | None], Evaluate] = {}

    def at(self, label: int, function: str | None) -> Evaluate:
        spot = label * (self.asked is not None), function
        if spot not in self._labellers:
            self._labellers[spot] = self._labeller(label, function)
        return self._labellers[spot]

    def _labeller(self, label: int, function: str | None) -> Evaluate:
        fixed = sum(self._bit.get(name, 0) for name in modules_of(function)) if function else 0
        expressions = {
            self._bit[name]: tests[function]
            for name, tests in self.propositions
            if function in tests and (self.asked is None or name in self.asked.get((label, function), ()))
        }
        tests = [(bit, evaluator(expression, self.wraps)) for bit, expression in expressions.items()]
        visible = union(map(reads, expressions.values()))
        seen: dict[int, int] = {}

        def labeller(frame: int) -> int:
            frame &= visible
            if frame not in seen:
                seen[frame] = fixed + sum(mask for mask, test in tests if test(frame))
            return seen[frame]

        return labeller
