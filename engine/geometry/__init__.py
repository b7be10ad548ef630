"""Transforms, cameras, meshes and the rasteriser."""
