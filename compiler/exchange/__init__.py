"""The models of other tools: a reader for each format, and the lowering of each model to a pOPA."""
