"""Photos in the scene."""
