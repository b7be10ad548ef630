"""Exports, and faces put on other characters."""
