"""One module for each kind of question. In: a task. Out: a result."""
