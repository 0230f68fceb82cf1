"""In: the CFG of a program whose model has no end. Out: invariants, conditions on a ranking function, or a stack."""
