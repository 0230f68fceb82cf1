"""From source text to a typed AST."""
