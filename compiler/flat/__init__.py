"""In: a CFG without recursion, and a question. Out: a finite Markov chain in arrays, and its equations."""
