"""Refine and the texture."""
