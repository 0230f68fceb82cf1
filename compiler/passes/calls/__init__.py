"""The passes that remove calls."""
