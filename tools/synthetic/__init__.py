"""Clips and scans of known faces, for tests, benchmarks and the manual's pictures."""
