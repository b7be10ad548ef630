"""The morphable model, its attributes and its files."""
