"""The executor that runs a CFG on many valuations at once."""
