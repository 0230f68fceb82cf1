"""The executor that runs a CFG on many frames at once."""
