"""Seeks and checks the coefficients of a ranking function, by a linear program."""
