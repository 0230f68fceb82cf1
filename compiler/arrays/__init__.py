"""The array engine's model. In: an instrumented CFG. Out: a recursive Markov chain in arrays, and its equations."""
