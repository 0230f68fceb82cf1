"""Runs the generated parser."""

import threading
from typing import Any

from antlr4 import CommonTokenStream, PredictionMode
from antlr4.error.Errors import ParseCancellationException
from antlr4.error.ErrorStrategy import BailErrorStrategy
from antlr4.ListTokenSource import ListTokenSource

from popac.compiler.front.tokens import Loader, tokenize
from popac.grammar.MiniProbParser import MiniProbParser
from popac.ir.diagnostics import input_error
from popac.ir.source import Source

# All ANTLR lexers and parsers of one grammar share caches that are not safe for threads.
_ANTLR = threading.Lock()


def parse(source: Source, rule: str, load: Loader | None = None) -> Any:
    """The parse tree of `source` by one of the grammar's entry points."""
    with _ANTLR:
        tokens = tokenize(source, load)
        if len(tokens) == 1:
            raise input_error(f"{source.name} is empty" + (", except for comments" if source.text.strip() else ""))
        # SLL is faster, and right whenever it succeeds.
        for mode in (PredictionMode.SLL, PredictionMode.LL):
            parser: Any = MiniProbParser(CommonTokenStream(ListTokenSource(tokens)))
            parser.removeErrorListeners()
            parser._errHandler = BailErrorStrategy()
            parser._interp.predictionMode = mode
            try:
                return getattr(parser, rule)()
            except ParseCancellationException as stop:
                failure = stop.args[0]
        from popac.compiler.front.syntax_errors import explain

        raise explain(failure, parser, tokens)
