"""In: a parse tree. Out: a typed AST without sugar, and formulas with their propositions."""
