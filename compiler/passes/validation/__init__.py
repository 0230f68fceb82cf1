"""Translation validation: runs the CFG before and after a pass, and compares what the question observes."""
