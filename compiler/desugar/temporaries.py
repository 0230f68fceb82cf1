"""The variables that hold a value for the length of one statement."""

from collections import Counter

from popac.compiler.flow.ranges import integer_type_for
from popac.compiler.front.declarations import Declared, Layout
from popac.ir import ast
from popac.ir.common.diagnostics import Place


class Temporaries:
    """The temporaries of one function. Its statements share them, which keeps valuations short."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._in_use: Counter[str] = Counter()  # by the name of the type

    def release_all(self) -> None:
        self._in_use.clear()

    def new(self, element: ast.IntType, shape: tuple[int, ...], place: Place) -> ast.Load:
        kind = ast.type_name(element, shape)
        if element.exact and element != ast.INT:
            kind += f"{element.width}"
        self._in_use[kind] += 1
        name = f"${kind}.{self._in_use[kind]}"
        return ast.Load(self._layout.add(Declared(name, element, shape, place)), None, place)

    def new_for(self, value: ast.Expression, place: Place) -> ast.Load:
        """A temporary that can hold every value of an integer expression, or of an array."""
        if isinstance(value, ast.Load) and value.length:
            return self.new(value.type, (value.length,), place)
        if value.type == ast.INTEGER:
            return self.new(integer_type_for([value]), (), place)
        return self.new(value.type, (), place)
