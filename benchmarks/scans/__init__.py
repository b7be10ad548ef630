"""Heads from 3D scans."""
