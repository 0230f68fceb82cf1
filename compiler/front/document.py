"""A whole source file: its header and its program."""

from typing import Any, NamedTuple

from popac.compiler.desugar.statements import desugared
from popac.compiler.front.formulas import ParsedFormula, formula_of
from popac.compiler.front.program import typed_program
from popac.compiler.syntax.parse import parse
from popac.compiler.syntax.tokens import Loader, place_of
from popac.ir.ast import Program
from popac.ir.common.diagnostics import Diagnostic, Place, did_you_mean, input_error
from popac.ir.common.settings import Settings
from popac.ir.common.source import Source
from popac.ir.formula import QUERY_KINDS


class Document(NamedTuple):
    kind: str | None
    kind_place: Place | None
    formula: ParsedFormula | None
    program: Program


def read_document(
    source: Source, load: Loader, arithmetic: str | None, settings: Settings, warnings: list[Diagnostic]
) -> Document:
    """The header and the typed program of a source. `arithmetic` and `settings` override what it says."""
    tree = parse(source, "document", load)
    kind = kind_place = formula = None
    if line := _only(tree.queryLine(), "query"):
        kind, kind_place = _query_kind(line)
    if line := _only(tree.formulaLine(), "formula"):
        formula = formula_of(line.formula(), tree.parser)
    if line := _only(tree.arithmeticLine(), "`arithmetic` line"):
        stated = line.ID().getText()
        if stated not in ("exact", "wrap"):
            raise input_error(f"the arithmetic is `exact` or `wrap`, not `{stated}`", place_of(line.ID().symbol))
        arithmetic = arithmetic or stated
    program = typed_program(tree, arithmetic, dict(settings), warnings)
    return Document(kind, kind_place, formula, desugared(program))


def _query_kind(line: Any) -> tuple[str, Place]:
    words = line.ID()
    kind = "&".join(word.getText() for word in words)
    place = place_of(words[0].symbol, words[-1].symbol)
    if kind == "approximate":
        return "termination", place
    if kind not in QUERY_KINDS:
        hint = did_you_mean(kind, ("approximate", *QUERY_KINDS))
        hint = hint or "the kinds are approximate, qualitative, quantitative and unfold&export"
        raise input_error(f"unknown query kind `{kind}`", place, hint)
    return kind, place


def _only(lines: list[Any], what: str) -> Any:
    if len(lines) > 1:
        hint = "to check several formulas, repeat -f" if what == "formula" else None
        raise input_error(f"the header has a second {what}", place_of(lines[1].start), hint)
    return lines[0] if lines else None
