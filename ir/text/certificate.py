"""The certificate format: an equation system, and the proof of bounds on it. docs/certificates.md specifies it."""

from collections.abc import Iterator, Mapping
from fractions import Fraction

from popac.ir.certificate import Certificate, Proof
from popac.ir.common.intervals import Bounds
from popac.ir.text.equations import read_system, system_lines, version_for
from popac.ir.text.lines import framed, query_lines, trusted_lines
from popac.ir.text.reader import Reader


def write_proof(proof: Proof) -> Iterator[str]:
    needs_version_2 = proof.certificate.growth or proof.query.given
    return framed("certificate", _lines(proof), version_for(proof.certificate.system, bool(needs_version_2)))


def _lines(proof: Proof) -> Iterator[str]:
    system, lower, upper, direction, claims, growth, infinite = proof.certificate
    yield from query_lines(proof.query)
    for name, claim in claims.items():
        yield f"claim {name} {claim.lower} {_upper_text(claim.upper)}"
    for name in infinite:
        yield f"infinite {name}"
    yield from trusted_lines(proof.trusted)
    yield from system_lines(system)
    for variable, (least, most, step) in enumerate(zip(lower, upper, direction, strict=True)):
        line = f"bound {system.name(variable)} {least} {_upper_text(most)}"
        yield f"{line} {step}" if step else line
    for variable, weight in growth:
        yield f"grows {system.name(variable)} {weight}"


def _upper_text(upper: Fraction | None) -> str:
    return "inf" if upper is None else f"{upper}"


def read_proof(reader: Reader) -> Proof:
    """The proof as it is written, unchecked. The reader remembers each line, for the checker's complaints."""
    reader.postpone("claim", "trusted", "bound", "grows", "infinite")
    system = read_system(reader, {})
    variables = {name: variable for variable, name in enumerate(system.names)}
    bounds, direction = _bounds(reader, variables)
    claims = {}
    for words in reader.each("claim"):
        if len(words) != 4:
            raise reader.malformed("claim ANSWER LOWER UPPER")
        reader.once(("claim", words[1]), f"the claim about `{words[1]}`")
        claims[words[1]] = _interval(reader, words[2], words[3])
    growth = []
    for words in reader.each("grows"):
        if len(words) != 3:
            raise reader.malformed("grows VARIABLE WEIGHT")
        variable = reader.lookup(words[1], variables, "variable")
        reader.once(("grows", variable), f"the weight of `{words[1]}`")
        growth.append((variable, reader.number(words[2])))
    infinite = []
    for words in reader.each("infinite"):
        if len(words) != 2:
            raise reader.malformed("infinite ANSWER")
        reader.once(("infinite", words[1]), "this line")
        infinite.append(words[1])
    trusted = tuple(map(reader.sentence, reader.each("trusted")))
    lower, upper = [interval.lower for interval in bounds], [interval.upper for interval in bounds]
    certificate = Certificate(system, lower, upper, direction, claims, tuple(growth), tuple(infinite))
    return Proof(reader.query, certificate, trusted)


def _bounds(reader: Reader, variables: Mapping[str, int]) -> tuple[list[Bounds], list[Fraction]]:
    """The interval and the direction of each variable."""
    bounds: dict[int, Bounds] = {}
    direction = [Fraction(0)] * len(variables)
    for words in reader.each("bound"):
        if len(words) not in (4, 5):
            raise reader.malformed("bound VARIABLE LOWER UPPER [DIRECTION]")
        variable = reader.lookup(words[1], variables, "variable")
        reader.once(("bound", variable), f"the bound of `{words[1]}`")
        bounds[variable] = _interval(reader, words[2], words[3])
        if len(words) == 5:
            direction[variable] = reader.number(words[4])
    for name, variable in variables.items():
        if variable not in bounds:
            reader.line = reader.line_of["variable", variable]
            raise reader.error(f"`{name}` has no bound", name)
    return [bounds[variable] for variable in variables.values()], direction


def _interval(reader: Reader, lower: str, upper: str) -> Bounds:
    return Bounds(reader.number(lower), None if upper == "inf" else reader.number(upper))
