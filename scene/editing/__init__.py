"""Editing a head."""
