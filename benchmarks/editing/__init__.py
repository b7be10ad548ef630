"""Sliders, tools and expressions."""
