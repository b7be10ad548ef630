"""Models, and what is known about them, learned from examples."""
