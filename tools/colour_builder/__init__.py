"""Measures the built-in colour statistics on the Face Research Lab London Set."""
