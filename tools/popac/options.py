"""What a user can ask for, and the checks on it. The command line and the Python API share both."""

from fractions import Fraction
from typing import NamedTuple, TypeAlias

from popac.ir.common import settings
from popac.ir.common.decimals import is_number_beyond_limits, parse_number
from popac.ir.common.diagnostics import input_error, listed
from popac.ir.common.limits import MAX_PRECISION
from popac.ir.common.source import Source
from popac.ir.formula import QUERY_KINDS
from popac.solver.refine import Settings

Number: TypeAlias = Fraction | float | str

_LEAST_EPS_DIGITS = 2000


class Options(NamedTuple):
    query: str | None = None
    eps: Fraction = Fraction(1, 10**9)
    at_least: Fraction | None = None
    at_most: Fraction | None = None
    level: int | None = None  # the level of optimisation; None leaves the choice to the query
    engine: str = "auto"
    arithmetic: str | None = None
    constants: settings.Settings = ()
    keep: tuple[str, ...] = ()
    until: str | None = None
    initial: str | None = None
    exact: bool = False
    explain: bool = False
    precision: int = 53
    validate: str = "auto"
    upper_bound: str = "ovi"
    z3_timeout: float = 10.0
    max_states: int | None = None
    timeout: float | None = None
    max_depth: int = 20
    certificate: bool = False
    dump: bool = False
    save_temps: bool = False
    report: bool = False
    jobs: int = 1  # how many queries share this machine's memory

    @property
    def optimize(self) -> bool:
        return self.level != 0

    @property
    def has_threshold(self) -> bool:
        return self.at_least is not None or self.at_most is not None

    @property
    def writes_equations(self) -> bool:
        return self.certificate or self.dump or self.save_temps or self.report

    def solver_settings(self) -> Settings:
        return Settings(self.precision, self.validate, self.upper_bound, self.z3_timeout)


class Task(NamedTuple):
    """One query. `formula` is a formula's text or an automaton. `infer` and `expect` have `expressions` instead.

    If `files` is given, that mapping holds all that the source may include, and nothing is read from disk.
    """

    source: Source
    formula: Source | None
    options: Options
    files: dict[str, Source] | None = None
    command: str = "check"
    expressions: tuple[str, ...] = ()
    counts: tuple[str, ...] = ()
    given: Source | None = None

    @property
    def subjects(self) -> tuple[str, ...]:
        """What `expect` gives an expectation of, in the order of its result."""
        return self.expressions + self.counts


def fraction_of(value: Number, what: str) -> Fraction:
    """The value of a number or its text. A float counts as the decimal that it prints as."""
    text = str(value).strip()
    number = value if isinstance(value, Fraction) else parse_number(text.removeprefix("-"))
    if number is None and is_number_beyond_limits(text):
        raise input_error(f"{what} has too many digits", hint="an exponent is at most 99999")
    if number is None:
        raise input_error(f"{what} must be a number such as 0.001, 1e-9 or 1/3, not `{value}`")
    return -abs(number) if text.startswith("-") else number


def checked(options: Options, command: str = "check") -> Options:
    """The options in their usual spelling. Wrong options are refused."""
    if options.query == "approximate":
        options = options._replace(query="termination")
    for what, value, choices in (
        ("query", options.query or "termination", QUERY_KINDS),
        ("arithmetic", options.arithmetic or "exact", ("exact", "wrap")),
        ("engine", options.engine, ("auto", "popa", "arrays")),
        ("validate", options.validate, ("auto", "z3", "exact")),
        ("upper-bound", options.upper_bound, ("ovi", "z3")),
    ):
        if value not in choices:
            raise input_error(f"{what} must be {listed(choices, 'or')}, not `{value}`")
    if options.level not in (None, 0, 1, 2):
        raise input_error("the level of optimisation is 0, 1 or 2")
    if not Fraction(1, 10**_LEAST_EPS_DIGITS) <= options.eps <= 1:
        raise input_error(f"eps must lie between 1e-{_LEAST_EPS_DIGITS} and 1")
    if not 53 <= options.precision <= MAX_PRECISION:
        raise input_error(f"precision must lie between 53 (float64) and {MAX_PRECISION} bits")
    for what, limit in (
        ("max-states", options.max_states),
        ("max-depth", options.max_depth),
        ("timeout", options.timeout),
        ("z3-timeout", options.z3_timeout),
        ("jobs", options.jobs),
    ):
        if limit is not None and not limit > 0:
            raise input_error(f"{what} must be positive")
    thresholds = [threshold for threshold in (options.at_least, options.at_most) if threshold is not None]
    if command != "expect" and not all(0 <= threshold <= 1 for threshold in thresholds):
        raise input_error("a threshold is a probability, between 0 and 1", hint="for 95%, write 0.95")
    if options.has_threshold and options.query in ("qualitative", "unfold&export"):
        raise input_error(f"a threshold needs a probability, which the query `{options.query}` does not give")
    return options
