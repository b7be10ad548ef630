"""Finding and making hair."""
