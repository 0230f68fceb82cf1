"""In: results. Out: what people and other programs read."""
