"""The `.product` format. docs/formats.md specifies it."""

from collections.abc import Iterable, Iterator

from popac.ir.common.limits import MAX_DEGREE, Monitor
from popac.ir.common.source import Source
from popac.ir.equations import Term
from popac.ir.product import Bottom, Product, verify_product
from popac.ir.text.lines import framed, missing_run_lines, query_lines, trusted_lines
from popac.ir.text.reader import Reader, split_note

# The lines of one bottom component, in the order of the fields of `Bottom`.
_BOTTOM_LINES = ("bottom", "peers", "leaves")


def write_product(product: Product) -> Iterator[str]:
    if product.missing is not None:
        return framed("product", _lines(product), 3)
    needs_version_2 = product.trusted or product.excluded or product.query.given or product.truncated
    return framed("product", _lines(product), 2 if needs_version_2 else 1)


def _lines(product: Product) -> Iterator[str]:
    name = product.name

    def listing(start: str, items: Iterable[int]) -> str:
        return " ".join([start, *map(name, items)])

    yield from query_lines(product.query)
    yield from missing_run_lines(product.undecided, product.truncated)
    yield from trusted_lines(product.trusted)
    for item, holds in product.initial.items():
        yield f"initial {name(item)} {'holds' if holds else 'fails'}"
    for item in product.excluded:
        yield f"initial {name(item)} excluded"
    if product.missing is not None:
        yield f"initial {name(product.missing)} missing"
    for item, rules in enumerate(product.rules):
        note = product.note(item)
        yield f"item {name(item)} @ {note}" if note else f"item {name(item)}"
        for coefficient, factors in rules:
            yield listing(f"  rule {name(item)} = {coefficient}", factors)
    for seed, *parts in product.bottoms:
        for kind, items in zip(_BOTTOM_LINES, parts, strict=True):
            yield listing(f"{kind} {name(seed)} :", items)
    for mass in product.masses:
        yield listing("mass", mass)


def read_product(source: Source, monitor: Monitor) -> Product:
    reader = Reader(source, "product", monitor)
    items: dict[str, int] = {}
    notes: list[str] = []
    undecided: list[str] = []

    def declare(line: list[str]) -> None:
        words, note = split_note(line)
        if len(words) != 2:
            raise reader.malformed("item NAME [@ NOTE]")
        item = items.setdefault(reader.name(words[1]), len(items))
        reader.once(("item", item), f"item `{words[1]}`")
        notes.append(" ".join(note))

    reader.postpone("rule", "initial", *_BOTTOM_LINES, "mass", "trusted", "cutoff")
    reader.read({"item": declare, "undecided": lambda words: undecided.extend(map(reader.text, words[1:]))})
    rules = _rules(reader, items)
    verdicts = _verdicts(reader, items)
    product = Product(
        query=reader.query,
        rules=rules,
        initial={item: verdict == "holds" for item, verdict in verdicts.items() if verdict in ("holds", "fails")},
        excluded=tuple(item for item, verdict in verdicts.items() if verdict == "excluded"),
        missing=next((item for item, verdict in verdicts.items() if verdict == "missing"), None),
        bottoms=_bottoms(reader, items),
        masses=[_items_named(reader, words[1:], items) for words in reader.each("mass")],
        undecided=tuple(undecided),
        name=list(items).__getitem__,
        note=notes.__getitem__,
        trusted=tuple(map(reader.sentence, reader.each("trusted"))),
        truncated=sum(map(reader.count, reader.each("cutoff"))),
    )
    with reader.verifying():
        verify_product(product)
    return product


def _items_named(reader: Reader, names: list[str], items: dict[str, int]) -> tuple[int, ...]:
    return tuple([reader.lookup(name, items, "item") for name in names])


def _rules(reader: Reader, items: dict[str, int]) -> list[list[Term]]:
    rules: list[list[Term]] = [[] for _ in items]
    for words in reader.each("rule"):
        if not 4 <= len(words) <= 4 + MAX_DEGREE or words[2] != "=":
            raise reader.malformed("rule ITEM = PROBABILITY ITEM...")
        probability = reader.number(words[3])
        if not probability:
            raise reader.error("a rule's probability must be positive", words[3])
        head = reader.lookup(words[1], items, "item")
        rules[head].append((probability, _items_named(reader, words[4:], items)))
    return rules


def _verdicts(reader: Reader, items: dict[str, int]) -> dict[int, str]:
    """What each `initial` line says of its item."""
    verdicts = {}
    for words in reader.each("initial"):
        if len(words) != 3 or words[2] not in ("holds", "fails", "excluded", "missing"):
            raise reader.malformed("initial ITEM holds|fails|excluded|missing")
        reader.once(("initial", words[1]), "this initial item")
        if words[2] == "missing":
            reader.once("missing", "the item of the missing runs")
        verdicts[reader.lookup(words[1], items, "item")] = words[2]
    return verdicts


def _bottoms(reader: Reader, items: dict[str, int]) -> list[Bottom]:
    lines_by_seed: dict[int, dict[str, tuple[int, ...]]] = {}
    for kind in _BOTTOM_LINES:
        for words in reader.each(kind):
            if len(words) < 3 or words[2] != ":":
                raise reader.malformed(f"{kind} SEED : ITEM...")
            seed = reader.lookup(words[1], items, "item")
            if kind != "bottom" and seed not in lines_by_seed:
                raise reader.error(f"no bottom component has the seed `{words[1]}`", words[1])
            reader.once(("of", kind, seed), f"`{kind} {words[1]}`")
            if kind == "bottom":
                reader.line_of["bottom", len(lines_by_seed)] = reader.line
                lines_by_seed[seed] = {}
            lines_by_seed[seed][kind] = _items_named(reader, words[3:], items)
    return [Bottom(seed, *(lines.get(kind, ()) for kind in _BOTTOM_LINES)) for seed, lines in lines_by_seed.items()]
