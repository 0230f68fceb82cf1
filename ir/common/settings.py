"""Values for a program's constants, as text and from Python."""

import json
import re
from collections.abc import Iterable
from fractions import Fraction
from itertools import product
from math import prod
from typing import TypeAlias

from popac.ir.common.decimals import exactly, is_number_beyond_limits, parse_number
from popac.ir.common.diagnostics import input_error, limit_error, shortened
from popac.ir.common.limits import MAX_CONSTANT_BITS, MAX_SWEEP

# A Fraction is a fraction to the program even if it is whole, as `1.0` is.
Value: TypeAlias = "int | Fraction | tuple[Value, ...]"
Settings: TypeAlias = tuple[tuple[str, Value], ...]


def value_from(given: object, name: str) -> Value:
    """The value of a number, its text, or nested sequences of those. A float counts as the decimal it prints as."""
    if isinstance(given, Fraction | int):
        return int(given) if given.denominator == 1 else given
    if isinstance(given, Iterable) and not isinstance(given, str | bytes):
        return tuple([value_from(part, name) for part in given])
    text = str(given).strip().replace("−", "-")
    if text.startswith("["):
        return _array_from(text, name)
    if text.lower() in ("true", "false"):
        return int(text.lower() == "true")
    number = parse_number(re.sub("^[-+]", "", text))
    if number is None and is_number_beyond_limits(text):
        message = f"the value of `{name}`, {shortened(text, 40)}, has too many digits"
        raise input_error(message, hint=f"a constant has at most {MAX_CONSTANT_BITS:,} bits")
    if number is None:
        raise input_error(f"the value of `{name}` must be a number such as 8, 0.25 or 1/3, not `{shortened(text, 40)}`")
    if text.startswith("-"):
        number = -number
    return int(number) if is_written_as_integer(text, number) else number


def _array_from(text: str, name: str) -> Value:
    # With each number in quotes, the text is JSON, and no number passes through a float.
    as_json = re.sub(r"[^\[\],\s]+", lambda number: json.dumps(number[0]), text)
    try:
        return value_from(json.loads(as_json), name)
    except (ValueError, RecursionError):
        raise input_error(f"the value of `{name}` is no array such as [[1, 2], [3, 4]]") from None


def is_written_as_integer(text: str, value: Fraction) -> bool:
    """`8`, `1e6` and `2.5e3` are integers. `1.0` and `4/2` are fractions whose value is whole."""
    if value.denominator != 1 or "/" in text:
        return False
    return "." not in text or "e" in text.lower()


def as_fractions(value: Value) -> Value:
    """The same numbers, each as a Fraction."""
    if isinstance(value, int | Fraction):
        return Fraction(value)
    return tuple([as_fractions(part) for part in value])


def value_text(value: Value) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(value_text, value))}]"
    magnitude = exactly(abs(Fraction(value)))
    return f"-{magnitude}" if value < 0 else magnitude


def sweep_of(assignments: Iterable[str]) -> list[Settings]:
    """Every combination of the values in `N=8`, `N=1..10`, `p=0.1..0.9:0.1` and `p=1/4,1/2`."""
    axes: dict[str, list[Value]] = {}
    for assignment in assignments:
        name, is_set, text = (part.strip() for part in assignment.partition("="))
        if not (name and is_set):
            raise input_error(f"--set takes NAME=VALUE, not `{shortened(assignment, 40)}`")
        if name in axes:
            raise input_error(f"`{name}` is set twice", hint=f"for several values, write `--set {name}=1,2`")
        if "=" in text:
            raise input_error("--set takes one constant", hint="repeat it: `--set N=2 --set K=3`")
        axes[name] = []
        pieces = [text] if text.startswith("[") else text.split(",")
        for piece in pieces:
            if ".." in piece:
                axes[name] += _range(piece, name)
            else:
                axes[name].append(value_from(piece, name))
            _require_few(prod(map(len, axes.values())))
        # The constant is the same kind of number throughout the sweep.
        if any(isinstance(value, Fraction) for value in axes[name]):
            axes[name] = [as_fractions(value) for value in axes[name]]
    return [tuple(zip(axes, point, strict=True)) for point in product(*axes.values())]


def _range(text: str, name: str) -> list[Value]:
    first, _, rest = text.partition("..")
    last, has_step, step_text = rest.partition(":")
    start, end = value_from(first, name), value_from(last, name)
    step = value_from(step_text, name) if has_step else 1
    if isinstance(start, tuple) or isinstance(end, tuple) or isinstance(step, tuple):
        raise input_error(f"the range of `{name}` must be one of numbers")
    if not has_step and (start % 1 or end % 1):
        raise input_error(f"the range of `{name}` needs a step", hint=f"as in `{name}={text}:0.1`")
    if not step or (end - start) * step < 0:
        raise input_error(f"the range of `{name}` is empty", hint="write FIRST..LAST or FIRST..LAST:STEP")
    count = (end - start) // step + 1
    _require_few(count)
    return [start + index * step for index in range(count)]


def _require_few(points: int) -> None:
    if points > MAX_SWEEP:
        raise limit_error(f"--set makes more than {MAX_SWEEP:,} points, the limit for a sweep")
