"""The first layer of every system of the array engine, and the few ordinary rows that read the layers.

The equations run forwards. The variable of a state is the expected number of visits to it, in one call of its entry:

    x[t] = (1 if t starts its entry) + sum of p * x[s] over the edges s -> t + sum of x[c] * x[e] over the returns to t

A call visits one exit at most, and just once. So the variable of an exit is its probability, and one solution gives the
probability of every outcome.
"""

from collections.abc import Iterable, Sequence

from popac.compiler.arrays.chain import ArrayChain
from popac.compiler.arrays.equations.retries import with_retries_divided_out
from popac.compiler.equations.exits import DerivedAnswer
from popac.ir.bulk import BulkSystem, Layer, LinearSum, ProductSum
from popac.ir.equations import Answer, Complement, Row, System
from popac.ir.popa import ONE

VISITS = 0


def visits_layer(chain: ArrayChain) -> Layer:
    returns = [ProductSum(chain.returns, VISITS, VISITS)] if len(chain.returns.targets) else []
    edges = [LinearSum(chain.edges, chain.probabilities, VISITS)]
    layer = Layer(
        chain.size, chain.starts, edges, returns, lambda state: f"the expected visits to {chain.describe(state)}"
    )
    return with_retries_divided_out(chain, layer)


class LayeredRows:
    """A system that is being written."""

    def __init__(self, chain: ArrayChain, visits: Layer) -> None:
        self.chain = chain
        self.layers = [visits]
        self._rows: list[Row] = []
        self._words: list[str] = []
        self._outputs: dict[tuple[int, int], int] = {}

    def add(self, row: Row, words: str = "") -> int:
        self._words.append(words)
        self._rows.append(row)
        return len(self._rows) - 1

    def output(self, layer: int, state: int) -> int:
        if (layer, state) not in self._outputs:
            self._outputs[layer, state] = self.add([])
        return self._outputs[layer, state]

    def sum_over(self, states: Iterable[int | None], words: str, layer: int = VISITS) -> int:
        """The variable for a layer's sum over these states."""
        variables = [self.output(layer, state) for state in states if state is not None]
        return variables[0] if len(variables) == 1 else self.add([(ONE, (variable,)) for variable in variables], words)

    def probability_of(self, states: Iterable[int | None], words: str) -> int:
        """The variable for the probability of stopping in one of these states, which must not include `endless`."""
        wanted = [state for state in states if state is not None]
        chain = self.chain
        stop_count = len(chain.returned) + len(chain.rejected) + (chain.missing is not None)
        if len(wanted) == stop_count and not chain.has_endless_runs:
            return self.add([(ONE, ())], words)  # Almost every run stops somewhere.
        return self.sum_over(wanted, words)

    def endless(self) -> int:
        """The variable for the probability that a run never ends, and is never truncated."""
        chain, words = self.chain, "the probability of the endless runs"
        if not chain.has_calls:
            return self.sum_over([chain.endless], words)
        # No state counts the runs whose calls nest deeper and deeper.
        return self.add(Complement(tuple([self.output(VISITS, state) for state in self.stops()])), words)

    def stops(self) -> list[int]:
        """The exits of the whole run."""
        chain = self.chain
        return [*chain.returned.values(), *chain.rejected.values(), *([] if chain.missing is None else [chain.missing])]

    def missing(self) -> int | None:
        return None if self.chain.missing is None else self.output(VISITS, self.chain.missing)

    def system(self, answers: Sequence[Answer], derived: Iterable[DerivedAnswer] = ()) -> BulkSystem:
        rows, all_answers, words = list(self._rows), list(answers), list(self._words)
        for name, relation, row, meaning in derived:
            words.append(meaning)
            all_answers.append(Answer(name, relation, len(rows)))
            rows.append(row)
        outputs = {variable: place for place, variable in self._outputs.items()}
        return BulkSystem(self.layers, outputs, System(rows, all_answers, note=words.__getitem__))
