"""The propositions that hold at a position, as a function of its valuation."""

from collections.abc import Collection, Mapping, Sequence

from popac.compiler.execute.closures import Evaluate, Wraps, evaluator
from popac.compiler.flow.liveness import reads, union
from popac.ir.ast import Proposition, modules_of
from popac.ir.cfg import Cfg, Site
from popac.ir.popa import CALL_MATRIX, STM


class Letters:
    """The letters of a program. Bit i of a letter is `names[i]`.

    If `asked` is given, an expression is false at the sites that do not list it.
    """

    def __init__(
        self,
        cfg: Cfg,
        propositions: Sequence[Proposition],
        wraps: Wraps,
        asked: Mapping[Site, Collection[str]] | None = None,
    ) -> None:
        self._propositions = propositions
        self._wraps = wraps
        self._asked = asked
        modules = dict.fromkeys(name for function in cfg.entries for name in modules_of(function))
        function_names = [name for name in modules if name not in CALL_MATRIX.labels]
        self.names = (*function_names, *(proposition.name for proposition in propositions))
        self._bit = {name: 1 << index for index, name in enumerate(self.names)}
        self._labellers: dict[Site, Evaluate] = {}

    def at(self, label: int, function: str | None) -> Evaluate:
        """The function from a valuation to its letter, at a position with this label in this function."""
        if self._asked is None:
            label = STM  # The label makes no difference, so all labels share one table of letters.
        if (label, function) not in self._labellers:
            self._labellers[label, function] = self._labeller(label, function)
        return self._labellers[label, function]

    def _labeller(self, label: int, function: str | None) -> Evaluate:
        module_bits = sum(self._bit.get(name, 0) for name in modules_of(function)) if function else 0
        expressions = {
            self._bit[name]: tests[function]
            for name, tests in self._propositions
            if function in tests and (self._asked is None or name in self._asked.get((label, function), ()))
        }
        evaluators = [(bit, evaluator(expression, self._wraps)) for bit, expression in expressions.items()]
        read_bits = union(map(reads, expressions.values()))
        letters: dict[int, int] = {}

        def labeller(valuation: int) -> int:
            valuation &= read_bits
            if valuation not in letters:
                letters[valuation] = module_bits + sum(bit for bit, holds in evaluators if holds(valuation))
            return letters[valuation]

        return labeller
