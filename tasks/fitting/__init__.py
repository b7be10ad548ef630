"""Reconstructing a head from photos."""
