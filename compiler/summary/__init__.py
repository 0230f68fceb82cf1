"""In: a pOPA. Out: its summary graph, and the support chain on it."""
