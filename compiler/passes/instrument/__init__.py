"""The pass that writes a question into the program, for the array engine."""
