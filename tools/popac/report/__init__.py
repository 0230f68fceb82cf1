"""The page of `--report`: a source with its profile, beside the stages with their values."""
