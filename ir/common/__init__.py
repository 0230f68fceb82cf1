"""What every stage uses, and what is no IR: diagnostics, limits, input text, numbers and graph searches."""
