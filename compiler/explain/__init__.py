"""In: a path of the summary graph, or a random source. Out: an execution that a person can read."""
