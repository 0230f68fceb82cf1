"""Runs the generated parser."""

import threading
from typing import Any

from antlr4 import PredictionMode, TerminalNode
from antlr4.error.Errors import ParseCancellationException
from antlr4.error.ErrorStrategy import BailErrorStrategy

from popac.compiler.syntax.keywords import with_keywords
from popac.compiler.syntax.tokens import EOF, Loader, Token, tokenize
from popac.grammar.MiniProbParser import MiniProbParser
from popac.ir.common.diagnostics import input_error
from popac.ir.common.source import Source

# All ANTLR parsers of one grammar share caches that are not safe for threads.
_ANTLR = threading.Lock()
_ATOMS = (MiniProbParser.INTEGER, MiniProbParser.ID)
_CLOSERS = frozenset(",;:)]}")


class _Stream:
    """As much of ANTLR's token stream as its parser uses, over a finished list."""

    def __init__(self, tokens: list[Token]) -> None:
        self.tokens = tokens
        self.index = 0

    def LT(self, offset: int) -> Token:
        """The token at an offset: 1 is the next token, and -1 is the last token that was consumed."""
        return self.tokens[self.index + offset - 1 if offset > 0 else self.index + offset]

    def LA(self, offset: int) -> int:
        return self.tokens[self.index + offset - 1].type

    def consume(self) -> None:
        if self.tokens[self.index].type != EOF:
            self.index += 1

    def seek(self, index: int) -> None:
        self.index = index

    def get(self, index: int) -> Token:
        return self.tokens[index]

    def mark(self) -> int:
        return 0

    def release(self, marker: int) -> None:
        """Does nothing, since every token is kept anyway."""


class _Bail(BailErrorStrategy):  # type: ignore[misc]
    def reportError(self, recognizer: object, error: object) -> None:
        """Does nothing, since `errors.explain` words the error."""


class _Leaf(TerminalNode):  # type: ignore[misc]
    __slots__ = ("symbol",)

    def __init__(self, symbol: Token) -> None:
        self.symbol = symbol

    def getText(self) -> str:
        return self.symbol.text


class _Parser(MiniProbParser):
    """The generated parser, without the listeners and the recovery that its runtime checks for at every token."""

    state = -1  # In the runtime this is a property, and it is set before each token.

    def match(self, kind: int) -> Any:
        if self._input.tokens[self._input.index].type != kind:
            self._errHandler.recoverInline(self)
        return self.consume()

    def consume(self) -> Any:
        stream, context = self._input, self._ctx
        token = stream.tokens[stream.index]
        if token.type != EOF:
            stream.index += 1
        context.children.append(_Leaf(token))
        return token

    def enterRule(self, context: Any, state: int, rule: int) -> None:
        self.state = state
        self._ctx = context
        context.start = self._input.tokens[self._input.index]
        context.children = []
        if context.parentCtx is not None:
            context.parentCtx.children.append(context)

    def exitRule(self) -> None:
        context = self._ctx
        context.stop = self._input.tokens[self._input.index - 1]
        self.state, self._ctx = context.invokingState, context.parentCtx
        if context.exception is None:
            context.parentCtx = None  # Without cycles, the tree is freed as soon as it has been typed.

    def enterOuterAlt(self, context: Any, alternative: int) -> None:
        if self._ctx is not context:
            context.parentCtx.children[-1] = self._ctx = context
            context.children = []

    # Most values and expressions are one token. Their nodes are made here, since the rules would take a dozen calls.

    def value(self) -> Any:
        if self._is_at_lone_atom():
            return self._atom((self.OperandContext, self.ExpressionContext, self.ValueContext))
        return MiniProbParser.value(self)

    def expression(self) -> Any:
        if self._is_at_lone_atom():
            return self._atom((self.OperandContext, self.ExpressionContext))
        return MiniProbParser.expression(self)

    def _is_at_lone_atom(self) -> bool:
        tokens, index = self._input.tokens, self._input.index
        return tokens[index].type in _ATOMS and tokens[index + 1].text in _CLOSERS

    def _atom(self, rules: tuple[Any, ...]) -> Any:
        """The next token, wrapped in a node for each rule from the inside out."""
        token = self._input.tokens[self._input.index]
        self._input.index += 1
        node: Any = _Leaf(token)
        for rule in rules:
            inner, node = node, rule(self)
            node.children, node.start, node.stop = [inner], token, token
        self._ctx.children.append(node)
        return node


def parse(source: Source, rule: str, load: Loader | None = None) -> Any:
    """The parse tree of `source` by one of the grammar's entry points."""
    with _ANTLR:
        tokens = with_keywords(tokenize(source, load), rule)
        if len(tokens) == 1:
            message = "is empty, except for comments" if source.text.strip() else "is empty"
            raise input_error(f"{source.name} {message}")
        # SLL is faster, and right whenever it succeeds.
        for mode in (PredictionMode.SLL, PredictionMode.LL):
            parser: Any = _Parser(_Stream(tokens))
            parser.removeErrorListeners()
            parser._errHandler = _Bail()
            parser._interp.predictionMode = mode
            try:
                return getattr(parser, rule)()
            except ParseCancellationException as stop:
                failure = stop.args[0]
        from popac.compiler.syntax.errors import explain

        raise explain(failure, parser, tokens)
