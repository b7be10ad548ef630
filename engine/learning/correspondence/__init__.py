"""Brings raw scans into correspondence with a template."""
