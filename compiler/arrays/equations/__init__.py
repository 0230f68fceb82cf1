"""In: the chain of the array engine, and a question. Out: a system of equations in arrays."""
