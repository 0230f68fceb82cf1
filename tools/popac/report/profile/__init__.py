"""How often each statement of a program is expected to run."""
