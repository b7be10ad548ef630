"""Tracking, and telling people apart."""
