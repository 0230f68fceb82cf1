"""The certificate format: an equation system, and the proof of bounds on it. docs/certificates.md specifies it."""

from collections.abc import Iterator
from fractions import Fraction

from popac.ir.certificate import Bounds, Certificate, Proof
from popac.ir.text.equations import read_system, system_lines
from popac.ir.text.lines import Reader, framed, query_lines, trusted_lines


def write_proof(proof: Proof) -> Iterator[str]:
    return framed("certificate", _lines(proof), 2 if proof.certificate.growth or proof.query.given else 1)


def _lines(proof: Proof) -> Iterator[str]:
    system, lower, upper, direction, claims, growth, infinite = proof.certificate
    yield from query_lines(proof.query)
    for name, claim in claims.items():
        yield f"claim {name} {claim.lower} {'inf' if claim.upper is None else claim.upper}"
    yield from (f"infinite {name}" for name in infinite)
    yield from trusted_lines(proof.trusted)
    yield from system_lines(system)
    for variable, (low, high, step) in enumerate(zip(lower, upper, direction, strict=True)):
        yield f"bound {system.name(variable)} {low} {'inf' if high is None else high}" + (f" {step}" if step else "")
    yield from (f"grows {system.name(variable)} {weight}" for variable, weight in growth)


def read_proof(reader: Reader) -> Proof:
    """Reads the form only. The reader remembers the line of each bound and claim, for the checker's complaints."""
    each = reader.gather("claim", "trusted", "bound", "grows", "infinite")
    system = read_system(reader, {})
    number = {name: variable for variable, name in enumerate(system.names)}

    def interval(words: list[str]) -> Bounds:
        return Bounds(reader.number(words[2]), None if words[3] == "inf" else reader.number(words[3]))

    bounds: dict[int, Bounds] = {}
    direction = [Fraction(0)] * len(number)
    for words in each("bound"):
        if len(words) not in (4, 5):
            raise reader.malformed("bound VARIABLE LOWER UPPER [DIRECTION]")
        variable = reader.lookup(words[1], number, "variable")
        reader.note(("bound", variable), f"the bound of `{words[1]}`")
        bounds[variable] = interval(words)
        direction[variable] = reader.number(words[4]) if len(words) == 5 else Fraction(0)
    for name, variable in number.items():
        if variable not in bounds:
            reader.line = reader.lines["variable", variable]
            raise reader.error(f"`{name}` has no bound", name)
    claims = {}
    for words in each("claim"):
        if len(words) != 4:
            raise reader.malformed("claim ANSWER LOWER UPPER")
        reader.note(("claim", words[1]), f"the claim about `{words[1]}`")
        claims[words[1]] = interval(words)
    growth, infinite = [], []
    for words in each("grows"):
        if len(words) != 3:
            raise reader.malformed("grows VARIABLE WEIGHT")
        reader.note(("grows", variable := reader.lookup(words[1], number, "variable")), f"the weight of `{words[1]}`")
        growth.append((variable, reader.number(words[2])))
    for words in each("infinite"):
        if len(words) != 2:
            raise reader.malformed("infinite ANSWER")
        reader.note(("infinite", words[1]), "this line")
        infinite.append(words[1])
    trusted = tuple(map(reader.sentence, each("trusted")))
    lower = [bounds[variable].lower for variable in number.values()]
    upper = [bounds[variable].upper for variable in number.values()]
    return Proof(
        reader.query, Certificate(system, lower, upper, direction, claims, tuple(growth), tuple(infinite)), trusted
    )
