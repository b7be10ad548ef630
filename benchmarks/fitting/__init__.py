"""Heads from photos: accuracy and speed."""
