"""Baking photos into the texture and its maps."""
