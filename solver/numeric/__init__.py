"""In: an equation system and a precision. Out: guessed bounds, which are still to be checked."""
