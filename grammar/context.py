"""The base of the generated parser's contexts. ANTLR's own takes three constructors to make one node."""

from typing import Any

from antlr4 import ParserRuleContext


class Context(ParserRuleContext):
    children: Any = None
    start: Any = None
    stop: Any = None
    exception = None

    def __init__(self, parent=None, invokingState=-1):
        self.parentCtx, self.invokingState = parent, invokingState

    def copyFrom(self, context):
        self.parentCtx, self.invokingState, self.start = context.parentCtx, context.invokingState, context.start
