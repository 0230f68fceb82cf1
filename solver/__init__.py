"""Proved bounds on the least solution of an equation system."""
