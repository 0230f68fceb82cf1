"""In: source text. Out: its parse tree, and untyped terms for its expressions and formulas."""
