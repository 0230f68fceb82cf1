"""In: a pOPA. Out: its summary graph, the support chain, and the equations that need no formula."""
