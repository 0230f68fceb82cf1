"""Invariants and ranking functions: what holds of all runs of a program whose model is infinite."""
