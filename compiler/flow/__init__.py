"""In: a typed AST. Out: its control-flow graph, and what the analyses know about that."""
