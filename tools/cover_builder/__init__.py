"""Trains the network that finds what covers a face, on photos and renders with drawn covers."""
