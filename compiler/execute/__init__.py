"""In: a CFG. Out: the ways to run it. The closures define its meaning, and the others are audited against them."""
