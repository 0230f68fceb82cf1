"""Answers a question on several models in turn, and keeps the best answer."""
