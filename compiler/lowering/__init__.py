"""In: a control-flow graph and propositions. Out: the reachable pOPA."""
