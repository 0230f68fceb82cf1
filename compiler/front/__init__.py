"""In: source text. Out: a typed AST, and formulas with their propositions."""
