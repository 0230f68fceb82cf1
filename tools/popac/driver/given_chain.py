"""Applies `--initial` and `--until` to a Markov chain, and checks the labels that a question names."""

from collections.abc import Iterator, Mapping

from popac.compiler.exchange.chain_popa import states_where
from popac.compiler.front.formulas import ParsedFormula, parse_formula
from popac.driver.job import Job
from popac.ir.common.diagnostics import Diagnostic, InputError, Place, did_you_mean, input_error, listed, listed_names
from popac.ir.common.source import from_text
from popac.ir.formula import TEMPORAL
from popac.ir.markov import Dtmc


def atoms_asked(job: Job) -> dict[str, Place | None]:
    """Every atom that the task names, with its place. Storm must know these before it builds a chain."""
    atoms: dict[str, Place | None] = {}
    if job.task.formula and job.task.formula.kind() == "opba":
        from popac.ir.text.opba import read_opba

        atoms |= read_opba(job.task.formula, job.monitor).places
    for parsed in _formulas_asked(job):
        atoms |= {atom.name: atom.place for atom in parsed.formula.atoms()}
    return atoms


def _formulas_asked(job: Job) -> Iterator[ParsedFormula]:
    task, options = job.task, job.options
    sources = [source for source in (task.formula, task.given) if source and source.kind() != "opba"]
    sources += [from_text("--count", text) for text in task.counts]
    sources += [from_text("--keep", text) for text in options.keep]
    yield from map(parse_formula, sources)
    if options.until is not None:
        yield _condition("--until", options.until)
    if options.initial is not None and not options.initial.strip().isdecimal():
        yield _condition("--initial", options.initial)


def with_start_and_ends(chain: Dtmc, atoms: Mapping[str, Place | None], job: Job) -> Dtmc:
    """The chain with exactly one initial state, and with the states of `--until` as its ends."""
    _require_labels(chain, atoms, job)
    chain = chain._replace(initial=[_initial_state(chain, job)])
    if job.options.until is None:
        return chain
    condition = _condition("--until", job.options.until)
    ends = frozenset(states_where(condition.formula, chain))
    if not ends:
        job.warnings.append(Diagnostic("this condition holds in no state, so no run ends", condition.term.place))
    return chain._replace(ends=ends)


def _condition(flag: str, text: str) -> ParsedFormula:
    parsed = parse_formula(from_text(flag, text))
    for term in parsed.term.walk():
        if term.kind in TEMPORAL:
            raise input_error(f"{flag} takes a condition on one state, so it cannot have `{term.kind}`", term.place)
    return parsed


def _require_labels(chain: Dtmc, atoms: Mapping[str, Place | None], job: Job) -> None:
    errors = []
    for name, place in atoms.items():
        if name not in chain.labels:
            known = f"its labels are {listed_names(sorted(chain.labels))}" if chain.labels else None
            errors.append(
                Diagnostic(
                    f"{job.task.source.name} has no label `{name}`", place, did_you_mean(name, chain.labels) or known
                )
            )
    if errors:
        raise InputError(*errors)


def _initial_state(chain: Dtmc, job: Job) -> int:
    """The state to start in.

    `--initial` is the number of any state, or a condition that holds in exactly one of the initial states.
    """
    name, wanted = job.task.source.name, job.options.initial
    if wanted is not None and wanted.strip().isdecimal():
        if len(wanted) > 18 or int(wanted) >= chain.size:
            raise input_error(f"{name} has no state {wanted}", hint=f"its states are 0 to {chain.size - 1}")
        return int(wanted)
    candidates, which = list(chain.initial), ""
    if wanted is not None:
        satisfying = set(states_where(_condition("--initial", wanted).formula, chain))
        candidates, which = [state for state in candidates if state in satisfying], f" where `{wanted}` holds"
    if len(candidates) == 1:
        return candidates[0]
    hint = "pick one with --initial, by its number or by a condition"
    if not candidates:
        raise input_error(f"{name} has no initial state{which}", hint=hint)
    numbers = listed(map(str, candidates), most=6)
    raise input_error(f"{name} has {len(candidates):,} initial states{which}: {numbers}", hint=hint)
