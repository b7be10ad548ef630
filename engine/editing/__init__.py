"""Editing a face: attributes, regions, whole-face tools, dragging and expressions."""
