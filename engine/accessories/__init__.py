"""Glasses and headwear, as meshes made from photos."""
