"""A finished head from the photos in the scene, and its removal."""
