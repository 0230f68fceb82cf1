"""The `.product` format. docs/formats.md specifies it."""

from collections.abc import Iterable, Iterator

from popac.ir.common.limits import MAX_DEGREE, Monitor
from popac.ir.common.source import Source
from popac.ir.equations import Term
from popac.ir.product import Bottom, Product, verify_product
from popac.ir.text.lines import Reader, framed, query_lines, split_note, trusted_lines, word

_BOTTOM_PARTS = ("bottom", "peers", "leaves")


def write_product(product: Product) -> Iterator[str]:
    return framed(
        "product",
        _lines(product),
        2 if product.trusted or product.excluded or product.query.given or product.cut_off else 1,
    )


def _lines(product: Product) -> Iterator[str]:
    name = product.name

    def line(start: str, items: Iterable[int]) -> str:
        return " ".join([start, *map(name, items)])

    yield from query_lines(product.query)
    if product.undecided:
        yield " ".join(["undecided", *map(word, product.undecided)])
    yield from [f"cutoff {product.cut_off}"] * bool(product.cut_off)
    yield from trusted_lines(product.trusted)
    for item, holds in product.initial.items():
        yield f"initial {name(item)} {'holds' if holds else 'fails'}"
    yield from (f"initial {name(item)} excluded" for item in product.excluded)
    for item, rules in enumerate(product.rules):
        yield f"item {name(item)}" + (f" @ {note}" if (note := product.note(item)) else "")
        for coefficient, factors in rules:
            yield line(f"  rule {name(item)} = {coefficient}", factors)
    for seed, *parts in product.bottoms:
        for kind, items in zip(_BOTTOM_PARTS, parts, strict=True):
            yield line(f"{kind} {name(seed)} :", items)
    for mass in product.masses:
        yield line("mass", mass)


def read_product(source: Source, monitor: Monitor) -> Product:
    reader = Reader(source, "product", monitor)
    number: dict[str, int] = {}
    notes: list[str] = []
    undecided: list[str] = []

    def declare(line: list[str]) -> None:
        words, note = split_note(line)
        if len(words) != 2:
            raise reader.malformed("item NAME [@ NOTE]")
        reader.note(("item", number.setdefault(reader.name(words[1]), len(number))), f"item `{words[1]}`")
        notes.append(" ".join(note))

    each = reader.gather("rule", "initial", *_BOTTOM_PARTS, "mass", "trusted", "cutoff")
    reader.read({"item": declare, "undecided": lambda words: undecided.extend(map(reader.text, words[1:]))})

    def items(names: list[str]) -> tuple[int, ...]:
        return tuple([reader.lookup(name, number, "item") for name in names])

    rules: list[list[Term]] = [[] for _ in notes]
    for words in each("rule"):
        if not 4 <= len(words) <= 4 + MAX_DEGREE or words[2] != "=":
            raise reader.malformed("rule ITEM = PROBABILITY ITEM...")
        if not reader.number(words[3]):
            raise reader.error("a rule's probability must be positive", words[3])
        rules[reader.lookup(words[1], number, "item")].append((reader.number(words[3]), items(words[4:])))
    verdicts = {}
    for words in each("initial"):
        if len(words) != 3 or words[2] not in ("holds", "fails", "excluded"):
            raise reader.malformed("initial ITEM holds|fails|excluded")
        reader.note(("initial", words[1]), "this initial item")
        verdicts[reader.lookup(words[1], number, "item")] = words[2]
    initial = {item: verdict == "holds" for item, verdict in verdicts.items() if verdict != "excluded"}
    excluded = tuple(item for item in verdicts if item not in initial)
    parts: dict[int, dict[str, tuple[int, ...]]] = {}
    for kind in _BOTTOM_PARTS:
        for words in each(kind):
            if len(words) < 3 or words[2] != ":":
                raise reader.malformed(f"{kind} SEED : ITEM...")
            seed = reader.lookup(words[1], number, "item")
            if kind != "bottom" and seed not in parts:
                raise reader.error(f"no bottom component has the seed `{words[1]}`", words[1])
            reader.note(("of", kind, seed), f"`{kind} {words[1]}`")
            reader.lines.setdefault(("bottom", len(parts) - (seed in parts)), reader.line)
            parts.setdefault(seed, {})[kind] = items(words[3:])
    bottoms = [Bottom(seed, *(own.get(kind, ()) for kind in _BOTTOM_PARTS)) for seed, own in parts.items()]
    masses = [items(words[1:]) for words in each("mass")]
    name = list(number).__getitem__
    trusted = tuple(map(reader.sentence, each("trusted")))
    product = Product(
        reader.query,
        rules,
        initial,
        bottoms,
        masses,
        tuple(undecided),
        name,
        notes.__getitem__,
        trusted,
        excluded,
        sum(map(reader.count, each("cutoff"))),
    )
    with reader.verifying():
        verify_product(product)
    return product
