"""In: a typed AST. Out: the same, with no draw or call inside an expression, and no declaration or `return e`."""
