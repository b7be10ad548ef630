"""Models, and the heads made of them."""
