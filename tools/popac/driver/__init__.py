"""In: a task. Out: its stages. `pipeline` shows which is made from which."""
