"""Bones, face controls and speech shapes."""
