"""Passes arguments and results on many lanes at once.

The locals of two functions may lie at the same offsets. So while the lanes hold both sides of a call, each variable of
the callee is a *shadow*: the same variable, at an offset above every valuation.
"""

from collections.abc import Callable, Sequence

from popac.compiler.arrays.batches.expressions import Expressions
from popac.compiler.arrays.batches.lanes import Lanes, Numbers, cells_in
from popac.compiler.arrays.batches.stores import Effect, effect_of
from popac.ir import ast


class CallInLanes:
    """One call. `expressions` compiles it in the scope of the caller, and `written` are the globals that it may set."""

    def __init__(self, call: ast.Call, program: ast.Program, written: int, expressions: Expressions) -> None:
        self._call, self.callee = call, call.callee
        self._program = program
        self._shadow_offset = max(program.valuation_bits(name) for name in program.functions)
        self._written_cells = cells_in(written, program.globals)
        self._expressions = expressions

    def entering(self) -> Callable[[Lanes], Lanes]:
        """The function from the lanes of the caller to the lanes with which the callee starts."""
        parameters, place = self._program.functions[self.callee].parameters, self._call.place
        copies = [
            effect_of(ast.Assign(ast.Load(self._shadow(parameter), None, place), argument, place), self._expressions)
            for parameter, argument in zip(parameters, self._call.arguments, strict=True)
        ]

        def enter(lanes: Lanes) -> Lanes:
            for copy in copies:
                copy(lanes)
            arrays = {variable.offset: lanes.of(variable) for variable in self._program.globals}
            arrays |= {parameter.offset: lanes.of(self._shadow(parameter)) for parameter in parameters}
            return Lanes(lanes.size, arrays)

        return enter

    def add_exits(self, lanes: Lanes, exits: Lanes, indices: Numbers) -> None:
        """Gives each lane of the caller the callee's variables, from the exit that the lane's index selects."""
        for offset, values in exits.arrays.items():
            lanes.arrays[offset + self._shadow_offset] = values.take(indices, axis=-1)

    def returning(self) -> Effect:
        """The effect of the return, on lanes that have their exits. The globals come first, and then the results."""
        stores = [effect_of(assignment, self._expressions) for assignment in self._result_assignments()]
        scalars = [cell.variable for cell in self._written_cells if cell.variable.length is None]
        elements = [cell for cell in self._written_cells if cell.variable.length is not None]
        shadows = {cell.variable: self._shadow(cell.variable) for cell in self._written_cells}

        def copy_back(lanes: Lanes) -> None:
            for variable in scalars:
                lanes.arrays[variable.offset] = lanes.of(shadows[variable])
            for variable, element in elements:
                lanes.of(variable)[element] = lanes.of(shadows[variable])[element]
            for store in stores:
                store(lanes)

        return copy_back

    def _result_assignments(self) -> Sequence[ast.Assign]:
        assignments = []
        for source, target in self._call.results:
            value: ast.Expression = ast.Load(self._shadow(source), None, target.place)
            if source.type != target.type:
                value = ast.Convert(value, target.type, target.place)
            assignments.append(ast.Assign(target, value, target.place))
        return assignments

    def _shadow(self, variable: ast.Variable) -> ast.Variable:
        return variable._replace(offset=variable.offset + self._shadow_offset)
