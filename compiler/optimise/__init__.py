"""In: a CFG and a question. Out: the machine of -O2, which has only the states that this question can notice."""
