"""The way of a Markov chain from another tool into the array engine."""
