"""Glasses and headwear as objects that follow a head."""
