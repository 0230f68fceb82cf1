"""Pictures of a sweep or a distribution, for `--plot`. matplotlib is an optional extra."""
