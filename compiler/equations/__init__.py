"""In: a support chain. Out: the equation systems that need no formula, and what their claims mean."""
