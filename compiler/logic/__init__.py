"""In: a formula. Out: its automaton, the OPBA; where its atoms matter; and a pOPA that knows its past."""
