"""Heads to learn a model from."""
