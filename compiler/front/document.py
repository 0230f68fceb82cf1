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
    """`arithmetic` and `settings` override the source's own."""
    tree = parse(source, "document", load)
    kind = place = formula = None
    if line := _only(tree.queryLine(), "query"):
        words = line.ID()
        kind, place = "&".join(word.getText() for word in words), place_of(words[0].symbol, words[-1].symbol)
        kind = "termination" if kind == "approximate" else kind
        if kind not in QUERY_KINDS:
            hint = did_you_mean(kind, ("approximate", *QUERY_KINDS))
            hint = hint or "the kinds are approximate, qualitative, quantitative and unfold&export"
            raise input_error(f"unknown query kind `{kind}`", place, hint)
    if line := _only(tree.formulaLine(), "formula"):
        formula = formula_of(line.formula(), tree.parser)
    if line := _only(tree.arithmeticLine(), "`arithmetic` line"):
        if (stated := line.ID().getText()) not in ("exact", "wrap"):
            raise input_error(f"the arithmetic is `exact` or `wrap`, not `{stated}`", place_of(line.ID().symbol))
        arithmetic = arithmetic or stated
    return Document(kind, place, formula, desugared(typed_program(tree, arithmetic, dict(settings), warnings)))


def _only(lines: list[Any], what: str) -> Any:
    if len(lines) > 1:
        hint = "to check several formulas, repeat -f" if what == "formula" else None
        raise input_error(f"the header has a second {what}", place_of(lines[1].start), hint)
    return lines[0] if lines else None
