"""Colour, light and texture of fitted heads, and pictures of them."""
