"""Turns an unbounded counter into the depth of a recursion, which makes its model finite."""
