"""The public functions. docs/api.md describes them."""

import os
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import TypeAlias

from popac.driver.job import Job
from popac.ir.common.diagnostics import InputError, LimitError, input_error
from popac.ir.common.foreign import unreadable
from popac.ir.common.settings import Settings, value_from
from popac.ir.common.source import Source, from_text, read_source, with_format
from popac.options import Number, Options, Task, checked, fraction_of
from popac.queries.answer import answer
from popac.results import CheckResult, Compiled, Expectations, Posterior, Report

Input: TypeAlias = str | os.PathLike[str]
Constants: TypeAlias = Mapping[str, Number | Iterable[object]]


def check(
    source: Input,
    formula: Input | None = None,
    *,
    given: str | None = None,
    exact: bool = False,
    query: str | None = None,
    eps: Number = "1e-9",
    at_least: Number | None = None,
    at_most: Number | None = None,
    explain: bool = False,
    optimize: bool | int = True,
    precision: int = 53,
    validate: str = "auto",
    upper_bound: str = "ovi",
    z3_timeout: float = 10.0,
    max_states: int | None = None,
    timeout: float | None = None,
    constants: Constants | None = None,
    arithmetic: str | None = None,
    engine: str = "auto",
    until: str | None = None,
    initial: int | str | None = None,
) -> CheckResult:
    """Answers one query on a program, an IR or a model of another tool, given as a path or as text.

    A string that holds a line break or a `{` is text, and any other string is a path. `formula` is a formula's text, or
    an `.opba` as text or as a path object. Raises InputError or LimitError; an undecided answer is a result.
    """
    options = Options(
        query=query,
        eps=fraction_of(eps, "eps"),
        at_least=_threshold(at_least, "at_least"),
        at_most=_threshold(at_most, "at_most"),
        exact=exact,
        explain=explain,
        level=_level(optimize),
        precision=precision,
        validate=validate,
        upper_bound=upper_bound,
        z3_timeout=z3_timeout,
        max_states=max_states,
        timeout=timeout,
        constants=_settings(constants),
        arithmetic=arithmetic,
        engine=engine,
        until=until,
        initial=_initial(initial),
    )
    result = _result_of(Task(_source(source), _formula(formula), checked(options), given=_formula(given)))
    assert isinstance(result, CheckResult)
    has_bounds = bool(result.lower) or result.upper not in (None, 1)
    _require_something(result, has_bounds or result.almost_surely is not None)
    if result.query == "unfold&export":
        raise input_error("`unfold&export` writes files, so it needs `popac check`", hint="pass another `query`")
    return result


def compile(
    source: Input,
    formula: Input | None = None,
    *,
    given: str | None = None,
    emit: str | None = None,
    format: str = "text",
    query: str | None = None,
    keep: Iterable[str] = (),
    optimize: bool | int = True,
    max_states: int | None = None,
    timeout: float | None = None,
    constants: Constants | None = None,
    arithmetic: str | None = None,
    until: str | None = None,
    initial: int | str | None = None,
    max_depth: int = 20,
) -> Compiled:
    """One stage of a program or an IR as text: by default the pOPA, or a later input's own stage."""
    from popac.queries.compile import compile_stage

    kept = (keep,) if isinstance(keep, str) else tuple(keep)
    options = checked(
        Options(
            query=query,
            keep=kept,
            level=_level(optimize),
            max_states=max_states,
            timeout=timeout,
            constants=_settings(constants),
            arithmetic=arithmetic,
            until=until,
            initial=_initial(initial),
            max_depth=max_depth,
        )
    )
    job = Job(Task(_source(source), _formula(formula), options, given=_formula(given)))
    compilation = compile_stage(job, emit, format)
    if compilation.error:
        raise compilation.error
    return Compiled(compilation.text, job.all_warnings())


def infer(
    source: Input,
    *expressions: str,
    eps: Number = "1e-9",
    exact: bool = False,
    optimize: bool | int = True,
    max_states: int | None = None,
    timeout: float | None = None,
    constants: Constants | None = None,
    arithmetic: str | None = None,
    engine: str = "auto",
) -> Posterior:
    """The joint distribution of expressions over the entry function's variables, when it returns."""
    options = checked(
        Options(
            eps=fraction_of(eps, "eps"),
            exact=exact,
            level=_level(optimize),
            max_states=max_states,
            timeout=timeout,
            constants=_settings(constants),
            arithmetic=arithmetic,
            engine=engine,
        )
    )
    result = _result_of(Task(_source(source), None, options, command="infer", expressions=expressions))
    assert isinstance(result, Posterior)
    _require_something(result, any(ending.lower for ending in (result.returned, result.rejected, result.diverged)))
    return result


def expect(
    source: Input,
    *expressions: str,
    count: str | Iterable[str] = (),
    eps: Number = "1e-9",
    exact: bool = False,
    at_least: Number | None = None,
    at_most: Number | None = None,
    optimize: bool | int = True,
    max_states: int | None = None,
    timeout: float | None = None,
    constants: Constants | None = None,
    arithmetic: str | None = None,
    engine: str = "auto",
    until: str | None = None,
    initial: int | str | None = None,
) -> Expectations:
    """The mean and variance of expressions at the return, and of the number of positions where each `count` holds."""
    options = Options(
        eps=fraction_of(eps, "eps"),
        exact=exact,
        at_least=_threshold(at_least, "at_least"),
        at_most=_threshold(at_most, "at_most"),
        level=_level(optimize),
        max_states=max_states,
        timeout=timeout,
        constants=_settings(constants),
        arithmetic=arithmetic,
        engine=engine,
        until=until,
        initial=_initial(initial),
    )
    counts = (count,) if isinstance(count, str) else tuple(count)
    options = checked(options, "expect")
    result = _result_of(Task(_source(source), None, options, command="expect", expressions=expressions, counts=counts))
    assert isinstance(result, Expectations)
    return result


def _result_of(task: Task) -> Report:
    """The result of a task that was answered. Any other task raises its error."""
    result = answer(Job(task)).result
    if result.status == "error":
        raise InputError(*result.errors)
    if result.errors and result.validation is None:
        raise LimitError(*result.errors)
    return result


def _level(optimize: bool | int) -> int | None:
    return None if optimize is True else int(optimize)


def _initial(state: int | str | None) -> str | None:
    return None if state is None else f"{state}"


def _threshold(value: Number | None, what: str) -> Fraction | None:
    return None if value is None else fraction_of(value, what)


def _require_something(result: Report, is_anything_proved: bool) -> None:
    """Raises the error of the limit that was reached, if the query has proved nothing."""
    if result.cut_off and result.errors and not is_anything_proved:
        raise LimitError(*result.errors)


def _settings(constants: Constants | None) -> Settings:
    return tuple([(name, value_from(value, name)) for name, value in (constants or {}).items()])


def _source(given: Input) -> Source:
    if isinstance(given, str) and (not given or any(mark in given for mark in "{\n\r")):
        return with_format(from_text("<text>", given))
    return read_source(os.fspath(given))


def _formula(given: Input | None) -> Source | None:
    if given is None:
        return None
    if isinstance(given, str):
        return from_text("<formula>", given)
    source = read_source(os.fspath(given))
    if source.foreign == "hoa":
        raise unreadable(source.name, source.foreign)
    return source._replace(foreign="")  # A formula such as `a -> b` starts like a grammar.
