"""The public functions. docs/api.md describes them."""

import os
from collections.abc import Iterable, Mapping
from typing import TypeAlias

from popac.driver.job import Job
from popac.ir.common.diagnostics import InputError, LimitError, input_error
from popac.ir.common.settings import Settings, value_from
from popac.ir.common.source import Source, from_text, read_source
from popac.options import Number, Options, Task, checked, fraction_of
from popac.queries import check as checking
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
) -> CheckResult:
    """Answer one query on a program or an IR, given as a path or as text.

    A string that holds a line break or a `{` is text, and any other is a path. `formula` is a formula's text, or an
    `.opba` as text or as a path object. Raises InputError or LimitError; an undecided answer is a result.
    """
    options = Options(
        query=query,
        eps=fraction_of(eps, "eps"),
        at_least=None if at_least is None else fraction_of(at_least, "at_least"),
        at_most=None if at_most is None else fraction_of(at_most, "at_most"),
        exact=exact,
        explain=explain,
        level=None if optimize is True else int(optimize),
        precision=precision,
        validate=validate,
        upper_bound=upper_bound,
        z3_timeout=z3_timeout,
        max_states=max_states,
        timeout=timeout,
        constants=_settings(constants),
        arithmetic=arithmetic,
    )
    result = checking.check(
        Job(Task(_source(source), _formula(formula), checked(options), given=_formula(given)))
    ).result
    assert isinstance(result, CheckResult)
    if result.errors and result.validation is None:
        raise (InputError if result.status == "error" else LimitError)(*result.errors)
    _require_something(result, result.almost_surely is not None or bool(result.lower) or result.upper not in (None, 1))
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
) -> Compiled:
    """One stage of a program or an IR as text: by default the pOPA, or a later input's own stage."""
    from popac.queries.compile import compile_stage

    kept = (keep,) if isinstance(keep, str) else tuple(keep)
    options = checked(
        Options(
            query=query,
            keep=kept,
            level=None if optimize is True else int(optimize),
            max_states=max_states,
            timeout=timeout,
            constants=_settings(constants),
            arithmetic=arithmetic,
        )
    )
    job = Job(Task(_source(source), _formula(formula), options, given=_formula(given)))
    return Compiled(compile_stage(job, emit, format, {}), job.all_warnings())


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
) -> Posterior:
    """The joint distribution of expressions over the entry function's variables, when it returns."""
    from popac.queries.infer import infer as posterior

    options = checked(
        Options(
            eps=fraction_of(eps, "eps"),
            exact=exact,
            level=None if optimize is True else int(optimize),
            max_states=max_states,
            timeout=timeout,
            constants=_settings(constants),
            arithmetic=arithmetic,
        )
    )
    result = posterior(Job(Task(_source(source), None, options, command="infer", expressions=expressions)))
    _require_something(result, any(own.lower for own in (result.returned, result.rejected, result.diverged)))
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
) -> Expectations:
    """The mean and variance of expressions at the return, and of the number of positions where each `count` holds."""
    from popac.queries.expect import expect as expected

    options = Options(
        eps=fraction_of(eps, "eps"),
        exact=exact,
        at_least=None if at_least is None else fraction_of(at_least, "at_least"),
        at_most=None if at_most is None else fraction_of(at_most, "at_most"),
        level=None if optimize is True else int(optimize),
        max_states=max_states,
        timeout=timeout,
        constants=_settings(constants),
        arithmetic=arithmetic,
    )
    counts = (count,) if isinstance(count, str) else tuple(count)
    return expected(
        Job(Task(_source(source), None, checked(options, "expect"), None, "expect", expressions, counts)), {}
    )


def _require_something(result: Report, is_anything_proved: bool) -> None:
    """A limit that leaves nothing to tell is an error."""
    if result.cut_off and result.errors and not is_anything_proved:
        raise LimitError(*result.errors)


def _settings(constants: Constants | None) -> Settings:
    return tuple([(name, value_from(value, name)) for name, value in (constants or {}).items()])


def _source(given: Input) -> Source:
    if isinstance(given, str) and (not given or any(mark in given for mark in "{\n\r")):
        return from_text("<text>", given)
    return read_source(os.fspath(given))


def _formula(given: Input | None) -> Source | None:
    if given is None:
        return None
    return from_text("<formula>", given) if isinstance(given, str) else read_source(os.fspath(given))
