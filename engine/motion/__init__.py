"""Tracking video and sequences of scans."""
