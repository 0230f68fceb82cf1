"""The executor that runs a CFG without calls on many frames at once."""
