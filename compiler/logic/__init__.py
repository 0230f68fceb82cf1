"""In: a formula. Out: its automaton, the OPBA."""
