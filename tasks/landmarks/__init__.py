"""Landmarks on photos."""
