"""Solves and checks large linear systems in arrays."""
