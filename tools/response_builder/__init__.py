"""Builds what Likeness knows of the detector: its tables, the realism gap and the built-in response."""
