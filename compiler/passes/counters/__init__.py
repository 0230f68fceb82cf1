"""The passes that make a model with unbounded counters finite."""
