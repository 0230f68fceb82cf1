"""What is shown beside an answer: its stages, its certificate, a counterexample, and warnings of misreadings."""
