"""In: a support chain and an OPBA. Out: their product, and its equations."""
