"""Trains the network that tells hair, skin, ears and clothes apart, on the London set."""
